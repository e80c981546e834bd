"""The report of one compile."""

import math
from collections.abc import Iterator

import numpy as np

from .. import verify
from ..ir import pauli
from ..ir.design import Bound, Design, FrameDesign
from ..ir.diagnostics import listing, plural, printable
from ..ir.problem import NamedSequence, Problem
from ..ir.schedule import Schedule
from ..ir.units import ratio
from ..pipeline import Compilation
from . import effective, text
from .diagram import diagram

_SMALL_RATIO = 50


def report(compiled: Compilation) -> str:
    problem, schedule, verdict = compiled.problem, compiled.schedule, compiled.verdict
    wide = not problem.recipe.bounded and any(pulse.width for pulse in schedule.pulses)
    width = verify.width_leaves(schedule, problem, verdict) if wide else None
    left = list(effective.summary(problem, verdict))
    sections = [
        [f"recipe {printable(schedule.recipe)}: verified", *text.labeled(_facts(compiled))],
        _rivals(compiled),
        effective.outcomes(verdict, width),
        text.labeled(_notes(compiled, width)),
        [
            "  effective Hamiltonian, in units of each term's strength",
            *text.labeled(left, 4, max(len(name) for name, _ in left) + 2),
        ]
        if left
        else [],
        diagram(compiled),
    ]
    return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"


def _facts(compiled: Compilation) -> Iterator[tuple[str, str]]:
    problem, schedule, design = compiled.problem, compiled.schedule, compiled.design
    device, recipe = problem.device, problem.recipe
    yield "qubits", f"{len(device):,}, with {plural(len(device.edges), 'coupler')}"
    if design and compiled.tuned:
        yield "tuned", "for the least predicted infidelity; the goals are proved, and the infidelity is not"
    elif isinstance(design, FrameDesign):
        yield (
            "frames",
            f"rotations of the cube on {plural(int(design.cycle.classes.max()) + 1, 'class')}, from a linear program",
        )
    elif design:
        yield from _route(design, recipe.bounded)
    else:
        yield "use", f"the sequence {recipe.use.name}" if isinstance(recipe.use, NamedSequence) else "a stored table"
    yield "slots", _slots(schedule)
    if isinstance(design, Design) and design.cosets == 1 and not compiled.tuned:
        yield "proof", _proof(design, compiled)
    if recipe.rotation:
        least = design and design.scale > design.ceiling - 1e-9
        yield (
            "time",
            text.time(schedule.duration * schedule.repeat)
            + (", proved least" if least else ", the least found" if design else ""),
        )
    elif design and problem.free_scale:
        proved = design.scale > design.ceiling - 1e-9
        yield (
            "scale",
            f"{ratio(design.scale)}, "
            + ("proved largest" if proved else f"the best found; {ratio(design.ceiling)} cannot be beaten"),
        )
    elif schedule.scale != 1:
        yield "scale", ratio(schedule.scale)
    busiest = max(len(track.pulses) for track in schedule.tracks()[0])
    rate = float(busiest / schedule.duration * 1000)
    yield "pulses", f"{schedule.pulse_count:,} a cycle; the busiest qubit takes {busiest:,}, or {rate:.3g} per us"
    promises = ["bounded control"] * recipe.bounded + sorted(recipe.robust) + ["order 2"] * (recipe.order == 2)
    if promises:
        yield "holds", ", ".join(promises)
    if recipe.tolerance:
        yield (
            "miss",
            f"at most {compiled.verdict.miss:.2g} of a string's strength; {recipe.tolerance:g} is allowed",
        )
    if problem.noise or recipe.minimize:
        from . import rivals

        yield from rivals.predicted(compiled)


def _rivals(compiled: Compilation) -> list[str]:
    if not compiled.tuned:
        return []
    from . import rivals

    return rivals.beside(compiled)


def _slots(schedule: Schedule) -> str:
    slot = text.time(schedule.slot) + " or more" * (schedule.slot * schedule.slots != schedule.duration)
    repeats = f", played {schedule.repeat:,} times in {text.time(schedule.duration * schedule.repeat)}"
    return f"{schedule.slots:,} of {slot}: a cycle of {text.time(schedule.duration)}" + repeats * (schedule.repeat > 1)


