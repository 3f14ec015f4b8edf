"""The depth to which a column is frozen."""

import numpy as np

from rootfem.geometry.domain import Domain
from rootfem.processes.base import RunState
from rootfem.tabular import LENGTH, Array, Quantities

_FROZEN = 0.02
"""The ice content from which soil counts as frozen."""


class FrostDepth:
    """That of the deepest frozen soil, or 0. All ranks call its methods."""

    def __init__(self, domain: Domain) -> None:
        self._comm, self._owned = domain.comm, domain.owned
        depths = domain.surface.top - self._whole(domain.points[:, 0])
        self._order = np.argsort(depths)
        self._depths = depths[self._order]

    def _whole(self, values: Array) -> Array:
        own = values[: self._owned]
        return own if self._comm.size == 1 else np.concatenate(self._comm.allgather(own))

    def of(self, ice: Array) -> float:
        """From the ice content at the nodes."""
        ice = self._whole(ice)[self._order]
        if not (frozen := np.flatnonzero(ice > _FROZEN)).size:
            return 0.0
        ends = slice(frozen[-1], frozen[-1] + 2)
        return float(np.interp(_FROZEN, ice[ends][::-1], self._depths[ends][::-1]))

    def follow(self, run: RunState, ice: Array) -> None:
        run.tracked["max_frost_depth"] = max(run.tracked.get("max_frost_depth", 0.0), self.of(ice))

    def summary(self, run: RunState) -> Quantities:
        return {("max_frost_depth",): (run.tracked["max_frost_depth"], LENGTH)}
