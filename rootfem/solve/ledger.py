"""The water balance of a run. Its sums are in ledger.c."""

from collections.abc import Hashable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from rootfem.solve.native.library import Struct, doubles, library, member
from rootfem.solve.system import System
from rootfem.solve.terms import Stage
from rootfem.tabular import Array

BALANCE = 4e-7
"""The share of all water moved that may go unexplained."""
_SAVED = ("moved", "exchanged", "storage_change", "activity", "carried")


class Ledger:
    """`totals` holds each account's outflow so far, then each monitor's integral, in the order of `index`."""

    moved, exchanged, storage_change = member("moved"), member("exchanged"), member("storage_change")
    activity = member("activity")
    """The rate at which water moved in the last step."""
    carried = member("carried")

    def __init__(self, system: System, storage: Array, monitors: Iterable[Hashable]) -> None:
        self._system = system
        self.index = {name: k for k, name in enumerate([*system.accounts, *monitors])}
        self.accounts = slice(len(system.accounts))
        self._totals, self.initial_storage = np.zeros(len(self.index)), storage.copy()
        self.least_moved = 1e-8 * system.volume or 1e-300
        self._carry = np.zeros(len(storage))
        self.is_steady = False
        self._measured: float | None = None
        self.struct = Struct(
            "Ledger",
            system=system.struct,
            totals=self._totals,
            initial=self.initial_storage,
            carry=self._carry,
            balance=BALANCE,
        )
        self._enter = partial(library().enter_step, self.struct.c)

    @property
    def totals(self) -> Array:
        return self._totals.copy()

    @property
    def imbalance(self) -> float:
        return library().unexplained(self.struct.c)

    @property
    def balance_error(self) -> float:
        """Unexplained water over all water moved, or over `least_moved` if next to nothing moves."""
        return abs(self.imbalance) / max(self.moved, self.least_moved)

    def allow_for(self, rounding: float) -> None:
        """Water at rest moves only by the `rounding` of its flows, which cannot be told from an error."""
        if rounding > self.least_moved * BALANCE:
            self.least_moved = max(self.least_moved, min(rounding, 1e-12 * self._system.volume) / BALANCE)

    def through(self, values: Array) -> float:
        """All that passes through the accounts, in or out."""
        return library().through(self.struct.c, doubles(values))

    def measure_room(self, time: float) -> None:
        """Take the least and the most water that each row can hold at this time."""
        if self._measured is None or (self._system.room_varies and time != self._measured):
            least, most = self._system.storage_range(Stage(time))
            self.struct.set(least=least, most=most)
            self._measured = time

    def record(self, before: Any, after: Any, amounts: Any, time: float, dt: float) -> None:
        """Enter a step up to `time` that took the water from `before` to `after`. Arrays are C pointers."""
        self.measure_room(time)
        self._enter(before, after, amounts, len(self.index), dt)
        self._system.layout.check()

    def close_steady(self, rates: Array, rounding: float) -> None:
        """Make the totals those of one day in a steady state. Water at rest moves only by `rounding`."""
        self._totals[: len(rates)], self.is_steady = rates, True
        self.moved = max(self.through(rates), min(rounding, 1e-9 * self._system.volume) / BALANCE)

    def checkpoint(self) -> dict[str, Array]:
        export = self._system.layout.export
        saved = {name: np.array(getattr(self, name)) for name in (*_SAVED, "totals")}
        return saved | {"initial_storage": export(self.initial_storage), "carry": export(self._carry)}

    def restore(self, saved: Mapping[str, Array]) -> None:
        for name in _SAVED:
            setattr(self, name, float(saved[name]))
        self._totals[:] = saved["totals"]
        self.initial_storage[:] = self._system.layout.restore(saved["initial_storage"])
        self._carry[:] = self._system.layout.restore(saved["carry"])
