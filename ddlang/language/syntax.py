"""The syntax tree."""

from collections.abc import Iterable
from dataclasses import dataclass

from ..ir.diagnostics import Mistakes, Span, error


@dataclass(frozen=True, eq=False)
class Node:
    """`kind` names a rule of the grammar (lower case) or a token (upper case)."""

    kind: str
    span: Span
    children: tuple["Node", ...] = ()

    @property
    def text(self) -> str:
        return self.span.text

    @property
    def string(self) -> str:
        """A STRING without its quotes."""
        return self.text[1:-1]

    @property
    def head(self) -> Span:
        """A statement's keyword."""
        return Span(self.span.source, self.span.start, self.span.start + len(self.kind))

    def __getitem__(self, index: int) -> "Node":
        return self.children[index]

    def optional(self, index: int) -> "Node | None":
        return self.children[index] if index < len(self.children) else None

    def all(self, *kinds: str) -> list["Node"]:
        return [child for child in self.children if child.kind in kinds]


def settings(statements: Iterable[Node], mistakes: Mistakes) -> dict[str, Node]:
    """Statements that may stand only once in their block, by keyword."""
    found: dict[str, Node] = {}
    for statement in statements:
        if (first := found.setdefault(statement.kind, statement)) is not statement:
            notes = [("it is first given here", first.span)]
            mistakes.add(error("duplicate", f"`{statement.kind}` is given twice", statement.span, "keep one", notes))
    return found
