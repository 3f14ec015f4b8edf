"""What Richards' equation needs from any model of root uptake, and the sink spread by a root density."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from rootfem.errors import InputError
from rootfem.parallel import on_all
from rootfem.physics.arrays import at_heads
from rootfem.physics.forcing import value_at
from rootfem.physics.plants.densities import TreeDensity, VrugtDensity, density_edges
from rootfem.physics.plants.stress import Feddes, SeasonalStress
from rootfem.processes.base import Plan, Process, RunState, SoilView, SoilWater
from rootfem.processes.interception.process import Interception
from rootfem.processes.uptake.salt import Salt
from rootfem.scheme.accounts import Account
from rootfem.scheme.builder import SystemBuilder
from rootfem.scheme.laws import HEAD, STRESS
from rootfem.scheme.plain_field import PlainField
from rootfem.scheme.quadrature import Quadrature
from rootfem.scheme.stress import add_stress, set_stress, stress_kinks
from rootfem.solve.laws import Curve, Nodal
from rootfem.solve.layout import Block
from rootfem.solve.terms import Linear, Nonlinear, Stage
from rootfem.tabular import Array

TRANSPIRATION = Account("transpiration", "Transpiration", solutes="TRANSPIRES", solute_line="uptake")
POTENTIAL_TRANSPIRATION = Account("potential_transpiration", "Potential transpiration")


class Uptake(Process):
    """No roots. A subclass adds unknowns and terms, under the account TRANSPIRATION, and its own outputs.

    Once it has its place, the demand of its `roots` allows for wet leaves.
    """

    accounts = TRANSPIRATION, POTENTIAL_TRANSPIRATION
    needs, follows_motion = (Interception,), True
    salt: Salt | None = None
    spreads_roots = True
    """Whether its `root_shares`, if it has any, are those of a density."""

    def __init__(self, roots: Any = None) -> None:
        self.roots = roots

    def place(self, soil: SoilView) -> Mapping[str, Block]:
        self.medium, self.comm = soil.medium, soil.domain.comm
        if leaves := soil.find(Interception):
            self.roots = leaves.roots
        return {}

    def attach(self, soil: SoilWater) -> None:
        self.builder = soil.builder

    @property
    def _osmotic(self) -> bool:
        return self.salt is not None and self.salt.given.osmotic_head is not None

    def feel_salt(self, salt: Salt) -> None:
        """Keep up with the salt, once all sites of the laws have been attached."""
        self.salt = salt

    @property
    def depth(self) -> Any:
        """How deep the roots reach, as a number or in time, if that is known."""
        return getattr(getattr(self.roots, "density", self.roots), "depth", None)

    def root_shares(self, time: float) -> Array:
        """Each own node's share of the roots."""
        raise NotImplementedError

    def potential(self, time: float) -> float:
        """The rate of potential transpiration."""
        monitors: Any = self.builder.monitors
        return sum(
            rate(Stage(time)) for one, rate in monitors.items() if one.kind == POTENTIAL_TRANSPIRATION.kind
        )

    def blur(self, time: float) -> float:
        """The relative error in a limited uptake, from cells that spread the roots into soil without any."""
        return 0.0

    def taken(self, nodal: Nodal, time: float) -> Array:
        """The rate at which the roots take water from each owned row, in the state that the system is at."""
        return self.builder.system.outflow(TRANSPIRATION)

    def fields(self, run: RunState) -> dict[str, Any]:
        medium, owned = self.medium, self.medium.domain.owned
        taken = self.taken(run.stepper.now.nodal, run.time)[:owned]
        return {"sink": PlainField(medium.domain, "sink", taken / medium.volume[:owned])}


