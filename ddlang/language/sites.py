"""Evaluates site expressions on a device."""

import math
import re

import numpy as np

from ..ir import limits
from ..ir.arrays import Array, find, first_seen
from ..ir.diagnostics import Error, Mistakes, Span, error, plural
from ..ir.graph import Graph
from .syntax import Node
from .values import Values, arguments
from .walks import Walker, subsets

Sites = dict[int, Array]
"""For each size of site, one row of qubits a site."""

_PLAIN = ("qubits", "edges", "triangles")
_CALLED = {"distance": "steps", "paths": "qubits", "subsets": "qubits"}


def written(item: Node) -> Array:
    """The sites of `0-1-2` or `0..6`, by the user's numbers."""
    digits = re.findall("[0-9]+", item.text)
    limits.QUBIT_NUMBER.check(max(map(len, digits)), item.span)
    numbers = list(map(int, digits))
    if item.kind == "RANGE":
        if numbers[0] > numbers[1]:
            raise error("bad-value", "this range runs backward", item.span, f"write `{numbers[1]}..{numbers[0]}`")
        limits.QUBITS.check(numbers[1] - numbers[0] + 1, item.span)
        return np.arange(numbers[0], numbers[1] + 1)[:, None]
    limits.WEIGHT.check(len(numbers), item.span)
    if len(set(numbers)) < len(numbers):
        raise error("repeated-qubit", f"the site `{item.text}` has a qubit twice", item.span)
    return np.array([numbers])


def indices(numbers: Array, qubits: Array, item: Node) -> Array:
    """The places in `qubits` of the user's numbers."""
    places = np.searchsorted(qubits, numbers)
    absent = numbers[qubits[np.minimum(places, len(qubits) - 1)] != numbers]
    if len(absent):
        extent = f"it has {plural(len(qubits), 'qubit')}, from {qubits[0]} to {qubits[-1]}"
        raise error("unknown-qubit", f"the device has no qubit {absent[0]}", item.span, extent)
    return places


