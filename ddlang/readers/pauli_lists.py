"""Lists of Pauli strings with their strengths: a file, a dict, a list or a SparsePauliOp."""

import math
import re
from collections.abc import Iterator, Mapping
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from ..ir import limits
from ..ir.arrays import Array
from ..ir.diagnostics import Span, error, plural
from ..ir.units import UNITS
from . import columns, data, files, graphs, spreadsheets
from .spreadsheets import Row, Sheet
from .value_tables import Unit, check_heading

String = tuple[str, tuple[int, ...]]
"""Letters other than I, and the ascending numbers of their qubits."""

_DENSE = re.compile("[IXYZ]+")
_NUMBERED = re.compile(r"(?:[IXYZ][0-9]{1,9} *)+")
_ON_SITE = re.compile(r"([IXYZ]+) +on +([-0-9 ]+)")

_IMAGINARY = 1e-9
"""An imaginary part below this share of the largest coefficient is rounding error."""

_FORMS = "write a string as `ZZI`, `Z0 Z1` or `ZZ on 0-1`, with one real strength"


class Entry(NamedTuple):
    string: str
    strength: float
    span: Span


def load(name: str, span: Span, unit: Unit, numbers: Array) -> dict[String, float]:
    """Strengths in GHz, for a device whose qubits have these numbers. Those of a repeated string add up."""
    found = data.find(name, span)
    if isinstance(found, Path):
        entries = _of_file(found, span, unit)
    elif data.is_a(found, "qiskit.quantum_info", "SparsePauliOp"):
        entries = _of_operator(found, span)
    elif isinstance(found, Mapping | list | tuple):
        entries = _of_items(found, span)
    else:
        raise data.unreadable(found, span, 'a SparsePauliOp, or a dict such as {"Z0 Z1": 20}')
    strengths: dict[String, float] = {}
    qubits = numbers.tolist()
    known = set(qubits)
    for entry in entries:
        legs = sorted((qubit, letter) for qubit, letter in _legs(entry, qubits) if letter != "I")
        site = tuple(qubit for qubit, _ in legs)
        limits.WEIGHT.check(len(site), entry.span)
        if len(set(site)) < len(site):
            raise error("repeated-qubit", f"`{entry.string}` has a qubit twice", entry.span)
        if not known.issuperset(site):
            message = f"`{entry.string}` acts on qubit {min(set(site) - known)}, which the device lacks"
            raise error("unknown-qubit", message, entry.span)
        # The identity is only a phase.
        if site:
            string = "".join(letter for _, letter in legs), site
            strengths[string] = strengths.get(string, 0.0) + entry.strength * float(UNITS[unit.name].value)
    return strengths


def _legs(entry: Entry, qubits: list[int]) -> Iterator[tuple[int, str]]:
    text = entry.string.strip()
    if _NUMBERED.fullmatch(text):
        return ((int(qubit), letter) for letter, qubit in re.findall("([IXYZ])([0-9]+)", text))
    if match := _ON_SITE.fullmatch(text):
        site = graphs.site(match[2])
        if site is None or len(site) != len(match[1]):
            raise error("word-size", f"`{text[:40]}` does not have one qubit for each letter", entry.span)
        return zip(site, match[1], strict=True)
    if not _DENSE.fullmatch(text):
        raise error("bad-file", f"`{text[:40]}` is not a Pauli string", entry.span, _FORMS)
    if len(text) != len(qubits):
        message = f"`{text[:40]}` has {plural(len(text), 'letter')}, and the device has {plural(len(qubits), 'qubit')}"
        raise error("word-size", message, entry.span, "give each qubit a letter, or number them, as in `Z0 Z1`")
    return zip(qubits, text, strict=True)