def _route(design: Design, bounded: bool) -> Iterator[tuple[str, str]]:
    group, paper = design.group, design.group.paper
    if design.table:
        yield (
            "code",
            f"{design.table.name}, of {len(design.table.frames):,} frames; a group takes {group.code.slots:,}",
        )
        return
    own = f"{group.method}, a group of {group.code.slots:,}" + f" in {design.cosets} cosets" * (design.cosets > 1)
    if not group.code.size and design.cosets > 1:
        yield "code", f"{design.cosets} frames in a mixture"
        return
    if paper:
        yield "colors", f"{paper.colors.max() + 1:,}"
    if paper and not bounded:
        if (group.method, group.code.size) != (paper.family, paper.code.size):
            own += f"; the paper's route gives {paper.code.slots:,} ({paper.family})"
        own += f", tailored from {1 << paper.untailored:,}" * (paper.untailored > paper.code.size)
        own += f", widened from {1 << paper.untailored:,} for two axes" * (paper.untailored < paper.code.size)
    yield "code", own


def _proof(design: Design, compiled: Compilation) -> str:
    bound, code, recipe = design.group.bound, design.group.code, compiled.problem.recipe
    if not code.size:
        return "nothing needs to be cancelled"
    if design.table:
        return _by_counting(bound.patterns, len(design.table.frames))
    reason, least = _reason(bound, compiled.problem), f"{1 << bound.size:,}"
    if recipe.bounded:
        return f"no Pauli group is shorter than {least}: {reason}. The Eulerian cycle is the shortest found."
    if bound.size >= code.size:
        longer = " The mirror takes the other slots." * (compiled.schedule.slots > code.slots)
        return f"no Pauli group is shorter than {least}: {reason}.{longer}"
    advice = "" if recipe.code or recipe.colors is not None else " `--effort` searches longer."
    return f"the shortest Pauli group has between {least} and {code.slots:,} elements: {reason}.{advice}"


def _by_counting(patterns: int, frames: int) -> str:
    """n orthogonal patterns of signs need n slots. Three or more need a multiple of four, where the slots are equal."""
    reason = f"the goals need {patterns:,} orthogonal patterns of signs"
    if patterns == frames:
        return f"no sequence of half turns has fewer than {frames:,} slots: {reason}."
    equal = math.ceil(patterns / 4) * 4 if patterns > 2 else patterns
    return f"no sequence of half turns has fewer than {patterns:,} slots, or {equal:,} equal ones: {reason}."


def _reason(bound: Bound, problem: Problem) -> str:
    hamiltonian, chosen = problem.hamiltonian, np.zeros(len(problem.device), dtype=bool)
    chosen[bound.qubits] = True
    inside = pauli.inside(hamiltonian.strings, chosen) & ~problem.having("ignore")
    terms = listing(term.name for term in hamiltonian.terms if inside[hamiltonian.rows(term)].any())
    place = (
        f"on {'qubit' if len(bound.qubits) == 1 else 'qubits'} {text.ranges(problem.device.qubits[bound.qubits], 12)}"
    )
    if bound.count:
        return f"{place}, the goals for {terms} need {bound.count:,} different patterns of signs"
    axes = f" with {' and '.join(problem.device.axes)} pulses" * (len(problem.device.axes) < 3)
    return f"{place}, an exhaustive search finds no group of {1 << bound.size - 1:,} for {terms}{axes}"


def _notes(compiled: Compilation, width: dict[str, float | None] | None) -> Iterator[tuple[str, str]]:
    outcomes = compiled.verdict.outcomes
    partly_kept = {outcome.term for outcome in outcomes if outcome.goal.kind not in ("suppress", "ignore")}
    curable = [term for term, share in (width or {}).items() if share and term not in partly_kept]
    if curable and not compiled.tuned:
        cure = "`control bounded` would remove" if not partly_kept else "With `at least`, `control bounded` may remove"
        yield "note", f"{cure} what the pulses' width leaves of {listing(curable)}."
    if compiled.cycle and max(compiled.cycle.intervals) > _SMALL_RATIO and not compiled.problem.recipe.tolerance:
        yield (
            "note",
            "The intervals are not in small ratios, which makes the cycle long. A `tolerance` avoids that.",
        )
    if any(pulse.axis == "Z" for pulse in compiled.schedule.pulses):
        yield "note", "Z pulses must be physical: a virtual Z decouples nothing. `axes X, Y` avoids them."
