"""The device, colored by class, beside the pulse timeline."""

from typing import TYPE_CHECKING

import numpy as np

from ddlang.ir.arrays import Array
from ddlang.ir.device import Device
from ddlang.ir.diagnostics import plural
from ddlang.ir.schedule import Schedule, Track

from . import figures
from .placement import positions

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_AXIS_COLORS = {"X": "#111111", "Y": "#C2185B", "Z": "#00796B"}
_MOST_LABELS, _MOST_ROWS, _MOST_SHAPES = 200, 24, 5_000


def draw(schedule: Schedule, device: Device) -> "Figure":
    tracks, classes = schedule.tracks()
    rows = min(len(tracks), _MOST_ROWS)
    places = positions(device)
    width, height = np.ptp(places, axis=0) + 1e-9
    heights = [float(np.clip(9 * height / width, 1.2, 7.5 if len(device) > 30 else 3.5)), 1 + 0.36 * rows]
    figure = figures.new(10, sum(heights) + 0.6)
    from matplotlib import colormaps

    pastels = np.array(
        [*colormaps["tab20"](range(1, 20, 2)), *colormaps["Set3"]([1, 0, 5, 6, 9, 11]), *colormaps["Set2"](range(8))]
    )
    palette = pastels[np.arange(len(tracks)) % len(pastels)]
    top, bottom = figure.subplots(2, 1, height_ratios=heights)
    _device(top, device, places, palette[classes])
    _timeline(bottom, schedule, tracks[:rows], classes, palette)
    sizes = f"{plural(len(device), 'qubit')} in {plural(len(tracks), 'class')}, {plural(schedule.slots, 'slot')}"
    title = f"{schedule.recipe}: {sizes}"
    figure.suptitle(title + f" (the first {rows} classes are drawn)" * (rows < len(tracks)), parse_math=False)
    return figure


def _device(axes: "Axes", device: Device, places: Array, colors: Array) -> None:
    from matplotlib.collections import LineCollection

    many, size = len(device) > _MOST_SHAPES, min(380, 36_000 / len(device))
    axes.add_collection(
        LineCollection(
            list(places[device.edges]), colors="0.6", linewidths=min(1.2, size / 20), zorder=1, rasterized=many
        )
    )
    axes.scatter(
        places[:, 0],
        places[:, 1],
        size,
        colors,
        edgecolors="0.3",
        linewidths=min(0.6, size / 200),
        zorder=2,
        rasterized=many,
    )
    for qubit, (x, y) in zip(device.qubits, places, strict=True) if len(device) <= _MOST_LABELS else ():
        axes.text(
            x, y, str(qubit), ha="center", va="center_baseline", fontsize=9 if len(device) < 100 else 7, clip_on=True
        )
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.05, 0.08)
    axes.invert_yaxis()
    axes.set_axis_off()


def _timeline(axes: "Axes", schedule: Schedule, tracks: list[Track], classes: Array, palette: Array) -> None:
    from matplotlib.patches import Patch

    duration = float(schedule.duration)
    thinnest = duration / max(150, 3 * schedule.slots)
    for row, track in enumerate(tracks):
        axes.axhspan(row - 0.46, row + 0.46, color=palette[row], alpha=0.6, linewidth=0)
        axes.axhline(row, color="0.4", linewidth=0.6)
        for axis, color in _AXIS_COLORS.items():
            for up in (True, False):
                widths = [
                    (float(p.center), max(float(p.width), thinnest))
                    for p in track.pulses
                    if (p.axis, p.angle > 0) == (axis, up)
                ]
                bars = [(center - width / 2, width) for center, width in widths]
                axes.broken_barh(
                    bars,
                    (row, -0.4 if up else 0.4),
                    facecolor=color,
                    edgecolor="white",
                    linewidth=0.5 * (schedule.slots < 100),
                )
    numbers = np.array(schedule.qubits)
    entered = ["".join(pulse.axis for pulse in track.enter) for track in tracks]
    labels = [
        f"class {row} ({_members(numbers[classes == row])})" + f", enter {word}" * bool(word)
        for row, word in enumerate(entered)
    ]
    axes.set_yticks(range(len(tracks)), labels)
    axes.set(xlim=(0, duration), ylim=(len(tracks) - 0.5, -0.5), xlabel="time in one cycle (ns); +π points up, −π down")
    used = [
        Patch(color=color, label=f"{axis} pulse")
        for axis, color in _AXIS_COLORS.items()
        if any(p.axis == axis for p in schedule.pulses)
    ]
    axes.legend(handles=used, loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)


def _members(qubits: Array) -> str:
    return ", ".join(f"q{qubit}" for qubit in qubits) if len(qubits) <= 3 else plural(len(qubits), "qubit")
