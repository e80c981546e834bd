"""A simulation's results as a table, CSV and a figure."""

from typing import TYPE_CHECKING

import numpy as np

from ddlang.ir.diagnostics import plural

from ..plots import figures
from .model import Experiment
from .runner import Row, is_exact

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FLOOR = 1e-14
"""A smaller infidelity is rounding error, and a log scale leaves it out."""


def _constant(experiment: Experiment) -> list[str]:
    """The column of a swept constant."""
    sweep = experiment.sweep
    return [f"{sweep.name}_{sweep.unit}".rstrip("_")] if sweep and sweep.name != "slot" else []


def _by_recipe(rows: list[Row]) -> dict[str, list[Row]]:
    found: dict[str, list[Row]] = {}
    for row in rows:
        found.setdefault(row.point.recipe, []).append(row)
    return found


def as_csv(experiment: Experiment, rows: list[Row]) -> str:
    """Names are identifiers, so no cell needs quotes and none can be a spreadsheet's formula."""
    swept = _constant(experiment)
    lines = [["recipe", "slot_ns", "fidelity", "stderr", "q25", "q75", *(f"sweep_{name}" for name in swept)]]
    for row in (row for group in _by_recipe(rows).values() for row in group):
        numbers = [row.point.slot, row.fidelity, row.stderr, row.q25, row.q75] + [row.point.value] * len(swept)
        lines.append([row.point.recipe, *map(repr, numbers)])
    return "".join(",".join(line) + "\n" for line in lines)


def as_table(experiment: Experiment, rows: list[Row]) -> str:
    swept = _constant(experiment)
    lines = [["recipe", *swept, "slot_ns", "fidelity", "infidelity", "stderr", "q25", "q75"]]
    for row in (row for group in _by_recipe(rows).values() for row in group):
        place = [f"{value:g}" for value in [row.point.value] * len(swept) + [row.point.slot]]
        errors = [f"{max(0.0, 1 - row.fidelity):.2e}", f"{row.stderr:.1e}"]
        lines.append([row.point.recipe, *place, f"{row.fidelity:.6f}", *errors, f"{row.q25:.6f}", f"{row.q75:.6f}"])
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    body = ["  ".join(["", line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]) for line in lines]
    return "\n".join([f"simulation {_title(experiment)}", *body]) + "\n"


def _title(experiment: Experiment) -> str:
    engine = "exact propagators" if is_exact(experiment.points) else "stochastic trace"
    sizes = sorted({point.model.qubits for point in experiment.points})
    qubits = f"{sizes[0]} to " * (len(sizes) > 1) + plural(sizes[-1], "qubit")
    draws = plural(experiment.realizations, "draw")
    return f"{experiment.name}: {qubits}, {draws}, {engine}"


def draw(experiment: Experiment, rows: list[Row], log: bool) -> "Figure":
    """Means, with bands between the quartiles; without a sweep, one mark for each recipe."""
    figure, sweep, groups = figures.new(7.5, 4.4), experiment.sweep, _by_recipe(rows)
    axes, curves = figure.subplots(), []
    for index, group in enumerate(groups.values()):
        values = np.array([(row.fidelity, row.q25, row.q75) for row in group]).T
        mean, low, high = np.where(1 - values > _FLOOR, 1 - values, np.nan) if log else values
        places = [row.point.value if sweep else index for row in group]
        curves += axes.plot(places, mean, marker="osD^vP"[index % 6], markersize=7 - index % 6 * 0.8 if sweep else 8)
        if len(group) > 1:
            axes.fill_between(places, low, high, color=curves[-1].get_color(), alpha=0.2, linewidth=0)
        else:
            axes.vlines(places, low, high, color=curves[-1].get_color(), alpha=0.3, linewidth=14)
    if sweep:
        axes.set_xlabel(sweep.name + f" ({sweep.unit})" * bool(sweep.unit))
        figure.legend(curves, [f" {name}" for name in groups], loc="outside right center", frameon=False)
    else:
        axes.set_xticks(range(len(groups)), list(groups))
        axes.set_xlim(-0.5, len(groups) - 0.5)
    label = ("1 − fidelity" if log else "fidelity") + " (mean and quartiles)" * (experiment.realizations > 1)
    visible = any(1 - row.fidelity > _FLOOR for row in rows)
    axes.set(yscale="log" if log and visible else "linear", ylabel=label, title=_title(experiment))
    axes.grid(alpha=0.3)
    return figure
