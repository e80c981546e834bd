"""One cycle against time: each class's pulses, and its toggling frame."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ddlang.ir.arrays import Array
from ddlang.ir.rotations import Rotation
from ddlang.ir.schedule import Schedule, Track
from ddlang.verify.frames import AXES, Path

from .figures import DPI

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

AXIS_COLORS = {"X": "#111111", "Y": "#C2185B", "Z": "#00796B"}
SIGN_COLORS = {"+": "#E65100", "−": "#1A237E"}
_UNITS = {"s": 10**9, "ms": 10**6, "µs": 10**3}
_THINNEST = 2.5
"""Pixels for a bar, of which two are left however its edges are rounded."""
_INSTANT = 5.0
"""Pixels for an instantaneous pulse where there is room."""
_GAP = 1.5
"""Pixels between two bars, of which one is left after rounding."""
_MARGINS = 4.0
"""Inches of the figure's width that the labels and the color bar may take."""
_NARROWEST = 6.0
"""Inches for a short cycle, so that the figure fits a page."""
_MOST_APART = 2_048
"""The figure widens for up to this many pulses of one class, at which it is 8,700 pixels wide."""
_TALLEST = 0.4
"""The share of its row that the largest angle takes, up or down."""
_LOWEST = 0.05
"""The share of its row that keeps the smallest angle visible."""
_MOST_NUMBERED = 40
"""With more pulses in a class, their phases written as numbers would run into each other."""


class Scale(NamedTuple):
    """The time axis. `duration` is in the `unit`, which is `size` ns; `most` counts the busiest class's pulses."""

    unit: str
    size: int
    duration: float
    most: int

    @classmethod
    def of(cls, schedule: Schedule, tracks: list[Track]) -> "Scale":
        unit = next((unit for unit, size in _UNITS.items() if schedule.duration >= size), "ns")
        size = _UNITS.get(unit, 1)
        return cls(unit, size, float(schedule.duration / size), max(len(track.pulses) for track in tracks))

    @property
    def crowded(self) -> bool:
        return self.most > _MOST_APART

    @property
    def pixels(self) -> float:
        """The least length of the axis."""
        return max(_NARROWEST * DPI, min(self.most, _MOST_APART) * (_THINNEST + _GAP))

    @property
    def pixel(self) -> float:
        """The longest time that one pixel stands for."""
        return self.duration / self.pixels

    @property
    def figure_width(self) -> float:
        return self.pixels / DPI + _MARGINS

    def bars(self, track: Track) -> tuple[Array, Array]:
        """The centers and widths of the pulses as drawn. Bars that would touch are set side by side, in order."""
        times = np.array([(pulse.center, pulse.width) for pulse in track.pulses], dtype=float).reshape(-1, 2)
        centers, widths = times.T / self.size
        gap = _GAP * self.pixel
        thinnest = np.clip(self.pixels / (3 * max(self.most, 1)), _THINNEST, _INSTANT) * self.pixel
        widths = np.maximum(widths - gap, thinnest)
        if self.crowded:
            return centers, widths
        # The bars are apart exactly if their shifts from the tightest packing never decrease.
        room = widths + gap
        packed = np.cumsum(room) - room / 2
        shifts = centers - packed
        pushed_right, pushed_left = np.maximum.accumulate(shifts), np.minimum.accumulate(shifts[::-1])[::-1]
        spare = self.duration - room.sum()
        return packed + np.clip((pushed_right + pushed_left) / 2, min(spare / 2, 0), max(spare / 2, spare)), widths

    def label(self, axes: "Axes", tracks: list[Track], remark: str) -> None:
        """Sets the time axis, with room for every bar beside the axes' border."""
        first, last = 0.0, self.duration
        for centers, widths in map(self.bars, tracks):
            first, last = (centers - widths / 2).min(initial=first), (centers + widths / 2).max(initial=last)
        border = _THINNEST * self.pixel
        axes.set(xlim=(first - border, last + border), xlabel=f"time in one cycle ({self.unit}); {remark}")
        axes.ticklabel_format(axis="x", style="plain", useOffset=False)


