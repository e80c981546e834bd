"""Tables of numbers as people and spreadsheets save them."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass

from ..ir import limits
from ..ir.diagnostics import Source, Span, error
from .files import PLAIN

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,2})?", re.ASCII)
# A spreadsheet's error, such as #N/A or #DIV/0!, is no comment.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A\b|NV\b|#*[,;\t]).*")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class Row:
    cells: list[str]
    span: Span

    def qubits(self, count: int) -> tuple[int, ...]:
        """Programs write whole numbers as 3.0 and 3e+00 too."""
        found = []
        for cell in self.cells[:count]:
            number = float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) and not _GROUPED.fullmatch(cell) else -1.0
            if not (number.is_integer() and 0 <= number < 10**limits.QUBIT_NUMBER.most):
                raise error("bad-file", f"`{cell}` is not a qubit's number", self.span)
            found.append(int(number))
        return tuple(found)


@dataclass(frozen=True)
class Sheet:
    """`heading` is the text above the first row of numbers."""

    heading: str
    rows: list[Row]

    def column(self, index: int) -> list[float]:
        """With either decimal mark, where it cannot be a mark between thousands."""
        cells = [row.cells[index] for row in self.rows]
        marks = {mark for cell in cells for mark in ".," if mark in cell}
        decimal = {mark for cell in cells for mark in ".," if mark in cell and not _GROUPED.fullmatch(cell)}
        for cell, row in zip(cells, self.rows, strict=True):
            if not _NUMBER.fullmatch(cell) or len(cell) > limits.DIGITS.most:
                raise error("bad-file", f"`{cell}` is not a number", row.span, "write a plain number, without a unit")
            if "," in cell and (len(marks) > 1 or "," not in decimal):
                message = f"the comma in `{cell}` may mark decimals or thousands"
                raise error(
                    "ambiguous", message, row.span, "write decimals with a point, and no mark between thousands"
                )
        return [float(cell.replace(",", ".")) for cell in cells]


def read(source: Source, columns: str) -> Sheet:
    """`columns` shows a good row, such as "qubit,qubit". Titles, a header, comments and empty rows are passed over."""
    heading, rows, mark = "", list[Row](), ""
    for line, comment, span in lines(source):
        if not rows and not line.strip():
            heading += comment + "\n"
        if not line.strip(' \t,;|"'):
            continue
        cells = _cells(line, mark or delimiter(line), span)
        # A first row with a typing mistake must not pass for a header, so a header has no number in a cell.
        if not rows and not any(_NUMBER.fullmatch(cell) for cell in cells) and re.search(r"[^\W\d]", line):
            heading += line + "\n"
        elif len(cells) == len(columns.split(",")):
            mark = mark or delimiter(line)
            rows.append(Row(cells, span))
        else:
            message = f"expected {len(columns.split(','))} values in this row, found {len(cells)}"
            raise error("bad-file", message, span, f"write each row as `{columns}`, with no column for an index")
    if not rows:
        raise error("bad-file", "this file has no rows of numbers", Span(source), f"write each row as `{columns}`")
    return Sheet(heading, rows)


def lines(source: Source) -> Iterator[tuple[str, str, Span]]:
    """Each line in plain characters and without its comment, the comment, and the place."""
    start = 0
    for line in source.text.split("\n"):
        plain = line.translate(PLAIN)
        comment = _COMMENT.search(plain)
        yield _COMMENT.sub("", plain), comment[0] if comment else "", Span(source, start, start + len(line))
        start += len(line) + 1


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def delimiter(line: str) -> str:
    bare = re.sub('"[^"]*"', "0", line).strip()
    return next((mark for mark in ";\t|," if mark in bare), " " if _NUMBER.match(bare.lstrip("[ ")) else ",")


def _cells(line: str, delimiter: str, span: Span) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as failure:
        raise error("bad-file", f"this row cannot be read: {failure}", span) from None
    filled = [index for index, cell in enumerate(cells) if cell.strip()] or [0]
    return [cell.strip() for cell in cells[filled[0] : filled[-1] + 1]]
