"""Finding backends through their entry points."""

from typing import TYPE_CHECKING

from ddlang.ir.diagnostics import error, suggest

from .interface import Backend

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

_RESERVED = ("json", "csv", "qasm3", "qasm2", "ibm", "openpulse", "q1asm")
"""No plugin can take these names or their suffixes. Labs were free to use all others, so their plugins keep them."""


def _precedence(entry: "EntryPoint") -> tuple[int, str]:
    if not entry.module.startswith("ddlang."):
        return 1, entry.name
    return (0 if entry.name in _RESERVED else 2), entry.name


def _installed() -> dict[str, "EntryPoint"]:
    """In the order in which they may claim a name or a suffix."""
    from importlib.metadata import entry_points

    found: dict[str, EntryPoint] = {}
    for entry in sorted(entry_points(group="ddlang.backends"), key=_precedence):
        found.setdefault(entry.name, entry)
    return found


def find(name: str) -> Backend:
    installed = _installed()
    if name not in installed:
        raise error("unknown-name", f"there is no format `{name}`", None, suggest(name, installed))
    try:
        backend = installed[name].load()
    except Exception as failure:
        raise error(
            "bad-backend", f"the format `{name}` does not load: {failure!r}", None, "mend its package"
        ) from None
    if not isinstance(backend, Backend):
        raise error(
            "bad-backend", f"`{installed[name].value}` is not a `ddlang.backends.Backend`", None, "mend its package"
        )
    return backend


def for_suffix(suffix: str) -> Backend:
    for name in _installed():
        if suffix.lower() in (backend := find(name)).suffixes:
            return backend
    raise error("unknown-name", f"no format has the suffix `{suffix}`", None, "name the format with --to")
