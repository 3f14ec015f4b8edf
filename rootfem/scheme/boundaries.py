"""Turns boundary conditions into terms and conditions."""

import inspect
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from rootfem.errors import InputError, warn
from rootfem.parallel import on_all
from rootfem.physics.boundaries import (
    DRIEST_HEAD,
    Atmosphere,
    Boundary,
    Flux,
    FreeDrainage,
    Head,
    OpenWater,
    SeepageFace,
    WaterTable,
)
from rootfem.physics.forcing import Forcing
from rootfem.physics.groundwater import Aquifer, DeepDrainage, Drains
from rootfem.physics.maths import is_symbolic
from rootfem.physics.weather.interception import Canopy
from rootfem.scheme.accounts import OUTFLOW, Account
from rootfem.scheme.builder import SystemBuilder
from rootfem.scheme.groundwater import Outlet
from rootfem.scheme.laws import CONDUCTIVITY, HEAD, PRESSURE
from rootfem.scheme.medium import Medium
from rootfem.scheme.open_water import open_water
from rootfem.solve.assembly import largest
from rootfem.solve.switches import Fixed, Intermittent, Overflow, Withdrawal
from rootfem.solve.terms import Factor, Linear, Nonlinear, Source, Stage
from rootfem.tabular import Array

_AT_GROUND = Account("", "", on_boundary=True, soaks_in=True, meets="AT_POND")
RAIN = replace(_AT_GROUND, kind="rain", label="Rain", gain=True)
RUNOFF = replace(_AT_GROUND, kind="runoff", label="Runoff", solute_line="runoff")
INTERCEPTION = replace(_AT_GROUND, kind="interception", label="Interception", solutes="TURNS_BACK")
EVAPORATION = Account(
    "evaporation", "Evaporation", on_boundary=True, solutes="EVAPORATES", meets="AT_POND_IF_ANY"
)
POTENTIAL_EVAPORATION = Account("potential_evaporation", "Potential evaporation")

Drainage = Callable[[str, Hashable], Nonlinear] | None
"""Makes the term for free drainage through a boundary, under an account, where it is not just K."""


@dataclass(frozen=True)
class BoundaryData:
    """What the boundaries have made of this rank's own nodes."""

    held: Array
    """Whether a node's head is given."""
    ponds: Array
    """The plan area on which a node stores a pond."""
    open_area: float
    """The whole plan area under the atmosphere."""
    faces: dict[str, "BoundaryPatch"]
    subgrid: list[int] = field(default_factory=list)
    """Rows around which a process makes up for what the cells miss of the flow."""


def add_boundaries(
    builder: SystemBuilder,
    medium: Medium,
    boundaries: Mapping[str, Boundary],
    drainage: Drainage = None,
    heads: Array | None = None,
    absent: Array | None = None,
    account: Callable[[str], Account] = OUTFLOW.at,
) -> BoundaryData:
    """A node shared by two boundaries takes the flows of both, unless one holds its head: then the last.

    `heads` are those at the start, and nodes that are `absent` take no condition. `account` gives each
    boundary's own.
    """
    held = np.zeros(medium.domain.owned, dtype=bool) if absent is None else absent.copy()
    for name, condition in boundaries.items():
        if not isinstance(condition, Boundary):
            raise InputError(f"boundaries.{name}", f"must be a condition such as Head(0), not {condition!r}.")
    holding = [name for name, kind in boundaries.items() if isinstance(kind, Head | WaterTable | OpenWater)]
    conditions, open_area = [], 0.0
    given, faces = held.copy(), {}
    for name in [*reversed(holding), *(name for name in boundaries if name not in holding)]:
        face = faces[name] = BoundaryPatch(builder, medium, name, held, heads)
        conditions += face.add(boundaries[name], drainage, account(name))
        face.holds_head = name in holding
        held[face.nodes] |= face.holds_head
        given[face.nodes[face.free]] |= (
            isinstance(boundaries[name], Head | WaterTable)
            and getattr(boundaries[name], "holds", None) is None
        )
        open_area += face.open_area
    # Evaporation must be in the residual before the overflow takes what is left.
    builder.conditions += sorted(conditions, key=lambda condition: not isinstance(condition, Withdrawal))

    def ponds() -> Array:
        return sum(
            (np.bincount(one.nodes, one.pond_areas, len(held)) for one in faces.values()), np.zeros(len(held))
        )

    return BoundaryData(given, medium.following(ponds), open_area, faces)


def holding_head(builder: SystemBuilder, rows: Array, head: Factor) -> Factor:
    """The unknowns that give the rows a head, worked out again only when it changes."""
    last: list[Any] = [np.nan, None]

    def unknowns(stage: Stage) -> Array:
        value = head(stage)
        if not isinstance(value, float) or value != last[0]:
            last[:] = value if isinstance(value, float) else np.nan, builder.laws.unknown_at(rows, value)
        return last[1]

    return builder.stepwise.like(unknowns, head)


