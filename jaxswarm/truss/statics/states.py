"""States of self-stress that each involve few members, which makes the force method banded."""

import numpy as np

from jaxswarm.problem.space import Floats

_DEPENDENT = 1e-7  # what is left of a member's direction, of length about 1, once it is redundant
_WORST_CONDITION = 100.0


def local_states(compatibility: Floats, order: Floats) -> Floats | None:
    """(redundants, members), or None if they would cost accuracy.

    Members are added in the order of their dofs' places in `order`. Each one that is redundant
    is balanced by as short a stretch of those before it as possible: the turnback method.
    """
    places = np.where(compatibility != 0, np.argsort(order), -1)
    sequence = np.lexsort((places.sum(axis=1), places.max(axis=1)))
    rows, (members, dofs) = compatibility[sequence], compatibility.shape
    states, everything = [], _Span(dofs)
    for last, row in enumerate(rows):
        if everything.add(row):
            continue
        nearby, first = _Span(dofs), last
        while first and np.linalg.norm(nearby.outside(row)) > _DEPENDENT:
            first -= 1
            nearby.add(rows[first])
        state = np.zeros(members)
        state[sequence[first:last]] = np.linalg.lstsq(rows[first:last].T, -row, rcond=1e-10)[0]
        state[sequence[last]] = 1
        states.append(np.where(np.abs(state) > 1e-14, state, 0) / np.linalg.norm(state))
    found = np.array(states)
    if len(found) != members - dofs or np.abs(found @ compatibility).max() > 1e-13:
        return None
    return found if np.linalg.cond(found) < _WORST_CONDITION else None


class _Span:
    """An orthonormal basis that grows."""

    def __init__(self, size: int) -> None:
        self._rows, self._count = np.empty((size, size)), 0

    def outside(self, vector: Floats) -> Floats:
        basis = self._rows[: self._count]
        for _ in range(2):  # once loses orthogonality
            vector = vector - basis @ vector @ basis
        return vector

    def add(self, vector: Floats) -> bool:
        """Whether it was independent."""
        rest = self.outside(vector)
        if (length := np.linalg.norm(rest)) <= _DEPENDENT:
            return False
        self._rows[self._count], self._count = rest / length, self._count + 1
        return True
