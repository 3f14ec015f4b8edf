"""An endless slope, which slips on a plane at some depth. Its column stands at right angles to the ground."""

import numpy as np

from rootfem.errors import InputError
from rootfem.physics.ground.stability import WATER, Stability
from rootfem.physics.plants.densities import DepthProfile
from rootfem.processes.base import SoilWater
from rootfem.processes.stability.ground_line import under_water
from rootfem.processes.stability.verticals import COHESION, FRICTION, HEADS, SATURATION, WEIGHT, Verticals
from rootfem.solve.laws import Nodal
from rootfem.tabular import LENGTH, NONE, Array, Columns, Quantities


class EndlessSlope:
    """`slip` is the depth of the least `factor`."""

    def __init__(self, soil: SoilWater, given: Stability) -> None:
        if soil.medium.gravity == 1:
            raise InputError("stability", "needs a slope: a section, or a column with an `inclination`.")
        for key in ["circle"] * bool(given.circle) + ["method"] * (given.method != "bishop"):
            raise InputError(
                f"stability.{key}", "would have no effect in a column, which is an endless slope."
            )
        if any(load.x is not None for load in given.surcharges):
            raise InputError("stability.surcharges", "take no `x` in a column, which is an endless slope.")
        self.verticals, self._given, self._cos = (
            Verticals(soil, given, np.zeros(1)),
            given,
            soil.medium.gravity,
        )
        self._probes, depths = soil.probes.depths, self.verticals.depths
        shallowest = given.shallowest or min(10.0, depths[-1] / 20)
        if shallowest > depths[-1]:
            raise InputError("stability.shallowest", "is deeper than the column.")
        self._shallowest, self._deep = shallowest, depths > shallowest
        highest = soil.domain.points[: soil.domain.owned, 0] == soil.domain.surface.top
        self._ponds = bool(soil.domain.comm.allreduce(under_water(soil)[highest].sum()))

    def _factors(self, depths: Array, values: Array | None = None) -> Array:
        """Where two soils meet, the lower one counts."""
        given, whole = self._given, self.verticals.values
        if values is None:
            values = np.column_stack(
                [np.interp(depths + 1e-9, self.verticals.depths, one) for one in whole.T]
            )
        head, roots = values[:, HEADS], given.root_cohesion
        load = values[:, WEIGHT] + self._cos * sum(one.pressure for one in given.surcharges)
        pond = WATER * max(whole[0, HEADS], 0.0) * self._ponds
        pore = WATER * head * np.where(head < 0, given.suction * values[:, SATURATION], 1.0)
        strength = values[:, COHESION] + (load * self._cos + pond - pore) * values[:, FRICTION]
        strength += roots(depths) if isinstance(roots, DepthProfile) else 0.0
        driving = load * np.sqrt(1 - self._cos**2)
        return np.maximum(strength, 0) / np.where(driving > 0, driving, np.nan)

    def _profile(self) -> tuple[Array, Array]:
        depths, first = self.verticals.depths[self._deep], np.array([self._shallowest])
        return np.r_[first, depths], np.r_[
            self._factors(first), self._factors(depths, self.verticals.values[self._deep])
        ]

    def judge(self, nodal: Nodal, step: int | None) -> None:
        depths, factors = self._profile()
        self.factor, self.slip = float(factors.min()), [float(depths[factors.argmin()])]

    def doubt(self, slip: list[float]) -> None:
        """The base of a column is a slip plane like any other."""

    def described(self, slip: list[float], prefix: str = "") -> Quantities:
        return {("stability", f"{prefix}depth"): (slip[0], LENGTH)}

    def row(self) -> Quantities:
        factors = self._factors(np.array(list(self._probes.values()), float)).tolist()
        return {
            ("probes", name, "factor_of_safety"): (f, NONE)
            for name, f in zip(self._probes, factors, strict=True)
        }

    def tables(self) -> dict[str, Columns]:
        depths, factors = self._profile()
        return {"stability": {"depth": (depths, LENGTH), "factor_of_safety": (factors, NONE)}}

    def checkpoint(self) -> dict[str, Array]:
        return {}

    def restore(self, saved: object) -> None:
        """It remembers nothing."""
