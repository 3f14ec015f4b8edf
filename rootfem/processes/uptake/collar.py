"""The one node through which a plant transpires, its stomata, and what is reported of its head."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from rootfem.errors import InputError
from rootfem.parallel import on_all
from rootfem.physics.arrays import at_heads
from rootfem.physics.soils.hysteresis import warn_if_starts_wetting
from rootfem.processes.base import RunState, SoilView, SoilWater
from rootfem.processes.uptake.salt import Salt
from rootfem.processes.uptake.sink import POTENTIAL_TRANSPIRATION, TRANSPIRATION, Uptake
from rootfem.processes.uptake.stomatal_limit import StomatalLimit
from rootfem.scheme.builder import SystemBuilder
from rootfem.scheme.laws import THETA
from rootfem.scheme.stress import DRIEST_UPTAKE
from rootfem.solve.laws import Nodal
from rootfem.solve.layout import Block
from rootfem.solve.switches import Withdrawal
from rootfem.solve.terms import Factor, Stage
from rootfem.tabular import LENGTH, TIME, Array, Quantities


def withdraw(
    builder: SystemBuilder,
    rows: Array,
    demand: Factor,
    limit_head: float,
    stomata: Any,
    field: str = "roots.stomata",
    account: Hashable = None,
    feeds: Hashable = None,
) -> Withdrawal:
    """Take the demand, as the stomata cut it, from a collar. `rows` holds that on the rank that owns it."""
    bound = builder.laws.unknown_at(rows, limit_head := max(limit_head, DRIEST_UPTAKE))
    supply = Withdrawal(rows, demand, lambda stage: bound, account, strict=True, feeds=feeds)
    builder.conditions.append(supply)
    if stomata is not None:
        heads = np.r_[np.geomspace(limit_head, max(1e-4 * limit_head, -1.0), 8000), 0.0]
        shares = on_all(builder.layout.comm, lambda: at_heads(stomata, heads))
        if not np.all((shares >= 0) & (shares <= 1 + 1e-9) & (np.diff(shares, prepend=0) > -1e-9)):
            raise InputError(field, "must give a share from 0 to 1 that never rises as the head falls.")
        if len(rows):
            builder.terms.append(
                StomatalLimit(supply, builder.laws.unknown_at(rows.repeat(len(heads)), heads), shares)
            )
    return supply


class Collar(Uptake):
    """Uptake that ends in one node, which supplies the demand for as long as its head can fall."""

    follows_motion = False

    def draw(
        self,
        builder: SystemBuilder,
        rows: Array,
        demand: Factor,
        limit_head: float,
        stomata: Any = None,
        account: Hashable = None,
    ) -> None:
        """`rows` holds that node on the rank that owns it."""
        feeds = None if account else TRANSPIRATION
        self._supply = supply = withdraw(
            builder, rows, demand, limit_head, stomata, account=account, feeds=feeds
        )
        builder.monitors[POTENTIAL_TRANSPIRATION] = demand
        builder.event = lambda: supply.limited

    def root_head(self, nodal: Nodal) -> float:
        raise NotImplementedError

    def track(self, run: RunState) -> None:
        head = run.tracked["root_head"] = self.root_head(run.stepper.now.nodal)
        run.tracked["min_root_head"] = min(head, run.tracked.get("min_root_head", head))

    def row(self, run: RunState) -> Quantities:
        return {("root_head",): (run.tracked["root_head"], LENGTH)}

    def summary(self, run: RunState) -> Quantities:
        return {
            ("stress_onset",): (run.stepper.event.time, TIME),
            ("min_root_head",): (run.tracked["min_root_head"], LENGTH),
        }


class _Dawns:
    """Makes the stepper land on each sunrise."""

    def __init__(self, sunrise: float) -> None:
        self.sunrise = sunrise

    def breaks(self, until: float) -> Array:
        return np.arange(self.sunrise, until)


class Stand(Collar):
    """Plants that cover the ground and share one collar. A subclass says where their roots are.

    `nodes`, `materials` and `volumes` are those of this rank's sites that hold roots.
    """

    nodes: Array
    materials: Array
    volumes: Array
    across: Array
    """The factor on K at each site."""
    salt_factor: Array | float = 1.0
    osmotic_head: Array | float = 0.0
    _spared = 1.0

    def place(self, soil: SoilView) -> Mapping[str, Block]:
        super().place(soil)
        warn_if_starts_wetting(soil.laws)
        self._area = getattr(self.roots, "area", None) or soil.domain.plan_area
        self._dawns = _Dawns(getattr(self.roots.demand, "sunrise", 0.25))
        return {"root": Block.shared(self.comm, 1)}

    def attach(self, soil: SoilWater) -> None:
        """Call it once the collar has its curve."""
        super().attach(soil)
        builder, self.curves, medium, roots = soil.builder, soil.curves, self.medium, self.roots
        medium.on_change.append(self._follow_factor)
        self._root = int(builder.layout.index["root"][0])
        self.rows, self.sites = medium.nodes[self.nodes], np.array(medium.sites)[self.materials, self.nodes]
        builder.places["root"] = lambda _: "in the root"
        demand = builder.follow("roots.demand", roots.demand, 0)
        if hasattr(roots.demand, "sunrise"):
            builder.forcings["dawns"] = self._dawns
        own = builder.layout.own("root")
        self.draw(
            builder,
            own,
            lambda stage: self._area * self._spared * demand(stage),
            roots.limit_head,
            roots.stomata,
        )
        builder.monitors[POTENTIAL_TRANSPIRATION] = lambda stage: self._area * demand(stage)

    def root_lengths(self, time: float) -> Array:
        """At each site."""
        raise NotImplementedError

    def root_shares(self, time: float) -> Array:
        lengths = np.bincount(self.nodes, self.root_lengths(time), self.medium.domain.owned)
        return lengths / (self.builder.layout.sum([lengths.sum()])[0] or 1.0)

    def rescale(self) -> None:
        """Set each site's conductance by `across` and `salt_factor`, and its soil's `osmotic_head`."""
        raise NotImplementedError

    def _follow_factor(self) -> None:
        self.across = self._across()
        self.rescale()

    def feel_salt(self, salt: Salt) -> None:
        """A factor cuts the demand by its mean over the roots, and moves the uptake to where it is higher."""
        super().feel_salt(salt)
        builder = self.builder

        def update(stage: Stage) -> None:
            factor, lengths = salt.factor(stage)[self.nodes], self.root_lengths(stage.time)
            spared, whole = builder.layout.sum([lengths.dot(factor), lengths.sum()])
            self._spared = spared / whole if whole else 1.0
            self.salt_factor, self.osmotic_head = np.maximum(factor, 1e-6), salt.head(stage)[self.nodes]
            self.rescale()

        update(Stage(0.0))
        builder.before_stage.append(update)

    def _across(self) -> Array:
        """Roots are taken to be upright, so water reaches them horizontally."""
        medium = self.medium
        factors = medium.node_factors(self.materials, self.nodes, horizontal=True)
        return np.array(medium.anisotropy)[self.materials] * factors

    def track(self, run: RunState) -> None:
        super().track(run)
        since = run.time - self._dawns.sunrise
        # The last step to end at or before a sunrise, which steps land on if the demand follows the daylight.
        day = float(np.ceil(since - 1e-9))
        if "day" not in run.tracked or abs(since - day) <= 1e-9:
            run.tracked["predawn_head"] = run.tracked["root_head"]
        elif day > run.tracked["day"] and not run.tracked["at_dawn"]:
            run.tracked["predawn_head"] = run.tracked["last_head"]
        run.tracked |= {
            "day": day,
            "at_dawn": float(abs(since - day) <= 1e-9),
            "last_head": run.tracked["root_head"],
        }

    def row(self, run: RunState) -> Quantities:
        return super().row(run) | {
            ("predawn_head",): (run.tracked["predawn_head"], LENGTH),
            ("mean_soil_head",): (self._mean_soil_head(run.stepper.now.nodal), LENGTH),
        }

    def _mean_soil_head(self, nodal: Nodal) -> float:
        """The one head at which the rooted soil would hold the water that it holds."""
        count = len(self.medium.materials)
        local = np.r_[
            np.bincount(self.materials, self.volumes, count),
            self.volumes.dot(nodal.values[THETA, self.sites]),
        ]
        *volumes, water = self.comm.allreduce(local)
        held = sum(volume * fields[THETA] for volume, fields in zip(volumes, self.curves.fields, strict=True))
        return float(min(np.interp(water, held, self.curves.heads), 0.0))
