"""A matrix in a text file: its delimiter, its titles, and which row and column hold labels."""

import heapq
import re
import string

import numpy as np

from ..ir import limits
from ..ir.arrays import Array, Numbers
from ..ir.diagnostics import Error, Source, Span, error, plural
from . import spreadsheets
from .spreadsheets import Row, is_number

_EMPTY = ("", "nan", "NaN", "NA", "-")
"""What stands in the unused triangle, or on the diagonal."""

_TELLING_ROWS = 5
"""The delimiter is chosen on this many lines, so that a title with a date cannot decide it."""


def rows_of(source: Source) -> tuple[str, list[Row]]:
    """The titles and comments, and the rows with their empty cells in place."""
    heading, rows = "", list[Row]()
    lines = [(_without_brackets(line), comment, span) for line, comment, span in spreadsheets.lines(source)]
    texts = [line for line, _, _ in lines]
    delimiter = _delimiter(texts)
    if delimiter == " " and _each_space_ends_a_cell(texts):
        delimiter, lines = "\t", [(line.replace(" ", "\t"), comment, span) for line, comment, span in lines]
    for line, comment, span in lines:
        line = line.strip(" ")
        row = Row(spreadsheets.split(line, delimiter, span), span)
        is_title = not rows and row.width == 1 and not is_number(row.cells[0])
        if not rows and not any(map(is_number, row.cells)):
            heading += f"{line} {comment}\n"
        elif not rows and not is_number(row.cells[0]):
            heading += row.cells[0]
        if (row.width or delimiter in line) and not is_title:
            rows.append(row)
    if not any(is_number(cell) for row in rows for cell in row.cells):
        fix = "save a square table, one row a qubit"
        raise error("bad-file", "this file has no rows of numbers", Span(source), fix)
    # An empty first row belongs to the matrix only as the tip of a lower triangle.
    while len(rows) > 1 and not rows[0].width and rows[1].width != 1:
        rows.pop(0)
    limits.MATRIX.check(len(rows) - 1, Span(source))
    return heading, rows


def _without_brackets(line: str) -> str:
    """numpy prints each row in brackets."""
    return line.strip(" []") if line.lstrip().startswith("[") else line


def _delimiter(lines: list[str]) -> str:
    """The mark that finds the most numbers in the longest rows. In a tie, commas are taken to mark decimals."""
    fullest = heapq.nlargest(_TELLING_ROWS, lines, key=lambda line: sum(map(line.count, string.digits)))

    def numbers(mark: str) -> int:
        return sum(is_number(cell.strip(' \t"[]')) for line in fullest for cell in line.split(mark))

    present = [mark for mark in ";\t|," if any(mark in line for line in fullest)]
    return max([*present, " "], key=numbers)


def _each_space_ends_a_cell(lines: list[str]) -> bool:
    """Spaces mostly align columns. But in a triangle from pandas, every row has as many spaces, for its empty cells."""
    rows = [line for line in lines if any(map(is_number, line.split()))]
    spaces, values = {row.count(" ") for row in rows}, {len(row.split()) for row in rows}
    return len(spaces) == 1 and len(values) > 1 and max(spaces) <= len(rows) + 1


def without_labels(rows: list[Row], qubits: Numbers) -> tuple[list[Row], list[int] | None]:
    """Drops a header and an index column, and gives the numbers that they hold. `qubits` are the device's."""
    head, firsts = _cells(rows[0]), _firsts(rows)
    width, labels = max(row.width for row in rows), None
    if len(head) > 1 and firsts[1 : len(head)] == head[1:] and _has_corner(rows, qubits):
        labels, rows = head[1:], _without_index(rows[1:])
    elif firsts[1 : len(head) + 1] == head and len(set(head)) == width - 1 > 1:
        # A header without a corner, as pandas prints it.
        labels, rows = head, _without_index(rows[1:])
    else:
        if _are_names(head):
            rows = rows[1:]
        elif _is_numbered_header(rows):
            labels, rows = head, rows[1:]
        if _has_index(rows):
            labels, rows = _firsts(_trimmed(rows)), _without_index(_trimmed(rows))
    rows = _trimmed(rows, len(labels or []))
    matches = [re.fullmatch(r"[qQ]?([0-9]{1,9})", label) for label in labels or []]
    found = [int(match[1]) for match in matches if match]
    return rows, found if len(set(found)) == len(rows) else None


