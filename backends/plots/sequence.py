"""The device, colored by class, beside the pulse timeline."""

from typing import TYPE_CHECKING

import numpy as np

from ddlang.ir.arrays import Array
from ddlang.ir.device import Device
from ddlang.ir.diagnostics import listing, plural
from ddlang.ir.schedule import Schedule, Track

from . import figures, timeline
from .placement import positions

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FEW_QUBITS = 30
_MOST_LABELS = 200
"""On a larger device the qubits' numbers do not fit their dots."""
_MOST_ROWS = 24
"""The palette has this many colors that can be told apart."""
_MOST_SHAPES = 5_000
"""A larger device is rasterized, which keeps an SVG or PDF small."""
_PULSE_ROW = 0.45
"""Inches for a class's pulses, in which a quarter turn is plainly lower than a half turn."""
_FRAME_ROW = 0.75
"""Inches for a class's toggling frame, which has three labeled lines."""


def draw(schedule: Schedule, device: Device) -> "Figure":
    tracks, classes = schedule.tracks()
    drawn = tracks[:_MOST_ROWS]
    places = positions(device)
    width, height = np.ptp(places, axis=0) + 1e-9
    heights = [
        float(np.clip(9 * height / width, 1.2, 7.5 if len(device) > _FEW_QUBITS else 3.5)),
        1 + _PULSE_ROW * len(drawn),
    ]
    # Half turns about axes between X and Y only flip Z, which the pulses show well enough.
    framed = any(abs(pulse.angle) != 180 for pulse in schedule.pulses)
    if framed:
        heights.append(0.5 + _FRAME_ROW * len(drawn))
    scale = timeline.Scale.of(schedule, drawn)
    figure = figures.new(scale.figure_width, sum(heights) + 0.6)
    palette = _palette(len(tracks))
    panels = figure.subplots(len(heights), 1, height_ratios=heights)
    _device(panels[0], device, places, palette[classes])
    numbers = np.array(schedule.qubits)
    labels = [_label(row, numbers[classes == row], track) for row, track in enumerate(drawn)]
    timeline.draw_pulses(panels[1], scale, drawn, labels, palette)
    if framed:
        timeline.draw_frames(panels[2], scale, drawn, palette)
    sizes = f"{plural(len(device), 'qubit')} in {plural(len(tracks), 'class')}, {plural(schedule.slots, 'slot')}"
    title = f"{schedule.recipe}: {sizes}"
    if len(drawn) < len(tracks):
        title += f" (the first {len(drawn)} classes are drawn)"
    if scale.crowded:
        title += " (the pulses are too many to draw apart)"
    figure.suptitle(title, parse_math=False)
    return figure


def _palette(count: int) -> Array:
    from matplotlib import colormaps

    pastels = np.array(
        [*colormaps["tab20"](range(1, 20, 2)), *colormaps["Set3"]([1, 0, 5, 6, 9, 11]), *colormaps["Set2"](range(8))]
    )
    return pastels[np.arange(count) % len(pastels)]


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
    if len(device) <= _MOST_LABELS:
        font = 9 if len(device) < 100 else 7
        for qubit, (x, y) in zip(device.qubits, places, strict=True):
            axes.text(x, y, str(qubit), ha="center", va="center_baseline", fontsize=font, clip_on=True)
    axes.set_aspect("equal", adjustable="datalim")
    # A few large circles need more room than many small ones.
    axes.margins(0.05, 0.08 if len(device) > _FEW_QUBITS else 0.2)
    axes.invert_yaxis()
    axes.set_axis_off()


def _label(row: int, qubits: Array, track: Track) -> str:
    members = ", ".join(f"q{qubit}" for qubit in qubits) if len(qubits) <= 3 else plural(len(qubits), "qubit")
    label = f"class {row} ({members})"
    if track.enter:
        label += "\nenter " + listing((pulse.rotation for pulse in track.enter), most=3)
    return label
