"""Output formats. Each is a `Backend`, found through the entry-point group `ddlang.backends`."""

from .interface import Backend, Job

__all__ = ["Backend", "Job"]
