"""Choosing the pulses for all idle windows of a timed circuit.

Each window starts with its qubit's track of the compiled cycle, so that everything cancels where neighbors' windows
coincide. Then each in turn takes the pulses that cost least beside all the others.
"""

import itertools
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

from . import fitting
from .costs import Costs, Exposure, String, overheads, strength
from .fitting import Demand, Room, Shapes
from .recipe import Recipe
from .shapes import Filling, Shape, flips
from .spans import Span, integral, overlapping, spans
from .steps import Hardware
from .windows import ABSENT, Line, Window

_SWEEPS = 4
"""Each window is fitted at most this often. Further sweeps gain under a percent."""

_MARGIN = 0.05
"""A change must save this share of a pulse's price."""

_MOST_SPANS = 6
"""A window is divided after this many spans of its strings, since a short shape cannot cancel more."""

_LEAST_PART = 8
"""A part of a divided window has room for this many pulses, and stands to lose more than their price."""

_BROKEN = 0.5
"""Vendors list a gate that does not work with an error of 1."""


class Filled(NamedTuple):
    """A window and its pulses. `reason` says why it has none, or fewer than a literal recipe asks for."""

    window: Window
    pulses: Filling
    reason: str


class Filler:
    """Fills the sections of one circuit. Equal situations are frequent, so answers are remembered."""

    def __init__(self, recipe: Recipe, hardware: Hardware) -> None:
        self.recipe, self.hardware, self.costs = recipe, hardware, Costs(recipe.problem, hardware)
        self._choices = cache(lambda own: Shapes.of(recipe.choices(own)))
        self._first, self._best, self._as_asked = cache(self._first_fit), cache(self._best_fit), cache(self._literal)

    def closed(self, qubit: int) -> str:
        """Why the qubit can take no pulses, if it cannot."""
        if self.hardware.widths[qubit] is None:
            return "the Target has no half turn or no delay on the qubit"
        if (self.hardware.errors[qubit] or 0) >= _BROKEN:
            return "the Target lists the qubit's pulse as broken"
        return ""

    def fill(self, lines: Mapping[int, Line], end: int) -> dict[int, list[Filled]]:
        found: dict[int, list[Filled]] = {qubit: [] for qubit in lines}
        rooms: dict[tuple[int, int], Room] = {}
        for qubit, line in lines.items():
            for place, window in enumerate(line.windows):
                pulses: Filling = ()
                reason = window.dormant or self.closed(qubit)
                if not reason:
                    room = Room(window.start, window.end, self.hardware.widths[qubit] or 0, self.hardware.grid)
                    if room.capacity < 2:
                        reason = "too short for two pulses"
                    elif self.recipe.literal:
                        pulses, reason = self._as_asked(self.recipe.own[qubit], room)
                    else:
                        rooms[qubit, place] = room
                found[qubit].append(Filled(window, pulses, reason))
        for (qubit, place), pulses in self._choose(rooms, lines, end).items():
            found[qubit][place] = Filled(found[qubit][place].window, pulses, "" if pulses else "pulses would not help")
        return found

    def _literal(self, own: Shape, room: Room) -> tuple[Filling, str]:
        if not own.phases:
            return (), "the recipe has no pulses for the qubit"
        for count in range(min(self.recipe.repeat, room.capacity // len(own.phases)), 0, -1):
            if fitting.keeps_its_spacing(shape := own.repeated(count), room):
                return fitting.spread(shape, room), "" if count == self.recipe.repeat else "too short for all repeats"
        return (), "too short for one cycle"

    def _choose(
        self, rooms: Mapping[tuple[int, int], Room], lines: Mapping[int, Line], end: int
    ) -> dict[tuple[int, int], Filling]:
        if not rooms:
            return {}
        circuit, own = _Circuit(lines, end, self.costs, self.hardware.tick), self.recipe.own
        parts = [
            (qubit, place, part)
            for (qubit, place), room in rooms.items()
            for part in (
                [room] if self.recipe.fixed else circuit.divided(qubit, room, self.costs.exposure(qubit).price)
            )
        ]
        # Long windows go first. Among equal ones, going track by track keeps a regular circuit regular.
        parts.sort(key=lambda part: (part[2].start - part[2].end, own[part[0]]))
        chosen = [self._first(own[qubit], room) for qubit, _, room in parts]
        for (qubit, _, room), (_, pulses) in zip(parts, chosen, strict=True):
            circuit.play(qubit, room, pulses)

        stale = {qubit for qubit, _ in rooms}
        for _ in range(_SWEEPS):
            due, stale = stale, set()
            for index, (qubit, _, room) in enumerate(parts):
                if qubit in due or qubit in stale:
                    circuit.play(qubit, room, ())
                    demands, before = circuit.demands(qubit, room), chosen[index]
                    chosen[index] = self._best(own[qubit], self.costs.exposure(qubit), room, demands, before)
                    circuit.play(qubit, room, chosen[index][1])
                    if chosen[index] != before:
                        stale.update(leg >> 2 for string in self.costs.strings[qubit] for leg in string.legs)

        found: dict[tuple[int, int], Filling] = dict.fromkeys(rooms, ())
        for (qubit, place, _), (_, pulses) in sorted(zip(parts, chosen, strict=True)):
            found[qubit, place] += pulses
        return found

    def _first_fit(self, own: Shape, room: Room) -> tuple[int, Filling]:
        pulses = fitting.spread(own, room) if fitting.keeps_its_spacing(own, room) or not self.recipe.fixed else ()
        return self._choices(own).shapes.index(own if pulses else Shape()), pulses

    def _best_fit(
        self, own: Shape, exposure: Exposure, room: Room, demands: tuple[Demand, ...], current: tuple[int, Filling]
    ) -> tuple[int, Filling]:
        if not demands:
            return 0, ()
        choices, tick = self._choices(own), self.hardware.tick
        costs = overheads(choices.shapes, exposure, (room.end - room.start) * tick, room.width * tick)
        if self.recipe.fixed:
            costs[[not fitting.keeps_its_spacing(shape, room) for shape in choices.shapes]] = float("inf")
        return fitting.best(room, demands, choices, costs, current, not self.recipe.fixed, _MARGIN * exposure.price)


class _Circuit:
    """The times at which each leg is flipped, by the circuit's own gates and by the pulses chosen so far."""

    def __init__(self, lines: Mapping[int, Line], end: int, costs: Costs, tick: float) -> None:
        self._strings, self._tick = costs.strings, tick
        distinct = list(dict.fromkeys([ABSENT, *lines.values()]))
        numbers = {line: number for number, line in enumerate(distinct)}
        kinds = {qubit: numbers[line] for qubit, line in lines.items()}
        alike = cache(lambda key: spans([distinct[kind] for kind, _ in key], [letter for _, letter in key], end))

        self._spans: dict[tuple[int, ...], list[Span]] = {}
        self._by_gates: dict[int, list[float]] = {}
        for legs in {string.legs for qubit in lines for string in costs.strings[qubit]}:
            self._spans[legs] = alike(tuple((kinds.get(leg >> 2, 0), leg & 3) for leg in legs))
            for leg in legs:
                if leg not in self._by_gates:
                    events = lines.get(leg >> 2, ABSENT).events
                    self._by_gates[leg] = [event.time for event in events if event.signs[leg & 3] < 0]
        self._flips = {leg: list(times) for leg, times in self._by_gates.items()}

    def divided(self, qubit: int, room: Room, price: float) -> list[Room]:
        """A long window beside busy neighbors is divided where their spans end, if more pulses can pay there."""
        losses: dict[int, float] = defaultdict(float)
        for string in self._strings[qubit]:
            for span in overlapping(self._spans[string.legs], room.start, room.end):
                losses[int(span[1])] += (self._per_tick(string, span) * (span[1] - max(span[0], room.start))) ** 2
        least, cuts, passed = _LEAST_PART * (room.width + room.grid), [room.start], []
        for time, loss in sorted(losses.items()):
            passed.append(loss)
            crowded = len(passed) >= _MOST_SPANS and sum(passed) > _LEAST_PART * price
            if crowded and cuts[-1] + least <= time <= room.end - least:
                cuts, passed = [*cuts, time], []
        return [Room(start, end, room.width, room.grid) for start, end in itertools.pairwise([*cuts, room.end])]

    def play(self, qubit: int, room: Room, pulses: Filling) -> None:
        """Puts these pulses in place of the window's earlier ones."""
        for letter in (1, 2, 3):
            if (times := self._flips.get(4 * qubit + letter)) is not None:
                centers = [start + room.width / 2 for start, phase in pulses if flips(phase, letter)]
                times[bisect_right(times, room.start) : bisect_left(times, room.end)] = centers

    def demands(self, qubit: int, room: Room) -> tuple[Demand, ...]:
        """What each span that meets the window asks of it, while it is empty."""
        found = [
            self._demand(string, span, qubit, room)
            for string in self._strings[qubit]
            for span in overlapping(self._spans[string.legs], room.start, room.end)
        ]
        return tuple(sorted(demand for demand in found if demand.strength))

    def _demand(self, string: String, span: Span, qubit: int, room: Room) -> Demand:
        sign, times = _toggled(self._flips, string.legs, span)
        miss = sign * integral(*span, times)
        if string.target:
            unpulsed_sign, unpulsed_times = _toggled(self._by_gates, string.legs, span)
            miss -= string.target * unpulsed_sign * integral(*span, unpulsed_times)
        start, end = max(span[0], room.start), min(span[1], room.end)
        first, last = bisect_right(times, start), bisect_left(times, end)
        letter = next(leg & 3 for leg in string.legs if leg >> 2 == qubit)
        miss *= sign * (-1) ** first
        return Demand(start, end, letter, self._per_tick(string, span), miss, tuple(times[first:last]))

    def _per_tick(self, string: String, span: Span) -> float:
        return strength(string, (span[1] - span[0]) * self._tick, len(self._spans[string.legs])) * self._tick


def _toggled(flipped: Mapping[int, list[float]], legs: tuple[int, ...], span: Span) -> tuple[int, list[float]]:
    """A string's sign at the start of a span, and the times inside it at which the sign flips."""
    before, inside = 0, []
    for leg in legs:
        times = flipped[leg]
        first = bisect_right(times, span[0])
        before += first
        inside += times[first : bisect_left(times, span[1])]
    inside.sort()
    return -1 if before % 2 else 1, inside
