"""Each stage's result in the paper's order, and why a string ends as it does."""

import re
from collections.abc import Iterator

import numpy as np

from ..coloring import hypergraph
from ..ir import pauli
from ..ir.arrays import Array, distinct, find
from ..ir.diagnostics import error, listing, plural, suggest
from ..ir.problem import Problem
from ..ir.units import ratio
from ..pipeline import Compilation
from . import text
from .summary import report

_ROWS, _COLUMNS = 32, 64


def explain(compiled: Compilation, term: str | None, string: str | None) -> str:
    problem = compiled.problem
    if term or string:
        rows = _rows_of_term(problem, term) if term else _row_of_string(problem, string or "")
        return "\n".join(_fates(compiled, rows, _ROWS)) + "\n"
    stages = [
        ("Hypergraph", _hypergraph(problem)),
        *_design(compiled),
        ("Frames (one letter a class)", _frames(compiled)),
    ]
    fates = (
        line
        for t in problem.hamiltonian.terms
        for line in [f"  {t.name}", *_fates(compiled, problem.hamiltonian.rows(t), 4)]
    )
    stages += [("Terms", list(fates)), ("Result", report(compiled).splitlines()[1:])]
    return "\n\n".join("\n".join([f"{n}. {title}", *lines]) for n, (title, lines) in enumerate(stages, 1)) + "\n"


def _hypergraph(problem: Problem) -> list[str]:
    strings = problem.hamiltonian.strings[~problem.having("ignore")]
    sizes = np.bincount((hypergraph.hyperedges(strings) >= 0).sum(axis=1))
    edges = [f"{plural(count, 'hyperedge')} of {size} qubits" for size, count in enumerate(sizes) if count]
    counts = [plural(len(problem.device), "qubit"), f"{plural(len(strings), 'string')} with a goal", *edges]
    return [f"  {', '.join(counts)}"]


def _design(compiled: Compilation) -> Iterator[tuple[str, list[str]]]:
    if not compiled.design or not compiled.cycle:
        return
    problem, group = compiled.problem, compiled.design.group
    if paper := group.paper:
        yield "Colors", _members(problem, paper.colors, "color")
        strings = distinct(pauli.relabel(problem.hamiltonian.strings[~problem.having("ignore")], paper.colors))
        edges = listing(("-".join(str(c) for c in edge if c >= 0) for edge in hypergraph.hyperedges(strings)), 20)
        yield "Quotient", [f"  {plural(len(strings), 'string')} on the colors; hyperedges: {edges or 'none'}"]
        title = (
            f"The paper's code: {paper.family}, with {paper.untailored} generators, and {paper.code.size} once tailored"
        )
        yield f"{title} to the terms and axes", _words(paper.code.generators, "")
    columns, classes = group.code.classes()
    lines = [*_words(columns.generators, "g"), *_members(problem, classes, "column")] if columns.size else ["  none"]
    yield "Generators in use, chosen for few pulses (one letter a column)", lines


def _members(problem: Problem, colors: Array, noun: str) -> list[str]:
    groups = (problem.device.qubits[colors == color] for color in range(min(colors.max() + 1, _ROWS)))
    rows = [
        (f"{noun} {color}", plural(len(qubits), "qubit"), text.ranges(qubits, 10))
        for color, qubits in enumerate(groups)
    ]
    return text.table(rows) + ["  ..."] * int(colors.max() >= _ROWS)


def _words(rows: Array, prefix: str) -> list[str]:
    named = [(f"{prefix}{i}", _cut(pauli.word(row[: _COLUMNS + 1]))) for i, row in enumerate(rows[:_ROWS], 1)]
    return text.table(named) + ["  ..."] * (len(rows) > _ROWS)


def _cut(word: str) -> str:
    return word[:_COLUMNS] + "..." * (len(word) > _COLUMNS)


