"""From a Problem to a Design: the group, and the time to spend in each of its cosets."""
