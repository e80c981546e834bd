"""The command line: thin, and the only place that prints or writes."""

import gc
import io
import sys

from ..ir.diagnostics import Error, error
from . import terminal


def main() -> None:
    # The compiler makes millions of small lists and no cycles among them; frequent collections would dominate.
    gc.set_threshold(200_000, 20, 20)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
    try:
        from .app import app

        app(prog_name="ddlang")
    except KeyboardInterrupt:
        terminal.stop()
    except Error as failure:
        terminal.fail(failure)
    except MemoryError:
        terminal.fail(error("too-large", "the machine ran out of memory"))
    except Exception as failure:
        message = f"{type(failure).__name__}: {failure}"
        terminal.fail(error("internal", message, None, "this is a bug: report it with the spec"))
