"""A short round trip through places whose distances are known."""

import numpy as np

from .arrays import Array


def shortest(distances: Array) -> list[int]:
    """The better of the given order and the nearest-neighbor order, each improved by 2-opt."""
    every, nearest = np.arange(len(distances)), [0]
    while len(nearest) < len(distances):
        nearest.append(int(np.where(np.isin(every, nearest), np.inf, distances[nearest[-1]]).argmin()))
    options = [_untangled(order, distances) for order in (every.copy(), np.array(nearest))]
    best: list[int] = min(options, key=lambda order: distances[order, np.roll(order, -1)].sum().round(6)).tolist()
    return best


def _untangled(order: Array, distances: Array) -> Array:
    """2-opt: reverse a stretch of the trip while that shortens it."""
    while True:
        following = np.roll(order, -1)
        legs = distances[order, following]
        gains = legs[:, None] + legs - distances[np.ix_(order, order)] - distances[np.ix_(following, following)]
        i, j = np.unravel_index(np.triu(gains, 1).argmax(), gains.shape)
        if i >= j or gains[i, j] < 1e-6:
            return order
        order[i + 1 : j + 1] = order[i + 1 : j + 1][::-1].copy()