def _has_corner(rows: list[Row], qubits: Numbers) -> bool:
    """Whether a first row and column that are alike hold labels. Those of a matrix without a diagonal are alike too."""
    corner, *head = _cells(rows[0])
    if is_number(corner):
        return False
    diagonal = [cell for place, row in enumerate(rows) for cell in row.cells[place : place + 1]]
    if _are_names(head) or any(cell not in _EMPTY for cell in diagonal):
        return True
    if len(head) + 1 == len(qubits) or len(set(head)) < len(head) or not all(map(str.isdecimal, head)):
        return False
    if _counts_up(head) or set(map(str, qubits)) <= set(head):
        return True
    raise labels_or_values(rows[0].span)


def labels_or_values(span: Span) -> Error:
    message = "the first row and column of the matrix may be the qubits' numbers, or values"
    return error("ambiguous", message, span, "for labels, write `qubit` in the corner and whole numbers beside it")


def _is_numbered_header(rows: list[Row]) -> bool:
    head, width = _cells(rows[0]), max(row.width for row in rows)
    if len(set(head)) != width or not all(map(str.isdecimal, head)) or len(rows) <= width:
        return False
    # An upper triangle ends with an empty row, and so may any sheet.
    return len(_trimmed(rows)) == width + 1 or (_counts_up(head) and _firsts(rows)[:width] != head)


def _has_index(rows: list[Row]) -> bool:
    """Names, or a count beside a square, whose last column is empty in a lower triangle."""
    rows = _trimmed(rows)
    firsts, width = _firsts(rows), max((row.width for row in rows), default=0)
    if not any(is_number(cell) or cell in _EMPTY for cell in firsts):
        return True
    is_triangle = [row.width for row in rows] == list(range(1, len(rows) + 1))
    return _counts_up(firsts) and len(rows) + 1 == (len(rows[0].cells) if is_triangle else width)


def values_of(rows: list[Row]) -> Array:
    """The square, with NaN in its empty cells."""
    size, widest = len(rows), max((row.width for row in rows), default=0)
    long = [row for row in rows if row.width > size]
    if long or widest < size - 1:
        message = f"the matrix is not square: it has {plural(size, 'row')}, of up to {widest} values"
        raise error("bad-file", message, (long or rows)[0].span, "for one row a pair, use `table` in place of `matrix`")
    # A triangle may be saved without its empty cells: rows that shrink are the upper one.
    is_upper = [row.width for row in rows] == list(range(size, 0, -1))
    places, cells = [], []
    for i, row in enumerate(rows):
        for j, cell in enumerate(row.cells, i if is_upper else 0):
            if cell not in _EMPTY:
                places.append((i, j))
                cells.append(Row([cell], row.span))
    values = np.full((size, size), np.nan)
    for place, value in zip(places, spreadsheets.Sheet("", cells).column(0), strict=True):
        values[place] = value
    return values


def _trimmed(rows: list[Row], least: int = 0) -> list[Row]:
    """Without the empty rows at the end that the square does not need."""
    filled = max((place + 1 for place, row in enumerate(rows) if row.width), default=0)
    return rows[: max(least, filled, *(row.width for row in rows))]


def _cells(row: Row) -> list[str]:
    return row.cells[: row.width]


def _firsts(rows: list[Row]) -> list[str]:
    return [row.cells[0] if row.cells else "" for row in rows]


def _without_index(rows: list[Row]) -> list[Row]:
    return [Row(row.cells[1:], row.span) for row in rows]


def _are_names(cells: list[str]) -> bool:
    return not any(map(is_number, cells)) and any(cell not in _EMPTY for cell in cells)


def _counts_up(cells: list[str]) -> bool:
    return any(cells == [str(start + place) for place in range(len(cells))] for start in (0, 1))
