"""Each stage's result in the paper's order, and why a string ends as it does."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ..coloring import hypergraph
from ..ir import pauli
from ..ir.arrays import Array, distinct, find
from ..ir.design import Design, FrameDesign
from ..ir.diagnostics import error, listing, plural, suggest
from ..ir.problem import Problem
from ..ir.units import ratio
from ..pipeline import Compilation
from . import text
from .summary import report
from .toggling import History, spelled

_ROWS = 32
_COLUMNS = 64
_INTERVALS = 24
"""A table shows at most these many rows, letters in a word, and intervals."""


def explain(compiled: Compilation, term: str | None, string: str | None) -> str:
    problem = compiled.problem
    history = History.of(compiled.schedule, problem.device)
    if term or string:
        rows = _rows_of_term(problem, term) if term else _row_of_string(problem, string or "")
        return "\n".join(_fates(compiled, history, rows, _ROWS)) + "\n"
    stages = [
        ("Hypergraph", _hypergraph(problem)),
        *_design(compiled),
        _frames(compiled, history),
    ]
    fates = (
        line
        for t in problem.hamiltonian.terms
        for line in [f"  {t.name}", *_fates(compiled, history, problem.hamiltonian.rows(t), 4)]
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
    if not isinstance(compiled.design, Design) or compiled.tuned:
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
    if compiled.design.table:
        yield "In place of a group", [f"  {compiled.design.table.name}, which is shorter"]
        return
    columns, classes = group.code.classes()
    lines = [*_words(columns.generators, "g"), *_members(problem, classes, "column")] if columns.size else ["  none"]
    yield "Generators in use, chosen for few pulses (one letter a column)", lines


def _members(problem: Problem, colors: Array, noun: str) -> list[str]:
    groups = (problem.device.qubits[colors == color] for color in range(min(colors.max() + 1, _ROWS)))
    rows = [
        (f"{noun} {color}", plural(len(qubits), "qubit"), text.ranges(qubits, 10))
        for color, qubits in enumerate(groups)
    ]
    return _table(rows, int(colors.max()) + 1)


def _words(rows: Array, prefix: str) -> list[str]:
    named = [(f"{prefix}{i}", _cut(pauli.word(row[: _COLUMNS + 1]))) for i, row in enumerate(rows[:_ROWS], 1)]
    return _table(named, len(rows))


def _table(rows: Sequence[Sequence[str]], count: int) -> list[str]:
    """The first rows of `count`."""
    return [*text.table(rows), "  ..."] if count > len(rows) else text.table(rows)


def _cut(word: str) -> str:
    return f"{word[:_COLUMNS]}..." if len(word) > _COLUMNS else word


def _frames(compiled: Compilation, history: History) -> tuple[str, list[str]]:
    members = _members(compiled.problem, history.classes, "class")
    if not history.is_pauli:
        shown, z = history.frames[:_INTERVALS, :_ROWS], 2
        rows = [[f"class {i}", *(spelled(frame[z:]) for frame in shown[:, i])] for i in range(shown.shape[1])]
        rows.append(["ns", *(f"{interval:.4g}" for interval in history.intervals[:_INTERVALS])])
        hidden = len(history.frames) - len(shown)
        more = [f"  and {plural(hidden, 'more interval')}"] if hidden else []
        return "Toggling frame (where Z points in each interval)", [*text.table(rows), *more, *members]
    letters = history.letters()
    lines = [*_words(letters, "slot "), *members]
    if _is_staggered(compiled, len(distinct(letters))):
        lines.append("  Some classes are shifted against the group's order, which saves pulses and cancels the same.")
    return "Frames (one letter a class)", lines


def _is_staggered(compiled: Compilation, frames: int) -> bool:
    """Whether a cycle through a group visits more different frames than the group and its cosets have."""
    design = compiled.design
    if compiled.tuned or not isinstance(design, Design) or design.table:
        return False
    return frames > design.cosets * design.group.code.slots


def _fates(compiled: Compilation, history: History, rows: Array, most: int) -> list[str]:
    """One line for each different history among these strings."""
    if not len(rows):
        return []
    problem, is_pauli = compiled.problem, history.is_pauli
    strings = problem.hamiltonian.strings[rows]
    kinds = np.column_stack([pauli.relabel(strings, history.classes), problem.goal_of[rows]])
    _, first, counts = np.unique(kinds, axis=0, return_index=True, return_counts=True)
    lines = [["string", "others alike", "goal", "sign in each slot" if is_pauli else "in each interval", "mean", "why"]]
    for index, count in sorted(zip(first, counts, strict=True))[:most]:
        string, row = strings[index], rows[index]
        signs = history.signs(string)
        if is_pauli:
            course = "".join("+" if sign > 0 else "-" for sign in signs[: _COLUMNS + 1])
        else:
            course = " ".join(history.images(string, _COLUMNS))
        mean = ratio(signs @ history.intervals / history.intervals.sum())
        lines.append(
            [
                problem.describe(row),
                f"{count - 1:,}",
                str(problem.goal(row)),
                _cut(course),
                mean,
                _why(compiled, string),
            ]
        )
    more = [f"    and {plural(len(first) - most, 'more kind')}"] if len(first) > most else []
    return text.table(lines, "    ") + more


def _why(compiled: Compilation, string: Array) -> str:
    if compiled.tuned:
        return "as the tuned pulses have it"
    if isinstance(compiled.design, FrameDesign):
        return "the time in each frame sets it"
    if not compiled.design or compiled.design.table:
        return "as the table has it" if compiled.design else "as the given pulses have it"
    code = compiled.design.group.code
    syndrome = int(code.syndromes(string[None])[0])
    if syndrome:
        return "anticommutes with " + ", ".join(f"g{bit + 1}" for bit in range(code.size) if syndrome >> bit & 1)
    if compiled.design.cosets > 1:
        return "commutes with every generator; the time in each coset sets its factor"
    return "commutes with every generator"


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