class Sink(Uptake):
    """S = demand × b × α(h) / max(ω, compensation), with b the density scaled to a discrete sum of 1."""

    def declare(self, plan: Plan) -> None:
        plan.kinks += stress_kinks(self.roots.stress)

    def place(self, soil: SoilView) -> Mapping[str, Block]:
        super().place(soil)
        medium, roots = self.medium, self.roots
        self._quadrature = Quadrature(medium)
        self._area = roots.area or medium.domain.plan_area
        # A built-in density changes with its rooting depth alone; a user's may change in any way.
        self._depth = getattr(roots.density, "depth", lambda time: time)
        self._shares = self._share_out(0.0)
        if medium.moving:
            medium.on_change.append(self._follow_mesh)
        changes = callable(self._depth) or medium.moving
        self._nodes = np.arange(medium.domain.owned) if changes else np.flatnonzero(self._shares)
        self._shares = self._shares[self._nodes]
        self._shares_at = self._depth(0.0) if callable(self._depth) else None
        return {"stress_index": Block.shared(self.comm, 1)} if roots.compensation < 1 else {}

    def _follow_mesh(self) -> None:
        """The roots stay where they are."""
        self._quadrature, self._shares_at = Quadrature(self.medium), None
        if not callable(self._depth):
            self._shares = self._share_out(0.0)

    def _density(self, depth: Array, x: Array, time: float) -> Any:
        """A plant's roots that leave through a periodic side come back through the other."""
        density, periods = self.roots.density, self.medium.domain.periods
        if not (periods and isinstance(density, TreeDensity | VrugtDensity)):
            return density(depth, x, time)
        centre = np.r_[np.r_[density.centre, 0.0][: len(x)], 0.0]
        reach = max(density.radius, getattr(density, "radius_y", None) or 0)
        shifts = centre - periods.wrapped(centre) + periods.copies(reach) * periods.lengths
        return sum(density(depth, x + shift[:-1, None], time) for shift in shifts)

    def _share_out(self, time: float) -> Array:
        q, domain = self._quadrature, self.medium.domain
        depth: Any = getattr(self.roots.density, "depth", None)
        if on_all(domain.comm, lambda: value_at(depth, time) == 0 and value_at(self.roots.demand, time) == 0):
            return np.zeros(domain.owned)  # fallow
        edges = density_edges(self.roots.density, time)
        shares = q.integrate("roots.density", lambda depth, x: self._density(depth, x, time), edges)
        if not (total := domain.comm.allreduce(shares.sum())):
            # Roots too shallow for the mesh to see take their water from its surface nodes.
            points = domain.points[: domain.owned]
            depths = domain.surface.depth(points)
            at_nodes = self._density(np.where(depths < 1e-9, 0.0, depths), points[:, :-1].T, time)
            shares = at_nodes * self.medium.volume[: domain.owned]
            if not (total := domain.comm.allreduce(shares.sum())) > 0:
                raise InputError("roots.density", f"is zero all over the mesh at {time:g} d.")
        return shares / total

    def _current_shares(self, stage: Stage) -> Array:
        if callable(self._depth) and (key := self._depth(stage.time)) != self._shares_at:
            self._shares, self._shares_at = self._share_out(stage.time), key
        return self._shares

    def _salted_shares(self, stage: Stage) -> Array:
        shares = self._current_shares(stage)
        return shares if self.salt is None else shares * self.salt.factor(stage)[self._nodes]

    def root_shares(self, time: float) -> Array:
        return np.bincount(self._nodes, self._current_shares(Stage(time)), self.medium.domain.owned)

    def feel_salt(self, salt: Salt) -> None:
        super().feel_salt(salt)
        self.builder.stepwise.discard(self._spread)
        if not self._osmotic:
            return
        if self.roots.stress is None:
            raise InputError("roots.salinity.osmotic_head", "would have no effect without a stress function.")
        shifts, rows = self.builder.laws.shift_sink_factor(), self.medium.nodes[self._nodes]

        def update(stage: Stage) -> None:
            shifts[rows] = salt.head(stage)[self._nodes]

        update(Stage(0.0))
        self.builder.before_stage.append(update)

    def attach(self, soil: SoilWater) -> None:
        super().attach(soil)
        builder, rows = soil.builder, self.medium.nodes[self._nodes]
        demand = builder.follow("roots.demand", self.roots.demand, 0)
        builder.follow("roots.density.depth", self._depth)
        builder.monitors[POTENTIAL_TRANSPIRATION] = total = builder.stepwise.like(
            lambda stage: self._area * demand(stage), demand
        )

        def spread(stage: Stage) -> Array:
            return total(stage) * self._salted_shares(stage)

        self._spread = spread if callable(self._depth) else builder.stepwise.like(spread, total)
        if self.roots.compensation < 1:
            index = int(builder.laws.attach(builder.layout.index["stress_index"], Curve.identity())[0])
            builder.places["stress_index"] = lambda _: "in the roots' compensation"
            builder.terms.append(
                _Compensated(
                    rows,
                    index,
                    index < builder.layout.owned,
                    self._salted_shares,
                    total,
                    self.roots.compensation,
                )
            )
        else:
            builder.terms.append(Linear(rows, rows, STRESS, 1.0, spread, TRANSPIRATION))
        if isinstance(self.roots.stress, SeasonalStress):
            _add_stresses(builder, self.roots.stress, demand)
        else:
            add_stress(builder, "roots.stress", self.roots.stress, demand)

    def assembled(self, soil: SoilWater) -> None:
        if self.roots.compensation < 1:
            layout, s = soil.builder.layout, soil.start
            stress = soil.builder.laws.evaluate(layout.spread(s)).values[
                STRESS, self.medium.nodes[self._nodes]
            ]
            s[layout.own("stress_index")] = layout.comm.allreduce(self._salted_shares(Stage(0.0)).dot(stress))