def _of_operator(operator: Any, span: Span) -> list[Entry]:
    """Qiskit writes qubit 0 last. Its sparse list names each qubit, so no order has to be assumed."""
    limits.LISTED_STRINGS.check(len(operator), span)
    try:
        coefficients = [complex(value) for value in operator.coeffs]
    except (TypeError, RuntimeError):
        raise error("bad-data", f"{span.text} has unbound parameters", span, "use `assign_parameters`") from None
    largest, entries = max(map(abs, coefficients), default=0.0), []
    for (letters, qubits, _), value in zip(operator.to_sparse_list(), coefficients, strict=True):
        string = " ".join(f"{letter}{qubit}" for letter, qubit in zip(letters, qubits, strict=True)) or "I0"
        if not math.isfinite(abs(value)) or abs(value.imag) > _IMAGINARY * largest:
            raise error("bad-data", f"`{string}` has the coefficient {value}, and a strength is a real number", span)
        entries.append(Entry(string, value.real, span))
    return entries


def _of_items(items: Any, span: Span) -> list[Entry]:
    """A dict from strings to strengths, or a list of such pairs."""
    limits.LISTED_STRINGS.check(len(items), span)
    rows = []
    for item in items.items() if isinstance(items, Mapping) else items:
        is_pair = isinstance(item, list | tuple) and len(item) == 2 and isinstance(item[0], str)
        if is_pair and isinstance(item[1], complex):
            # This is how `SparsePauliOp.to_list` looks, and its words would be read backward.
            fix = "pass a SparsePauliOp itself, since Qiskit writes its qubits in the other order"
            raise error("bad-data", f"the strength of `{item[0][:40]}` is a complex number", span, fix)
        if not is_pair or not isinstance(item[1], Real):
            message = f"{str(item)[:40]} in {span.text} is not a Pauli string with its strength"
            raise error("bad-file", message, span, _FORMS)
        rows.append(Row([item[0], str(item[1] if isinstance(item[1], int) else float(item[1]))], span))
    return _entries(rows)


def _of_file(path: Path, span: Span, unit: Unit) -> list[Entry]:
    source = files.read(path, limits.DATA_BYTES, span)
    if path.suffix.lower() == ".json" or source.text.lstrip().startswith(("[", "{")):
        document = files.parse_json(source)
        return _of_items(document if isinstance(document, dict | list) else [document], span)
    heading, titles, rows = "", list[Row](), list[Row]()
    for line, comment, place in spreadsheets.lines(source):
        if not line.strip(' \t,;|"'):
            heading += comment + "\n"
            continue
        row = Row(_cells(line, place), place)
        if not rows and _is_title(row):
            heading += line + "\n"
            titles.append(row)
            continue
        rows.append(row)
        limits.LISTED_STRINGS.check(len(rows), place)
    if not rows:
        raise error("bad-file", "this file has no Pauli strings", Span(source), _FORMS)
    check_heading(heading, source, unit)
    chosen = spreadsheets.chosen_columns(heading, titles, rows, columns.PAULI_LIST).rows
    # Without a header, the strength may stand before its string.
    return _entries([Row(sorted(row.cells, key=spreadsheets.is_number), row.span) for row in chosen])


def _cells(line: str, span: Span) -> list[str]:
    """Spaces stand inside strings too, so in `0.5 Z0 Z1` only the number is split off."""
    words = line.split()
    # In `ZZI 0,5` the comma marks decimals.
    for number, string in ((words[-1], words[:-1]), (words[0], words[1:])):
        text = " ".join(string)
        if spreadsheets.is_number(number) and not re.search('[,;|"\t]', text) and "\t" not in line.strip():
            return [text, number]
    return spreadsheets.split(line, spreadsheets.delimiter(line), span)


def _is_string(cell: str) -> bool:
    return any(form.fullmatch(cell) for form in (_DENSE, _NUMBERED, _ON_SITE))


def _is_title(row: Row) -> bool:
    """A first row with a typing mistake must not pass for a title, so no cell starts with a string or a number."""
    # The mistake may hold a delimiter itself, so the cells are split again at every kind.
    parts = (part for cell in row.filled for part in re.split("[,;\t|]", cell))
    starts = (part.split()[0] for part in parts if part.strip())
    return not any(_is_string(start) or spreadsheets.is_number(start) for start in starts)


def _entries(rows: list[Row]) -> list[Entry]:
    strengths = Sheet("", rows).column(1)
    return [Entry(row.cells[0], strength, row.span) for row, strength in zip(rows, strengths, strict=True)]
