"""Tables of numbers as people and spreadsheets save them."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass

from ..ir import limits
from ..ir.diagnostics import Source, Span, error
from . import columns
from .files import PLAIN

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,2})?", re.ASCII)
# A spreadsheet's error, such as #N/A or #DIV/0!, is no comment.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A\b|NV\b|#*[,;\t]).*")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class Row:
    cells: list[str]
    span: Span

    @property
    def filled(self) -> list[str]:
        """Without the empty cells at either end."""
        places = [index for index, cell in enumerate(self.cells) if cell]
        return self.cells[places[0] : places[-1] + 1] if places else []

    @property
    def width(self) -> int:
        """Up to the last cell that is not empty."""
        return max((index + 1 for index, cell in enumerate(self.cells) if cell), default=0)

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
    """`heading` is the text above the first row of numbers, and `names` are those of the columns, if known."""

    heading: str
    rows: list[Row]
    names: tuple[str, ...] = ()

    def column(self, index: int) -> list[float]:
        """With either decimal mark, where it cannot be a mark between thousands."""
        cells = [row.cells[index] for row in self.rows]
        marks = {mark for cell in cells for mark in ".," if mark in cell}
        decimal = {mark for cell in cells for mark in ".," if mark in cell and not _GROUPED.fullmatch(cell)}
        for cell, row in zip(cells, self.rows, strict=True):
            if not cell:
                raise error("bad-file", "this row has no value", row.span, "fill it in, or remove the row")
            if not _NUMBER.fullmatch(cell) or len(cell) > limits.DIGITS.most:
                raise error("bad-file", f"`{cell}` is not a number", row.span, "write a plain number, without a unit")
            if "," in cell and (len(marks) > 1 or "," not in decimal):
                message = f"the comma in `{cell}` may mark decimals or thousands"
                raise error(
                    "ambiguous", message, row.span, "write decimals with a point, and no mark between thousands"
                )
        return [float(cell.replace(",", ".")) for cell in cells]


def read(source: Source, layout: columns.Layout) -> Sheet:
    """The layout's columns, keys first. Titles, comments and empty rows are passed over."""
    heading, mark = "", ""
    above: list[tuple[str, Span]] = []
    rows: list[Row] = []
    for line, comment, span in lines(source):
        if not rows and not line.strip():
            heading += comment + "\n"
            # numpy writes its header as a comment.
            above += [(comment.lstrip("# "), span)] if comment else []
        if not line.strip(' \t,;|"'):
            continue
        mark = mark or _first_row_delimiter(line, above[-1][0] if above else "", span)
        if mark:
            rows.append(Row(split(line, mark, span), span))
        else:
            heading += line + "\n"
            above.append((line, span))
    if not rows:
        fix = f"write each row as `{','.join(layout.names)}`"
        raise error("bad-file", "this file has no rows of numbers", Span(source), fix)
    titles = [Row(split(line, mark, span), span) for line, span in above]
    if mark == " ":
        # Any sentence splits at its spaces, so only a line with one word for each column can be the header.
        width = max(row.width for row in rows)
        titles = [title for title in titles if title.width == width]
    return chosen_columns(heading, titles, rows, layout)


def _first_row_delimiter(line: str, previous: str, span: Span) -> str:
    """The delimiter if this line is a row of numbers, and "" if it is a title or a header."""
    own, of_header = delimiter(line), delimiter(previous)
    # A note may hold any mark, as in `0,1,old; redo`, so the header's delimiter is tried too.
    under_header = split(line, of_header, span)
    if len(under_header) == len(split(previous, of_header, span)) and sum(map(is_number, under_header)) > 1:
        return of_header
    # A first row with a typing mistake must not pass for a header, so a header has no number in a cell.
    if any(map(is_number, split(line, own, span))) or not re.search(r"[^\W\d]", line):
        return own
    return ""


def chosen_columns(heading: str, titles: list[Row], rows: list[Row], layout: columns.Layout) -> Sheet:
    """By name, if one of the `titles` above the rows is a header. Otherwise the rows may hold no other columns."""
    widest = max(rows, key=lambda row: row.width)
    headers = [title for title in titles if title.width >= widest.width]
    header = max(reversed(headers), key=lambda title: columns.recognized(title.cells, layout), default=None)
    if header is None:
        for row in rows:
            if len(row.filled) != len(layout.names):
                message = f"expected {len(layout.names)} values in this row, found {len(row.filled)}"
                fix = f"write each row as `{','.join(layout.names)}`, or name every column in a header"
                raise error("bad-file", message, row.span, fix)
        return Sheet(heading, [Row(row.filled, row.span) for row in rows])
    names = header.cells[: header.width]
    padded = [row.cells + [""] * (len(names) - len(row.cells)) for row in rows]
    cells = [[row[column] for row in padded if row[column]] for column in range(len(names))]
    chosen = columns.choose(names, cells, layout, header.span)
    if sum(map(bool, cells)) > len(chosen):
        notes_follow = layout.value and chosen[-1] + 1 not in chosen
        _check_beside_notes(titles[titles.index(header) + 1 :], rows, chosen[-1] if notes_follow else None)
    picked = [Row([own[column] for column in chosen], row.span) for own, row in zip(padded, rows, strict=True)]
    return Sheet(heading, picked, tuple(names[column] for column in chosen))


def _check_beside_notes(under_header: list[Row], rows: list[Row], value: int | None) -> None:
    """The ways in which a column that is passed over could hide a row, or the decimals of the `value` before it."""
    for title in under_header:
        if re.search("[0-9]", title.span.text) and not title.span.text.lstrip().startswith("#"):
            raise error("bad-file", "this row under the header has no numbers", title.span, "a `#` starts a comment")
    for row in rows:
        if re.search(r'(^|[,;\t|]) *"[^"]*$', row.span.text) and row.span.text.count('"') % 2:
            raise error("bad-file", "this quote is not closed on its line", row.span, "keep each row on one line")
        halves = [] if value is None else row.cells[value : value + 2]
        number = ",".join(halves)
        if len(halves) == 2 and halves[1].isdecimal() and is_number(number) and number in row.span.text:
            message = f"`{number}` may be one number with a decimal comma, or two columns"
            raise error("ambiguous", message, row.span, "write the value with a decimal point")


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


def split(line: str, delimiter: str, span: Span) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as failure:
        raise error("bad-file", f"this row cannot be read: {failure}", span) from None
    return [cell.strip() for cell in cells]