class SiteSets:
    """Without a graph (the device has a mistake) only names are checked, and no expression has a value."""

    def __init__(self, graph: Graph | None, values: Values) -> None:
        self.graph, self.values = graph, values
        self.names = values.definitions.of("sites")
        self._known: dict[str, Sites] = {}
        self._open: list[str] = []

    @property
    def numbers(self) -> Array:
        """The user's number of each qubit."""
        return self.graph.qubits if self.graph else np.zeros(0, dtype=np.int64)

    def qubits(self, node: Node) -> Array:
        """An expression that must stand for single qubits."""
        sites = self.evaluate(node)
        if set(sites) - {1}:
            raise error("word-size", f"expected single qubits, but `{node.text}` has larger sites", node.span)
        return _members(sites)

    def evaluate(self, node: Node, within: Array | None = None) -> Sites:
        """`within` is a hint: sites that leave these qubits will be dropped, so they need not be built."""
        if node.kind == "site_list":
            return self._listed(node)
        if node.kind == "site_set":
            return self._combined(node)
        return self._called(node, within) if node.kind == "call" else self._named(node)

    def fewest(self, node: Node) -> dict[int, int]:
        """For each size, how many sites an expression has at least, as far as that shows without building them."""
        if not self.graph or node.text in self.names:
            return {}
        if node.kind == "site_set":
            if any(sign.kind != "UNION" for sign in node.children[1::2]):
                return {}
            parts = list(map(self.fewest, node.children[::2]))
            return {size: max(part.get(size, 0) for part in parts) for part in parts for size in part}
        count = len(self.graph.qubits)
        if node.kind == "call" and node[0].text in ("paths", "subsets"):
            limits.WEIGHT.check(size := self.values.whole(arguments(node, "qubits")[0]), node.span)
            if node[0].text == "subsets":
                return {size: math.comb(count, size)}
            return {size: self._walker(node).most_paths(size)} if size <= 3 else {}
        return {"qubits": {1: count}, "edges": {2: len(self.graph.edges)}}.get(node.text, {})

    def distances(self, pairs: Array, span: Span) -> Array:
        """In the layout's own spacing. A device without a layout counts the couplers between two qubits."""
        graph = self._graph()
        if graph.coordinates is not None:
            return np.asarray(
                np.linalg.norm(graph.coordinates[pairs[:, 0]] - graph.coordinates[pairs[:, 1]], axis=1).round(12)
            )
        from scipy import sparse

        count = len(graph.qubits)
        limits.MATRIX.check(count, span, "give the device a `layout`, or the strengths in a `table`")
        links = sparse.coo_matrix((np.ones(len(graph.edges)), graph.places(graph.edges).T), (count, count))
        steps = sparse.csgraph.shortest_path(links, directed=False, unweighted=True)[pairs[:, 0], pairs[:, 1]]
        if np.isinf(steps).any():
            a, b = graph.qubits[pairs[np.isinf(steps)][0]]
            raise error(
                "missing",
                f"no couplers join qubits {a} and {b}, so they have no distance",
                span,
                "give the device a `layout`",
            )
        return np.asarray(steps)

    def _listed(self, node: Node) -> Sites:
        parts: dict[int, list[Array]] = {}
        mistakes, count = Mistakes(), 0
        for item in node.children:
            with mistakes.caught():
                rows = indices(written(item), self._graph().qubits, item)
                parts.setdefault(rows.shape[1], []).append(rows)
                count += len(rows)
            limits.SITES.check(count, node.span)
        mistakes.check()
        return {size: _once(rows) for size, rows in parts.items()}

    def _combined(self, node: Node) -> Sites:
        mistakes, operands = Mistakes(), dict[Node, Sites]()
        signs, parts = node.children[1::2], node.children[::2]
        for index, part in reversed(list(enumerate(parts))):
            with mistakes.caught():
                limited = index < len(signs) and signs[index].kind == "WITHIN" and parts[index + 1] in operands
                operands[part] = self.evaluate(part, _members(operands[parts[index + 1]]) if limited else None)
        mistakes.check()
        sites = operands[parts[0]]
        for sign, part in zip(signs, parts[1:], strict=True):
            if sign.kind == "EXCEPT" and sites.keys().isdisjoint(operands[part]):
                fix = "to leave qubits out, write `edges within (qubits except [0])`"
                raise error("word-size", "these sites differ in size from those before `except`", part.span, fix)
            sites = _OPERATIONS[sign.kind](sites, operands[part])
            limits.SITES.check(sum(map(len, sites.values())), node.span)
        return sites

    def _called(self, node: Node, within: Array | None) -> Sites:
        name = node[0].text
        if name not in _CALLED:
            raise self.values.definitions.unknown(node[0], "set of sites", list(_CALLED))
        size = self.values.whole(arguments(node, _CALLED[name])[0])
        if name == "distance":
            return {2: self._walker(node).distance(size)}
        limits.WEIGHT.check(size, node.span)
        if name == "paths":
            return {size: self._walker(node).paths(size)}
        return {size: subsets(np.arange(len(self._graph().qubits)) if within is None else within, size, node.span)}

    def _named(self, node: Node) -> Sites:
        name = node.text
        if name in self.names and name in _PLAIN:
            raise error("duplicate", f"`{name}` is built in", self.names[name][0].span, "choose another name")
        if name in self._open:
            raise error("circular", f"`{name}` is defined in terms of itself", node.span)
        if name not in self._known:
            limits.NESTING.check(len(self._open) * 3, node.span)
            self._open.append(name)
            try:
                self._known[name] = self.evaluate(self.names[name][1]) if name in self.names else self._built_in(node)
            finally:
                self._open.pop()
        return self._known[name]

    def _built_in(self, node: Node) -> Sites:
        bonds = self.graph.bonds if self.graph else {}
        if node.text == "qubits":
            return {1: np.arange(len(self._graph().qubits))[:, None]}
        if node.text == "triangles":
            return {3: self._walker(node).triangles()}
        if node.text == "edges" or node.text in bonds or (not self.graph and node.text.endswith("_bonds")):
            return {2: self._graph().places(bonds.get(node.text, self._graph().edges))}
        fix = f"write `{node.text}(2)`, with a number" if node.text in _CALLED else None
        raise self.values.definitions.unknown(node, "set of sites", [*_PLAIN, *_CALLED, *bonds, *self.names], fix)

    def _graph(self) -> Graph:
        if self.graph is None:
            raise Error()
        return self.graph

    def _walker(self, node: Node) -> Walker:
        graph = self._graph()
        return Walker(len(graph.qubits), graph.places(graph.edges), node.span)


def _once(parts: list[Array]) -> Array:
    rows = np.concatenate(parts)
    return np.asarray(rows[first_seen(rows)[0]])


def _members(sites: Sites) -> Array:
    return np.flatnonzero(np.bincount(np.concatenate([np.zeros(0, dtype=np.int64), *sites.values()], axis=None)))


def _union(a: Sites, b: Sites) -> Sites:
    return {size: _once([sites[size] for sites in (a, b) if size in sites]) for size in a | b}


def _except(a: Sites, b: Sites) -> Sites:
    """A site goes whatever the order of its qubits, so that `edges except [1-0]` drops the coupler."""
    return {k: rows[find(np.sort(rows), np.sort(b[k])) < 0] if k in b else rows for k, rows in a.items()}


def _within(a: Sites, b: Sites) -> Sites:
    return {size: rows[np.isin(rows, _members(b)).all(axis=1)] for size, rows in a.items()}


_OPERATIONS = {"UNION": _union, "EXCEPT": _except, "WITHIN": _within}
