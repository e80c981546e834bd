"""What a Schedule does to a Problem, worked out from its times, axes and angles alone.

Nothing here knows of groups or syndromes, and nothing here is shared with synthesis or scheduling.
"""

from .verdict import Outcome, Verdict, judge, measured_scale, width_leaves

__all__ = ["Outcome", "Verdict", "judge", "measured_scale", "width_leaves"]