def _history(compiled: Compilation) -> tuple[Array, Array, Array] | None:
    """Classes, frames and intervals; for a stored table they are read back from its pulses, if all are π pulses."""
    if cycle := compiled.cycle:
        return cycle.classes, cycle.frames, cycle.intervals
    schedule = compiled.schedule
    if any(abs(pulse.angle) != 180 for pulse in schedule.enter + schedule.pulses):
        return None
    tracks, classes = schedule.tracks()
    times = {time: index for index, time in enumerate(sorted({pulse.center for pulse in schedule.pulses}), 1)}
    layers = np.zeros((len(times) + 1, len(tracks)), dtype=np.int64)
    for member, track in enumerate(tracks):
        for row, pulse in [*((0, p) for p in track.enter), *((times[p.center], p) for p in track.pulses)]:
            layers[row, member] ^= pauli.LETTERS.index(pulse.axis)
    lengths = np.diff([0.0, *map(float, times), float(schedule.duration)])
    lengths[0] += lengths[-1] if times else 0
    count = max(1, len(times))
    return classes, np.bitwise_xor.accumulate(layers)[:count], lengths[:count]


def _frames(compiled: Compilation) -> list[str]:
    history = _history(compiled)
    if history is None:
        return ["  the table holds pulses other than π, so its frames are not Pauli strings"]
    classes, frames, _ = history
    lines = [*_words(frames, "slot "), *_members(compiled.problem, classes, "class")]
    if (
        compiled.design
        and len(distinct(frames.astype(np.int64))) > compiled.design.cosets * compiled.design.group.code.slots
    ):
        lines.append("  Some classes are shifted against the group's order, which saves pulses and cancels the same.")
    return lines


def _fates(compiled: Compilation, rows: Array, most: int) -> list[str]:
    """One line for each different history of signs among these strings."""
    problem, history = compiled.problem, _history(compiled)
    if history is None or not len(rows):
        return []
    classes, frames, intervals = history
    strings = problem.hamiltonian.strings[rows]
    _, first, counts = np.unique(
        np.column_stack([pauli.relabel(strings, classes), problem.goal_of[rows]]),
        axis=0,
        return_index=True,
        return_counts=True,
    )
    lines = [["string", "others alike", "goal", "sign in each slot", "mean", "why"]]
    for index, count in sorted(zip(first, counts, strict=True))[:most]:
        string = strings[index]
        negative = pauli.anticommute(frames[:, classes[string >> 2]], string & 3).sum(axis=1) % 2
        mean = (1 - 2 * negative) @ intervals / intervals.sum()
        signs = _cut("".join("+-"[bit] for bit in negative[: _COLUMNS + 1]))
        lines.append(
            [
                problem.describe(rows[index]),
                f"{count - 1:,}",
                str(problem.goal(rows[index])),
                signs,
                ratio(mean),
                _why(compiled, string),
            ]
        )
    return text.table(lines, "    ") + [f"    and {plural(len(first) - most, 'more kind')}"] * (len(first) > most)


def _why(compiled: Compilation, string: Array) -> str:
    if not compiled.design:
        return "as the given pulses have it"
    code = compiled.design.group.code
    syndrome = int(code.syndromes(string[None])[0])
    if syndrome:
        return "anticommutes with " + ", ".join(f"g{bit + 1}" for bit in range(code.size) if syndrome >> bit & 1)
    return "commutes with every generator" + ("; the time in each coset sets its factor" * (compiled.design.cosets > 1))


def _rows_of_term(problem: Problem, name: str) -> Array:
    terms = {term.name: term for term in problem.hamiltonian.terms}
    if name not in terms:
        raise error("unknown-name", f"there is no term `{name}`", None, suggest(name, terms))
    return problem.hamiltonian.rows(terms[name])


def _row_of_string(problem: Problem, string: str) -> Array:
    match = re.fullmatch(r"\s*([IXYZ]+)\s+on\s+\[?([0-9]{1,9}(?:-[0-9]{1,9})*)\]?\s*", string)
    if not match or len(match[1]) != len(numbers := np.array(list(map(int, match[2].split("-"))))):
        raise error("syntax", f"`{string}` is not a Pauli string", None, 'write it like "ZZ on 0-1"')
    qubits = problem.device.qubits
    rows = find(
        pauli.strings(np.searchsorted(qubits, numbers), np.array(pauli.letters(match[1]))), problem.hamiltonian.strings
    )
    if rows[0] < 0 or not np.isin(numbers, qubits).all():
        raise error("absent-string", f"the Hamiltonian lacks {string.strip()}")
    return rows
