"""Events that a stepper locates: triggers, which change the forcing, and the first time of a condition."""

import math
from collections.abc import Callable
from typing import Protocol

from rootfem.solve.laws import Nodal

JUST_AFTER = 1 + 1e-11


class Trigger(Protocol):
    """Fires whenever its margin falls to 0 while it is armed. All ranks call its methods together."""

    def armed(self, time: float) -> bool: ...

    def margin(self, nodal: Nodal, time: float) -> float:
        """What is left above its threshold, as a share."""

    def fire(self, nodal: Nodal, time: float) -> bool:
        """Change the forcing from this time on, and say whether it did."""

    def next_change(self, time: float) -> float:
        """When it is next armed or disarmed, or its forcing next jumps."""


class EventSearch:
    """Bisects the steps that reach an event, to a relative `precision`.

    `happened()` says whether the state just solved is past the event.
    """

    def __init__(self, happened: Callable[[], bool], precision: float) -> None:
        self._happened, self._precision = happened, precision
        self.time = 0.0 if happened() else None
        self.before = math.inf
        """A time that a rejected step found to be past the event."""

    def _close_enough(self, start: float) -> bool:
        return self.before - start <= max(self._precision * self.before, 1e-10)

    def longest_step(self, start: float) -> float:
        if self.before == math.inf:
            return math.inf
        return (self.before - start) / (1 if self._close_enough(start) else 2)

    def overshot(self, start: float, end: float) -> bool:
        """Whether the step just solved must be taken again, shorter."""
        if self.time is not None:
            return False
        if not self._happened():
            if end >= self.before:  # shorter steps have put it off
                self.before = math.inf
            return False
        self.before = end
        if not self._close_enough(start):
            return True
        self.time, self.before = end, math.inf
        return False
