"""The code families. Each builds its shortest member with a column for every color, for strings up to a weight.

A family promises nothing here: synthesis tries each member on the actual strings.
"""

from collections.abc import Callable

from ..ir.code import Code
from .bch import bch
from .caps import cap, doubled_cap
from .exchange import modified_projective, multiplicative
from .reed_muller import eulerian_reed_muller, punctured_reed_muller, reed_muller
from .spreads import spread

Family = Callable[[int, int], Code | None]

OF_THE_PAPER: dict[str, Family] = {
    "punctured_reed_muller": punctured_reed_muller,
    "reed_muller": reed_muller,
    "eulerian_reed_muller": eulerian_reed_muller,
    "modified_projective": modified_projective,
    "spread": spread,
    "doubled_cap": doubled_cap,
    "cap": cap,
    "bch": bch,
}
FAMILIES = OF_THE_PAPER | {"multiplicative": multiplicative}