class BoundaryPatch:
    """One boundary. `free` marks those of its own `nodes` that no other boundary holds."""

    def __init__(
        self, builder: SystemBuilder, medium: Medium, name: str, held: Array, heads: Array | None
    ) -> None:
        self.builder, self.medium, self.name, self.field = builder, medium, name, f"boundaries.{name}"
        areas = medium.areas(name, self.field)
        self.nodes = np.flatnonzero(areas)
        self.areas, self.rows = areas[self.nodes], medium.nodes[self.nodes]
        if medium.moving:
            self.areas = medium.following(lambda: medium.areas(name, self.field)[self.nodes])
        self.free = ~held[self.nodes]
        self.start = np.empty(0) if heads is None else heads[self.nodes[self.free]]
        self.pond_areas, self.open_area = np.zeros(len(self.nodes)), 0.0
        self.holds_head = False
        self.canopy: Canopy | None = None
        self.outlet: Outlet | None = None
        self.gain: Factor = lambda stage: 0.0
        """The net water that an atmosphere offers, per plan area."""
        self._shelters: list[Callable[[float], float]] = []
        self.from_rain: dict[str, Callable[[Factor], Factor]] = {}
        """For the kinds of account whose water was rain: what turns the rain's concentration into theirs."""

    def offer(self, more: Factor) -> None:
        """Count a further rate in `gain`."""
        before = self.gain
        self.gain = lambda stage: before(stage) + more(stage)

    def shelter(self, factor: Callable[[float], float]) -> None:
        """Cut the atmosphere's evaporation by a factor in time."""
        self._shelters.append(factor)
        self.builder.stepwise.discard(self._demand)

    def add(self, condition: Boundary, drainage: Drainage, account: Account) -> list[Any]:
        """Add the terms, and return the conditions."""
        builder, free = self.builder, self.rows[self.free]
        following = self.medium.following
        if getattr(condition, "evaporates", False):
            account = replace(account, solutes="EVAPORATES")
        match condition:
            case Head(head):
                value = self._varying("head", head, self.nodes[self.free], DRIEST_HEAD)
                if condition.holds is None:
                    return [Fixed(free, holding_head(builder, free, value), account)]
                holds = builder.follow(f"{self.field}.holds", condition.holds, 0)
                inflow = self._varying("inflow", condition.inflow or 0.0, self.nodes)
                builder.terms.append(Source(self.rows, following(lambda: -self.areas), inflow, account))
                return [Intermittent(free, holding_head(builder, free, value), account, holds)]
            case WaterTable(depth) | OpenWater(depth):
                below = self._depths(self.nodes[self.free])
                level = builder.follow(f"{self.field}.depth", depth)
                if isinstance(condition, OpenWater):
                    return open_water(builder, free, below, level, account)
                return [Fixed(free, holding_head(builder, free, lambda stage: below - level(stage)), account)]
            case Flux(inflow):
                builder.terms.append(
                    Source(
                        self.rows,
                        following(lambda: -self.areas),
                        self._varying("inflow", inflow, self.nodes),
                        account,
                    )
                )
            case FreeDrainage() if drainage:
                self._check_facing("down", "free drainage")
                builder.terms.append(drainage(self.name, account))
            case FreeDrainage():
                self._check_facing("down", "free drainage")
                builder.terms += [self._free_drainage(m, account) for m in self.medium.materials]
            case SeepageFace(head):
                return [Overflow(free, builder.laws.unknown_at(free, head), account)]
            case Aquifer(depth, resistance):
                below, leakance = self._depths(self.nodes), following(lambda: self.areas / resistance)
                level = builder.follow(f"{self.field}.depth", depth)
                builder.terms += [
                    Linear(self.rows, self.rows, HEAD, leakance, self._anew, account),
                    Source(self.rows, following(lambda: -leakance * below), lambda stage: 1.0, account),
                    Source(self.rows, leakance, level, account),
                ]
            case Drains() | DeepDrainage():
                if self.medium.moving:
                    raise InputError(self.field, "is of a type that needs a column which stays as it is.")
                self.outlet = Outlet(self.medium, builder.laws, condition, self.field, account)
                self._check_facing("down", "this type")
                builder.terms.append(self.outlet)
            case Atmosphere():
                return self._atmosphere(condition)
        return []

    @property
    def _anew(self) -> Factor | None:
        """The factor of a linear term whose weights follow the mesh."""
        return (lambda stage: 1.0) if self.medium.moving else None

    def _depths(self, nodes: Array) -> Array:
        return self.medium.following(lambda: self.medium.domain.surface.top - self.medium.points[nodes, -1])

    def _free_drainage(self, material: int, account: Account) -> Linear:
        medium = self.medium
        drained = partial(medium.free_drainage, self.name, self.field, material)
        areas = drained()
        nodes = self.nodes if medium.is_live else np.flatnonzero(areas)
        rows, sites, weights = medium.nodes[nodes], medium.sites[material][nodes], areas[nodes]
        if not medium.is_live:
            return Linear(rows, sites, CONDUCTIVITY, weights, account=account)
        medium.on_change.append(lambda: np.copyto(weights, drained()[nodes]))
        return Linear(rows, sites, CONDUCTIVITY, weights, lambda stage: 1.0, account)

    def _check_facing(self, facing: str, what: str) -> Array:
        areas = self.medium.areas(self.name, self.field, facing)[self.nodes]
        plan, whole = self.medium.domain.comm.allreduce(np.array([areas.sum(), self.areas.sum()]))
        if plan < 1e-9 * whole:
            raise InputError(self.field, f"{what} needs a boundary that faces {facing}.")
        return areas

    def _atmosphere(self, air: Atmosphere) -> list[Any]:
        builder, free = self.builder, self.rows[self.free]
        following = self.medium.following
        plan = following(lambda: self._check_facing("up", "the atmosphere"))
        rain = builder.follow(f"{self.field}.weather.rain", air.weather.rain, 0)
        potential = builder.follow(f"{self.field}.weather.evaporation", air.weather.evaporation, 0)

        def evaporation(stage: Stage) -> float:
            rate = potential(stage)
            for shelter in self._shelters:
                rate *= shelter(stage.time)
            return rate

        self.plan, self.gain = plan, lambda stage: rain(stage) - evaporation(stage)
        driest = holding_head(
            builder, free, builder.follow(f"{self.field}.min_head", air.min_head, DRIEST_HEAD)
        )
        drying = following(lambda: plan[self.free])
        area = following(lambda: np.array(self.medium.domain.comm.allreduce(float(drying.sum()))))
        builder.terms.append(Source(self.rows, following(lambda: -plan), rain, RAIN.at(self.name)))
        if air.weather.interception:
            self.canopy = Canopy(air.weather)
            caught = builder.follow(f"{self.field}.weather.interception", self.canopy.rate, 0)
            builder.forcings[f"{self.field}.weather.leaf_area_index"] = air.weather.leaf_area_index
            builder.terms.append(Source(self.rows, plan, caught, INTERCEPTION.at(self.name)))
            self.offer(lambda stage: -caught(stage))
        builder.monitors[POTENTIAL_EVAPORATION.at(self.name)] = builder.stepwise.like(
            lambda stage: float(area) * potential(stage), potential
        )
        self._demand = builder.stepwise.like(lambda stage: drying * evaporation(stage), potential)
        self.open_area = self.medium.domain.comm.allreduce(float(plan.sum()))
        deepest = largest(self.medium.domain.comm, self.start)
        if deepest > air.max_ponding + 1e-6:
            warn(
                f"At the start, up to {deepest:.4g} cm of water stand on {self.name!r}, whose max_ponding is "
                f"{air.max_ponding:g} cm. The rest runs off at once."
            )
        if air.max_ponding > 0 or deepest > 1e-6:
            self.pond_areas = plan
            builder.storage.append(Linear(self.rows, self.rows, PRESSURE, plan, self._anew))
        return [
            Withdrawal(free, self._demand, driest, EVAPORATION.at(self.name)),
            Overflow(free, builder.laws.unknown_at(free, air.max_ponding), RUNOFF.at(self.name)),
        ]

    def _varying(self, key: str, value: Forcing, nodes: Array, least: float = -np.inf) -> Factor:
        return varying(
            self.builder,
            f"{self.field}.{key}",
            value,
            self.medium.following(lambda: self.medium.points[nodes].T),
            least,
        )


def varying(builder: SystemBuilder, field: str, value: Forcing, x: Array, least: float = -np.inf) -> Factor:
    """A value that depends on time, or on time and on the place, which is a column of `x`."""
    if not callable(value) or is_symbolic(value) or not takes_position(value):
        return builder.follow(field, value, least)
    builder.forcings[field] = value

    def at(time: float) -> Array:
        values = np.broadcast_to(np.asarray(value(time, x), dtype=float), x.shape[1])
        if not np.all((values >= least) & np.isfinite(values)):
            drier = ", or drier than any soil," * bool(least > -np.inf)
            raise InputError(field, f"is not finite{drier} somewhere at {time:g} d.")
        return values

    return lambda stage: on_all(builder.layout.comm, lambda: at(stage.time))


def takes_position(function: Callable[..., Any]) -> bool:
    """Whether it is f(t, x), and not f(t)."""
    try:
        inspect.signature(function).bind(0.0)
    except TypeError:
        return True
    except ValueError:  # a built-in without a signature
        pass
    return False
