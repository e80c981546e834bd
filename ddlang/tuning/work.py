"""The search's budget."""

CALL = 4.0
"""The steps that a call into numpy takes, whatever it does."""


class Work:
    """Steps of work, each about a microsecond. They are counted and not timed, so every run gives the same result."""

    def __init__(self) -> None:
        self.steps = 0.0