def _add_stresses(builder: SystemBuilder, stress: SeasonalStress, demand: Callable[[Stage], float]) -> None:
    """Keep the field STRESS up with the season, and with the demand."""
    add_stress(builder, "roots.stress", stress)
    last: list[Any] = [None, None]

    def update(stage: Stage) -> None:
        law = stress.at(stage.time)
        rates = [demand(stage)] if isinstance(law, Feddes) else []
        if (now := [law, law.threshold(*rates) if rates else None]) != last:
            last[:] = now
            set_stress(builder, lambda heads: law(heads, *rates) if rates else at_heads(law, heads))

    builder.before_stage.append(update)


class _Compensated(Nonlinear):
    """Jarvis's sink. The stress index ω = Σ b α is an unknown of its own, which keeps the Jacobian sparse."""

    account = TRANSPIRATION

    def __init__(
        self,
        rows: Array,
        index: int,
        owner: bool,
        shares: Callable[[Stage], Array],
        demand: Callable[[Stage], float],
        critical: float,
    ) -> None:
        self._rows, self._index, self._owner = rows, index, float(owner)
        self._get_shares, self._get_demand, self._critical = shares, demand, critical

    def pattern(self) -> tuple[Array, Array]:
        rows, index = self._rows, np.full(len(self._rows), self._index)
        return np.r_[rows, rows, index, self._index], np.r_[rows, index, rows, self._index]

    def prepare(self, stage: Stage) -> None:
        self._shares, self._demand = self._get_shares(stage), self._get_demand(stage)
        self._scale = self._demand or 1e-12  # makes the index's equation a rate of water, like the others

    def add_residual(self, nodal: Nodal, residual: Array) -> float:
        self._omega = omega = nodal.values[HEAD, self._index]
        stressed = self._shares * nodal.values[STRESS, self._rows]
        self._gain = self._demand / max(omega, self._critical)
        self._uptake = self._gain * stressed
        residual[self._rows] += self._uptake
        residual[self._index] += self._scale * (self._owner * omega - stressed.sum())
        return self._uptake.sum()

    def jacobian(self, nodal: Nodal) -> Array:
        slopes = self._shares * nodal.slopes[STRESS, self._rows]
        by_index = self._uptake * (-1 / self._omega if self._omega > self._critical else 0.0)
        return np.concatenate(
            [self._gain * slopes, by_index, -self._scale * slopes, [self._scale * self._owner]]
        )
