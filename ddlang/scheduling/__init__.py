"""From a Design to a Schedule: the order of frames, the signs, the mirror, and time."""
