"""The budget that the Python interface returns."""

from typing import TYPE_CHECKING

from ..budget.blame import Account, Budget
from ..report import budgets
from . import calls

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class DrawnBudget(Budget):
    """A budget that prints as `ddlang budget` does, and draws itself in a notebook."""

    _account: Account

    def __init__(self, account: Account) -> None:
        super().__init__(**vars(account.budget))
        self._account = account

    def plot(self) -> "Figure":
        """What each source costs and where on the device, as a matplotlib figure."""
        from ..backends.plots.budgets import draw

        return draw([self._account])

    def __repr__(self) -> str:
        return budgets.as_text([self])

    def _repr_svg_(self) -> str | None:
        return calls.svg(self.plot)
