"""The salinity that the roots feel during a step of the water, which is forecast from the last step."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rootfem.errors import InputError, check_choice
from rootfem.models.common.medium import Medium
from rootfem.physics.salinity import Salinity
from rootfem.solve.layout import Layout
from rootfem.solve.terms import Stage
from rootfem.tabular import Array

_HEAD_SCALE = 3000.0
"""A change in the osmotic head counts against this many cm, plus the osmotic head itself."""


class Salt:
    """Arrays are at the soil's own nodes. `initial` has each solute's concentration there at time 0."""

    def __init__(self, given: Salinity, medium: Medium, initial: Mapping[str, Array]) -> None:
        if not initial:
            raise InputError("roots.salinity", "would have no effect, as the model has no solutes.")
        self.given, self._owned = given, medium.domain.owned
        for name in given.weights:
            check_choice("roots.salinity.solute", name, initial)
        self._first: Any = sum(weight * initial[name] for name, weight in given.weights.items())
        self._layout = Layout(medium.domain.comm, {"soil": medium.block})
        self.root_shares: Any = None
        """Gives each node's share of the roots."""
        self.start()

    def start(self) -> None:
        self._time, self._c, self._trend = 0.0, self._first, np.zeros(self._owned)
        self._felt = self._first

    def _forecast(self, time: float) -> Array:
        if time <= self._time:  # the last step's end stays as it was solved
            return self._felt
        return np.maximum(self._c + (time - self._time) * self._trend, 0.0)

    def factor(self, stage: Stage) -> Array:
        return self.given.factor(self._forecast(stage.time))

    def head(self, stage: Stage) -> Array:
        """The osmotic one."""
        return (self.given.osmotic_head or 0.0) * self._forecast(stage.time)

    def _now(self, species: Mapping[str, Any]) -> Any:
        return sum(weight * species[name].c[: self._owned] for name, weight in self.given.weights.items())

    def missed(self, species: Mapping[str, Any], time: float) -> float:
        """By how much the forecast has missed the salt's effect on the roots, as a share of their uptake."""
        forecast, c = self._forecast(time), self._now(species)
        if self.given.osmotic_head is None:
            missed = np.abs(self.given.factor(forecast) - self.given.factor(c))
        else:
            missed = np.abs(forecast - c) / (c - _HEAD_SCALE / self.given.osmotic_head)
        return float(self._layout.sum([missed.dot(self.root_shares(time))])[0])

    def follow(self, species: Mapping[str, Any], time: float) -> None:
        c, self._felt = self._now(species), self._forecast(time)
        self._time, self._c, self._trend = time, c, (c - self._c) / (time - self._time)

    def checkpoint(self) -> dict[str, Array]:
        rows = [self._layout.export(values) for values in (self._c, self._trend, self._felt)]
        return {"salt": np.array(rows), "salt_time": np.array(self._time)}

    def restore(self, saved: Mapping[str, Array]) -> None:
        if "salt" not in saved:
            raise InputError("restart", "was saved by a model whose roots feel no salt.")
        self._time, (self._c, self._trend, self._felt) = (
            float(saved["salt_time"]),
            map(self._layout.restore, saved["salt"]),
        )
