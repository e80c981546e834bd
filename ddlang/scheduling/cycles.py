"""Scheduling from end to end, up to the clock: a Design or a named sequence becomes a Cycle."""

import numpy as np

from ..coloring import hypergraph, strong
from ..ir import limits, pauli
from ..ir.arrays import Array, first_seen
from ..ir.binary import independent, packed
from ..ir.code import Code
from ..ir.constraints import Constraints
from ..ir.cycle import Cycle
from ..ir.design import Design, Move
from ..ir.diagnostics import error, plural
from ..ir.problem import NamedSequence, Problem
from . import ordering
from .robustness import harden
from .staggering import stagger


def of_design(design: Design, problem: Problem) -> Cycle:
    recipe, paper = problem.recipe, design.group.paper
    limits.SLOTS.check(design.group.code.slots * len(design.moves), recipe.where("recipe"))
    colors = paper.colors if recipe.code and paper else recipe.colors
    code, moves, classes = ordering.on_classes(design.group.code, design.moves, colors)
    if recipe.bounded:
        options = [ordering.eulerian(code, moves, classes)]
    elif len(moves) > 1:
        options = [ordering.tour(code, moves, classes, Constraints.of_hardware(problem).lacks)]
    else:
        options = [ordering.gray(code, classes, moves[0].frame)]
        options += [] if recipe.code else [stagger(options[0], Constraints.of(problem), merge=colors is None)]
    hardened = (harden(option, recipe) for option in options)
    return min(
        hardened, key=lambda cycle: (len(cycle), cycle.pulses, (cycle.layers == pauli.Z).sum(0)[cycle.classes].sum())
    )


def of_sequence(sequence: NamedSequence, problem: Problem) -> Cycle:
    """Pulses are played as they stand. Generators are ordered and hardened as a code's are."""
    colors = _colors(sequence, problem)
    words = np.array([pauli.letters(word) for word in sequence.words], dtype=np.uint8)
    if words.shape[1] <= colors.max():
        message = f"`{sequence.name}` has {plural(words.shape[1], 'letter')} a word, for {colors.max() + 1} colors"
        raise error("bad-coloring", message, problem.recipe.where("use"), "add letters, or give classes with `color`")
    driven = ~np.isin(np.arange(len(colors)), problem.device.undriven)
    first, classes = first_seen(np.column_stack([colors, driven]))
    words = words[:, colors[first]] * driven[first]
    if sequence.kind == "pulses":
        frames = np.bitwise_xor.accumulate(words) ^ words
        signs = np.repeat(np.array(sequence.signs, dtype=np.int8)[:, None], len(first), axis=1)
        return Cycle(classes, frames, np.ones(len(frames), dtype=np.int64), signs)
    code = Code.of(words[list(independent(packed(np.hstack([words & 1, words >> 1]))))])
    if problem.recipe.bounded and code.size:
        return harden(ordering.eulerian(code, [Move(0 * word, word, 1) for word in words], classes), problem.recipe)
    return harden(ordering.gray(code, classes), problem.recipe)


def _colors(sequence: NamedSequence, problem: Problem) -> Array:
    if len(sequence.words[0]) == 1:
        return np.zeros(len(problem.device), dtype=np.int64)
    if problem.recipe.colors is not None:
        return problem.recipe.colors
    return strong.color(hypergraph.neighbors(len(problem.device), hypergraph.pairs(problem.hamiltonian.strings)))