def draw_pulses(axes: "Axes", scale: Scale, tracks: list[Track], labels: list[str], palette: Array) -> None:
    """A bar for each pulse: its height is the angle, and its color the axis."""
    played = [[Rotation.of(*pulse.rotation) for pulse in track.pulses] for track in tracks]
    distinct = {rotation for rotations in played for rotation in rotations}
    largest = max([180, *(abs(rotation.angle) for rotation in distinct)])
    wheel = _wheel()
    colors = {r: wheel(_azimuth(r) / 360) if r.phase else AXIS_COLORS[r.axis] for r in distinct}
    for row, (track, rotations) in enumerate(zip(tracks, played, strict=True)):
        axes.axhspan(row - 0.46, row + 0.46, color=palette[row], alpha=0.6, linewidth=0)
        axes.axhline(row, color="0.4", linewidth=0.6, zorder=1)
        centers, widths = scale.bars(track)
        angles = np.array([rotation.angle for rotation in rotations], dtype=float)
        heights = np.copysign(np.maximum(_TALLEST * np.abs(angles) / largest, _LOWEST), angles)
        _boxes(axes, centers - widths / 2, centers + widths / 2, row, heights, [colors[r] for r in rotations])
        for center, rotation in zip(centers, rotations, strict=True):
            if rotation.phase and scale.most <= _MOST_NUMBERED:
                # The number goes on the side of the line that the bar leaves free.
                place = row + np.copysign(_TALLEST / 2, rotation.angle)
                axes.text(center, place, f"{_azimuth(rotation):.4g}°", ha="center", va="center", fontsize=7)
    axes.set_yticks(range(len(tracks)), labels)
    axes.set_ylim(len(tracks) - 0.5, -0.5)
    scale.label(axes, tracks, f"the height is the angle, from −{largest:g}° (down) to +{largest:g}° (up)")
    _legend(axes, {f"{a} pulse": color for a, color in AXIS_COLORS.items() if color in colors.values()})
    if any(rotation.phase for rotation in distinct):
        _color_bar(axes, wheel)


def draw_frames(axes: "Axes", scale: Scale, tracks: list[Track], palette: Array) -> None:
    """Three lines a class, which hold the parts of U† Z U along X, Y and Z from one pulse's center to the next's."""
    for row, track in enumerate(tracks):
        top = len(AXES) * row
        axes.axhspan(top - 0.45, top + len(AXES) - 0.55, color=palette[row], alpha=0.6, linewidth=0)
        edges = np.concatenate([[0], scale.bars(track)[0], [scale.duration]])
        toggled = Path(track.pulses, Path(track.enter).frames[-1]).frames[:, AXES.index("Z")]
        for line, parts in enumerate(toggled.T, top):
            axes.axhline(line, color="0.4", linewidth=0.6, zorder=1)
            shown = ~np.isclose(parts, 0)
            colors = [SIGN_COLORS["+" if part > 0 else "−"] for part in parts[shown]]
            _boxes(axes, edges[:-1][shown], edges[1:][shown], line, _TALLEST * parts[shown], colors)
    labels = [f"class {row}   {axis}" if axis == "Y" else axis for row in range(len(tracks)) for axis in AXES]
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    scale.label(axes, tracks, "where Z points in the toggling frame")
    _legend(axes, {f"along {sign}X, {sign}Y or {sign}Z": color for sign, color in SIGN_COLORS.items()})


def _azimuth(rotation: Rotation) -> float:
    """The degrees from X to the axis of a pulse about X or Y."""
    return (rotation.phase + (90 if rotation.axis == "Y" else 0)) % 360


def _wheel() -> "Colormap":
    """The circle of hues, darkened to stand out from the classes' pastels."""
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap

    return ListedColormap(0.8 * colormaps["hsv"](np.linspace(0, 1, 360))[:, :3])


def _boxes(axes: "Axes", lefts: Array, rights: Array, line: int, heights: Array, colors: list[Any]) -> None:
    """Boxes that stand on a line, or hang from it. Rows count downward, so up is the smaller number."""
    from matplotlib.collections import PolyCollection

    bases, tips = np.full_like(heights, line), line - heights
    corners = np.array([(lefts, bases), (lefts, tips), (rights, tips), (rights, bases)]).transpose(2, 0, 1)
    axes.add_collection(PolyCollection(list(corners), facecolors=colors, linewidths=0, antialiaseds=False, zorder=2))


def _legend(axes: "Axes", colors: dict[str, str]) -> None:
    from matplotlib.patches import Patch

    handles = [Patch(color=color, label=label) for label, color in colors.items()]
    axes.legend(handles=handles, loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)


def _color_bar(axes: "Axes", wheel: "Colormap") -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    key = ScalarMappable(Normalize(0, 360), wheel)
    bar = axes.figure.colorbar(key, ax=axes, ticks=range(0, 361, 90), format="%d°", fraction=0.02, pad=0.01)
    bar.set_label("other axes, from X", fontsize=8)
