"""Forcing that holds between jumps, such as a day's weather, so that a stage need not look it up again."""

import math
from bisect import bisect_left
from collections.abc import Iterable

from rootfem.solve.terms import Factor


class Spells:
    """The spells between some `jumps`. Each begins just after one jump, and ends with the next."""

    def __init__(self, jumps: Iterable[float]) -> None:
        self._ends = [-math.inf, *jumps, math.inf]
        self._after = self._until = math.nan

    def entered(self, time: float) -> bool:
        """Whether the time lies in another spell than the last one that was asked about."""
        if self._after < time <= self._until:
            return False
        k = bisect_left(self._ends, time)
        self._after, self._until = self._ends[k - 1] * (1 + 5e-14), self._ends[k]
        if not self._after < time:  # within rounding of a jump, so a value may be the one before it
            self._until = math.nan
        return True


class Stepwise(set[Factor]):
    """The factors that change only at the `jumps`. Any other is taken anew at every stage."""

    def __init__(self) -> None:
        super().__init__()
        self.jumps: set[float] = set()

    def like[F: Factor](self, factor: F, *parts: Factor) -> F:
        """Return a factor that depends on the stage only through its `parts`, and hold it if they all are."""
        if self.issuperset(parts):
            self.add(factor)
        return factor
