"""What was done to a circuit and what is left, as plain data and as text."""

from collections import Counter
from typing import Any

from ..ir.diagnostics import listing, plural
from .audit import Share
from .flow import Protected
from .recipe import Recipe


def report(result: Protected, left: dict[str, Share], recipe: Recipe) -> dict[str, Any]:
    """It holds only what JSON can, since it travels in the circuit's metadata."""
    skipped = [
        {"qubit": qubit, "start": window.start, "end": window.end, "reason": reason}
        for qubit, (window, pulses, reason) in result.windows
        if not pulses
    ]
    count, filled = result.pulses - result.stretched, len(result.windows) - len(skipped)
    warnings = _warnings(result, recipe)
    text = [f"ddlang: {plural(count, 'pulse')} in {filled:,} of {plural(len(result.windows), 'idle window')}"]
    if result.stretched:
        text.append(f"  {plural(result.stretched, 'more pulse')} placed by stretches, whose time is not counted below")
    text += [
        f"  {name}: {share.mean:.3g} is left while idle (at worst {share.worst:.3g}), {share.overall:.3g} with gates"
        for name, share in left.items()
    ]
    text += [f"  skipped {plural(n, 'window')}: {why}" for why, n in Counter(s["reason"] for s in skipped).items()]
    text += [f"  warning: {message}" for message in warnings]
    return {
        "pulses": result.pulses,
        "filled": filled,
        "skipped": skipped,
        "left": {name: share.mean for name, share in left.items()},
        "worst": {name: share.worst for name, share in left.items()},
        "overall": {name: share.overall for name, share in left.items()},
        "warnings": warnings,
        "summary": "\n".join(text),
    }


def _warnings(result: Protected, recipe: Recipe) -> list[str]:
    found = []
    for stretchy, consequence in (
        (False, "that time is neither protected nor counted"),
        (True, "what follows it gets no pulses, up to the next barrier across all qubits"),
    ):
        if names := dict.fromkeys(f"`{step.name}`" for step in result.untimed if (step.kind == "stretch") == stretchy):
            found.append(f"the length of {listing(names)} is not known, so {consequence}")
    unplayable: dict[str, set[int]] = {}
    shortened = Counter[str]()
    for qubit, (_, _, reason) in result.windows:
        if reason.startswith("the Target"):
            unplayable.setdefault(reason, set()).add(qubit)
        elif reason.startswith("too short") and recipe.fixed:
            shortened[reason] += 1
    found += [f"no pulses on qubits {listing(sorted(qubits))}: {why}" for why, qubits in unplayable.items()]
    asked = " and ".join(f"`{statement}`" for statement in recipe.fixed)
    return found + [f"{asked} not played as asked in {plural(n, 'window')}: {why}" for why, n in shortened.items()]
