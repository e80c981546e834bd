"""Writing files so that a failure leaves them as they were."""

import os
import shutil
from collections.abc import Mapping
from pathlib import Path

from ..ir.diagnostics import error


def write(contents: Mapping[Path, str | bytes]) -> None:
    """All files are first written beside their places, and only then moved there."""
    drafts: dict[Path, Path] = {}
    path = Path()
    try:
        for path, content in contents.items():
            data = content.encode() if isinstance(content, str) else content
            if path.exists() and not path.is_file():
                # A device or a pipe cannot be replaced; a folder gives its own error.
                path.write_bytes(data)
                continue
            target = path.resolve()
            target.parent.mkdir(parents=True, exist_ok=True)
            drafts[target] = target.with_name(f".{target.name}.{os.getpid()}.tmp")
            drafts[target].write_bytes(data)
            if target.exists():
                shutil.copymode(target, drafts[target])
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as failure:
        raise error("cannot-write", f"cannot write `{path}`: {failure.strerror}") from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
