"""Scheduling from end to end, up to the clock: a Design or a named sequence becomes a Cycle."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..coloring import hypergraph, strong
from ..ir import limits, pauli
from ..ir.arrays import Array, first_seen
from ..ir.binary import independent, packed
from ..ir.code import Code
from ..ir.constraints import Constraints
from ..ir.cycle import Cycle
from ..ir.design import Design, FrameDesign, Move
from ..ir.device import Device
from ..ir.diagnostics import error, plural
from ..ir.problem import NamedSequence, Problem, Word
from ..ir.rotations import NO_PULSE, Rotation
from . import ordering
from .robustness import harden, harden_walk
from .staggering import stagger
from .walks import Walk

_SAME_SCALE = 1e-9
"""Scales this close differ only by rounding."""


def best(designs: Sequence[Design | FrameDesign], problem: Problem) -> tuple[Design | FrameDesign, Cycle]:
    """The first design, unless a later one has a larger scale, or is shorter. Quarter turns must also be no worse."""
    chosen, cycle = designs[0], of_design(designs[0], problem)
    for design in designs[1:]:
        other = of_design(design, problem)
        shorter = (len(other), other.pulses) < (len(cycle), cycle.pulses)
        if isinstance(design, FrameDesign):
            shorter &= other.pulses <= cycle.pulses and sum(other.gaps) <= sum(cycle.gaps)
        if design.scale > chosen.scale + _SAME_SCALE or (design.scale > chosen.scale - _SAME_SCALE and shorter):
            chosen, cycle = design, other
    return chosen, cycle


def of_design(design: Design | FrameDesign, problem: Problem) -> Cycle:
    if isinstance(design, FrameDesign):
        return harden_walk(design, problem.recipe)
    recipe, paper = problem.recipe, design.group.paper
    limits.SLOTS.check(design.group.code.slots * len(design.moves), recipe.where("recipe"))
    colors = paper.colors if recipe.code and paper else recipe.colors
    code, moves = design.group.code, design.moves
    if design.table:
        code, home = Code.of(design.table.frames[:0]), moves[0]
        moves = tuple(Move(frame ^ home.frame, home.pulse, 1) for frame in design.table.frames)
    code, stays, classes = ordering.on_classes(code, moves, colors)
    if recipe.bounded:
        options = [ordering.eulerian(code, stays, classes)]
    elif len(stays) > 1:
        options = [ordering.tour(code, stays, classes, Constraints.of_hardware(problem).lacks)]
    else:
        options = [ordering.gray(code, classes, stays[0].frame)]
        if not recipe.code and not len(problem.device.apart):
            options.append(stagger(options[0], Constraints.of(problem), merge=colors is None))
    hardened = (harden(option, recipe) for option in options)
    return _entered_in_turns(min(hardened, key=_cost).cycle(problem.device.axes), problem.device)


def _entered_in_turns(cycle: Cycle, device: Device) -> Cycle:
    """`enter` too must not pulse two qubits at once that are to be driven apart."""
    if not len(cycle.enter) or not len(device.apart):
        return cycle
    turns = strong.turns(device)
    first, classes = first_seen(np.column_stack([cycle.classes, turns]))
    cycle = cycle.take(cycle.classes[first], classes)
    rows = np.array([row * (turns[first] == turn) for row in cycle.enter for turn in range(turns.max() + 1)])
    return replace(cycle, enter=rows[rows.any(axis=1)])


def _cost(walk: Walk) -> tuple[int, int, int]:
    """Fewest slots, then fewest pulses, then fewest Z pulses."""
    return len(walk), walk.pulses, int((walk.layers == pauli.Z).sum(axis=0)[walk.classes].sum())


def of_sequence(sequence: NamedSequence, problem: Problem) -> Cycle:
    """Pulses are played as they stand. Generators are ordered and hardened as a code's are."""
    columns, driven = columns_of(sequence, problem), problem.device.driven
    first, classes = first_seen(np.column_stack([columns, driven]))

    def rotations(word: Word) -> list[Rotation]:
        # A letter that is written for an undriven qubit alone stays, so that the verifier names the mistake.
        explicit = sequence.per_qubit and len(word.letters) > 1
        return [word.rotation(columns[qubit]) if driven[qubit] or explicit else NO_PULSE for qubit in first]

    limits.PULSES.check(len(sequence.words) * len(problem.device), problem.recipe.where("use"))
    if sequence.groups:
        return Cycle.of(classes, [list(map(rotations, group)) for group in sequence.groups], sequence.gaps)
    spelled = ("".join(r.axis if r.angle else "I" for r in rotations(word)) for word in sequence.generators)
    words = np.array([pauli.letters(word) for word in spelled], dtype=np.uint8)
    code = Code.of(words[list(independent(packed(np.hstack([words & 1, words >> 1]))))])
    if problem.recipe.bounded and code.size:
        walk = ordering.eulerian(code, [Move(np.zeros_like(word), word, 1) for word in words], classes)
    else:
        walk = ordering.gray(code, classes)
    return harden(walk, problem.recipe).cycle(problem.device.axes)


def columns_of(sequence: NamedSequence, problem: Problem) -> Array:
    """For each qubit, which letter of the sequence's words it plays."""
    count, where = len(problem.device), problem.recipe.where("use")
    has = f"`{sequence.name}` has {plural(sequence.columns, 'letter')} a word"
    if sequence.columns == 1:
        return np.zeros(count, dtype=np.int64)
    if sequence.per_qubit:
        if sequence.columns != count:
            fix = "with `per qubit` a word has one letter for each qubit, in ascending order"
            raise error("word-size", f"{has}, for {plural(count, 'qubit')}", where, fix)
        return np.arange(count)
    colors = problem.recipe.colors
    if colors is None:
        colors = strong.color(hypergraph.neighbors(count, hypergraph.pairs(problem.hamiltonian.strings)))
    if sequence.columns <= colors.max():
        fix = "add letters, or give classes with `color`"
        raise error("bad-coloring", f"{has}, for {colors.max() + 1} colors", where, fix)
    return colors
