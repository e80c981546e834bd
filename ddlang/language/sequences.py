"""`sequence` blocks."""

from fractions import Fraction

import numpy as np

from ..ir import limits, pauli
from ..ir.diagnostics import Error, error
from ..ir.problem import NamedSequence, Word
from ..ir.units import Quantity
from .syntax import Node
from .values import Values

_HALF = Fraction(1, 2)


def read_sequence(block: Node, values: Values) -> NamedSequence:
    name, statements = block[0], block.all("pulses", "generators", "steps")
    if not statements and values.definitions.lost:
        raise Error()
    if len(statements) != 1:
        raise error("bad-sequence", "a sequence has one of `pulses`, `generators` and `steps`", name.span)
    for per in block.all("per"):
        if per[0].text != "qubit":
            fix = "write `per qubit`; without it, a word has one letter a color"
            raise error("unknown-name", f"unknown `{per.text}`", per.span, fix)
    [statement], per_qubit = statements, bool(block.all("per"))
    if statement.kind == "generators":
        return NamedSequence(name.text, _generators(statement), per_qubit=per_qubit, span=statement.span)
    groups, gaps = _pulses(statement) if statement.kind == "pulses" else _steps(statement, values)
    limits.SLOTS.check(len(groups), statement.span)
    sequence = NamedSequence(name.text, (), groups, gaps, per_qubit, statement.span)
    _check_closed(sequence)
    return sequence


Groups = tuple[tuple[Word, ...], ...]


def _signed_words(statement: Node) -> tuple[Word, ...]:
    words = [Word(item[-1].text, -180 if item[0].kind == "MINUS" else 180) for item in statement.children]
    _check_sizes(list(zip(statement.children, words, strict=True)))
    return tuple(words)


def _generators(statement: Node) -> tuple[Word, ...]:
    words = _signed_words(statement)
    limits.SLOTS.check(2 ** len(words), statement.span)
    if any(word.angle < 0 for word in words):
        raise error("bad-sequence", "a generator has no sign", statement.span, "`robust` chooses the signs")
    return words


def _pulses(statement: Node) -> tuple[Groups, tuple[Fraction, ...]]:
    """One word a slot, in the slot's middle."""
    words = _signed_words(statement)
    return tuple((word,) for word in words), (_HALF, *[Fraction(1)] * (len(words) - 1), _HALF)


def _steps(statement: Node, values: Values) -> tuple[Groups, tuple[Fraction, ...]]:
    groups: list[list[Word]] = []
    gaps, written = [Fraction(0)], []
    for item in statement.children:
        step = _step(item, values)
        if isinstance(step, Fraction):
            gaps[-1] += step
            continue
        written.append((item, step))
        if groups and not gaps[-1]:
            groups[-1].append(step)
            limits.GROUP.check(len(groups[-1]), item.span)
        else:
            groups.append([step])
            gaps.append(Fraction(0))
    if not sum(gaps):
        fix = "put the times, in slots, between the pulses: `steps 0.5, X, 1, -X, 0.5`"
        raise error("bad-sequence", "these steps take no time", statement.span, fix)
    if not groups:
        return ((Word("I"),),), (gaps[0] / 2, gaps[0] / 2)
    _check_sizes(written)
    return tuple(map(tuple, groups)), tuple(gaps)


def _step(item: Node, values: Values) -> Fraction | Word:
    """A time in slots, or a pulse, whose coefficient is its share of a half turn."""
    value, phase = values.evaluate(item[0]), item.optional(1)
    if isinstance(value, Quantity):
        if value.kind != "number" or value.value < 0 or phase:
            fix = "a time in `steps` is a plain number of slots; the recipe's `slot` gives their length"
            raise error("bad-sequence", f"`{item.text}` is neither a time nor a pulse", item.span, fix)
        return value.value
    if len(value) != 1 or len(value[0]) != 1:
        raise error("bad-sequence", "a pulse is one word", item.span, "write `X at 45 deg` for an axis between two")
    [(letters, share)] = value[0].items()
    if not 0 < abs(share) <= 4:
        raise error("bad-value", "a pulse turns by more than 0 and at most 720 deg", item.span)
    return Word(letters, float(180 * share), float(values.quantity(phase, "angle")) if phase else 0.0)


def _check_sizes(written: list[tuple[Node, Word]]) -> None:
    width = max(len(word.letters) for _, word in written)
    for item, word in written:
        if len(word.letters) not in (1, width):
            message = f"`{word.letters}` has {len(word.letters)} letters, where another word has {width}"
            raise error("word-size", message, item.span)


def _check_closed(sequence: NamedSequence) -> None:
    """The pulses of each column must multiply to the identity."""
    words, columns = sequence.words, sequence.columns
    letters = np.array([pauli.letters(word.letters * (columns // len(word.letters))) for word in words])
    message = "these pulses do not return the qubits to their frame"
    if all(abs(word.angle) == 180 and not word.phase for word in words):
        if (left := np.bitwise_xor.reduce(letters)).any():
            raise error("bad-sequence", message, sequence.span, f"add `{pauli.word(left)}` at the end")
        return
    for column in np.unique(letters, axis=1, return_index=True)[1].tolist():
        total = np.eye(3)
        for word in words:
            total = word.rotation(column).matrix() @ total
        if not np.allclose(total, np.eye(3), rtol=0, atol=1e-9):
            angle = np.degrees(np.arccos(np.clip((np.trace(total) - 1) / 2, -1, 1)))
            fix = f"they leave a turn of {angle:.6g} deg; add the pulses that undo it"
            raise error("bad-sequence", message, sequence.span, fix)
