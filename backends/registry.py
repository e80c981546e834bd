"""Finding backends through their entry points."""

from typing import TYPE_CHECKING

from ddlang.ir.diagnostics import error, suggest

from .interface import Backend

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint


def _installed() -> dict[str, "EntryPoint"]:
    """ddlang's own formats first: a plugin cannot take their names or suffixes."""
    from importlib.metadata import entry_points

    found: dict[str, EntryPoint] = {}
    for entry in sorted(
        entry_points(group="ddlang.backends"), key=lambda e: (not e.module.startswith("ddlang."), e.name)
    ):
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
