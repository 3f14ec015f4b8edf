"""Heat as a process: its unknowns, its steps, and what a run reports of it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from rootfem.errors import InputError, warn
from rootfem.parallel import on_all
from rootfem.physics.boundaries import Atmosphere, Boundary
from rootfem.physics.heat.conductivity import ThermalSoil
from rootfem.physics.heat.constants import WATER_CAPACITY
from rootfem.physics.heat.options import Heat
from rootfem.physics.heat.temperature import check_temperatures
from rootfem.physics.observations import OF_HEAT, Observations, Place
from rootfem.processes.base import Observable, Plan, Process, RunState, Schedule, SoilView, SoilWater
from rootfem.processes.heat.frost import Frost
from rootfem.processes.heat.frost_depth import FrostDepth
from rootfem.processes.heat.surfaces import Surfaces
from rootfem.processes.heat.transport import HeatFlow
from rootfem.processes.snow.process import SnowCover
from rootfem.scheme.initial import values_at
from rootfem.scheme.laws import POTENTIAL, THETA
from rootfem.scheme.resolution import NodalResolution
from rootfem.scheme.sampling import PlaceMeans
from rootfem.solve.laws import VALUE, Nodal
from rootfem.solve.layout import Block
from rootfem.tabular import CELSIUS, LENGTH, NONE, Amount, Array, Quantities

_ICE = POTENTIAL
"""As in heat.h."""
_INSTANT = 1e-7
"""A step under this share of the run is not judged, since a boundary's temperature may have jumped."""
_UNITS = {1: ("MJ/m²", 1e-2), 2: ("MJ/m", 1e-4), 3: ("MJ", 1e-6)}
"""By the power of length in an amount of water: the unit of heat, and such an amount in metres."""
_AMOUNT = Amount(NONE)


def heat_processes(heat: Any, boundaries: Mapping[str, Boundary], has_darcy: bool) -> list[Process]:
    """None without `heat`, and then no boundary may count on it."""
    if heat is None:
        for name, kind in boundaries.items():
            for key in ("heat_transfer", "temperature")[: 1 if isinstance(kind, Atmosphere) else 2]:
                if getattr(kind, key, None) is not None:
                    raise InputError(f"boundaries.{name}.{key}", "would have no effect without `heat`.")
        return []
    if not isinstance(heat, Heat):
        raise InputError("heat", "must be a Heat, such as Heat(initial=10).")
    if has_darcy:
        raise InputError("heat", "rides on the built-in Darcy term, so it cannot go with `darcy`.")
    return [HeatTransport(heat)]


class HeatTransport(Process):
    """Others may read its `temperatures`."""

    needs = (SnowCover,)
    dimensions: ClassVar = {"temperature": CELSIUS}

    def __init__(self, given: Heat) -> None:
        self._given = given

    def declare(self, plan: Plan) -> None:
        plan.liquid_sites |= self._given.frost or self._given.viscosity
        if self._given.dispersivity and plan.domain.dim > 1:
            raise InputError("heat.dispersivity", "is for columns alone.")

    def place(self, soil: SoilView) -> Mapping[str, Block]:
        self._medium = soil.medium
        self._soils = {field: ThermalSoil(field, law) for field, law in soil.laws.items()}
        return {"heat": soil.medium.block}

    def form_fields(self) -> Mapping[str, Callable[[], Any]]:
        def temperature() -> Any:
            soil = self._soil
            return soil.fields.nodal(VALUE, soil.domain.space, self._frost.rows[: soil.domain.size])

        return {"temperature": temperature}

    def attach(self, soil: SoilWater) -> None:
        self._soil, builder, soils = soil, soil.builder, list(self._soils.values())
        for name in {*OF_HEAT, "heat"} & {function.function.name for function in soil.fields.functions}:
            raise InputError(f"equations.{name}", "has the name of a field of `heat`. Choose another.")
        self._frost = Frost(soil, self._given, [one.residual for one in soils])
        snow = soil.find(SnowCover)
        self._surfaces = Surfaces(soil, snow.packs if snow else {})
        self._flow = HeatFlow(soil, self._frost, self._surfaces, soils, self._given.dispersivity)
        builder.terms.append(self._flow)
        builder.apart[builder.layout.own("heat")] = True
        builder.places["heat"] = lambda node: f"in the heat, {soil.medium.place(node)}"
        self._depth = FrostDepth(soil.domain) if soil.domain.dim == 1 and self._given.frost else None

    def assembled(self, soil: SoilWater) -> None:
        self._flow.struct.set(system=soil.builder.system.struct)
        domain, given = soil.domain, self._given.initial

        def initial() -> Array:
            points = domain.points[: domain.owned]
            values = values_at("heat.initial", 10.0 if given is None else given, points, domain.surface)
            return check_temperatures("heat.initial", values)

        self._frost.set_temperatures(soil.start, on_all(domain.comm, initial))

    def open(self, schedule: Schedule) -> None:
        self._until, self._starts = schedule.until, 0
        self._flow.c.tolerance, self._flow.c.steady = schedule.tolerance, not schedule.until
        if schedule.until and self._given.initial is None:
            raise InputError("heat.initial", "is missing. It is the soil's temperature at the start, in °C.")
        if not self._surfaces.names:
            if not schedule.until:
                raise InputError("heat", "has no steady state unless a boundary has a `temperature`.")
            warn("No boundary has a temperature, nor has the weather, so only the water moves any heat.")

    def start(self) -> None:
        """A steady solve calls it before the search, and again after it."""
        self._flow.start()
        self._starts += 1
        self._flow.solved_until = 0.0 if self._until or self._starts > 1 else -1.0

    def halfway(self) -> None:
        self._flow.halfway()

    def error(self, start: float, end: float, weight: float) -> float:
        return self._flow.error(weight) if end - start > _INSTANT * self._until else 0.0

    def accept(self, start: float, end: float, weight: float) -> None:
        self._flow.accept(start, end, weight)

    def checkpoint(self) -> dict[str, Array]:
        return self._flow.checkpoint()

    def restore(self, saved: Mapping[str, Array]) -> None:
        self._flow.restore(saved)

    def resume(self) -> None:
        self._flow.resume()

    def temperatures(self, nodal: Nodal) -> Array:
        """At the medium's nodes."""
        return nodal.values[VALUE, self._frost.rows]

    def _ice(self, nodal: Nodal) -> Array:
        return nodal.values[_ICE, self._frost.rows] / self._medium.volume

    def track(self, run: RunState) -> None:
        if self._depth:
            self._depth.follow(run, self._ice(run.stepper.now.nodal))

    def _lines(self) -> dict[tuple[str, ...], float]:
        """The balance so far, or that of a day in a steady state."""
        flow, size = self._flow, 1e-6 * WATER_CAPACITY * _UNITS[self._soil.domain.amount[0]][1]
        paths = [*(("outflow", name) for name in self._surfaces.names), ("carried",)]
        lines = dict(
            zip(paths, (size * (flow.totals if self._until else flow.rates())).tolist(), strict=True)
        )
        return lines | ({("storage_change",): size * flow.c.storage_change} if self._until else {})

    def row(self, run: RunState) -> Quantities:
        nodal, probes = run.stepper.now.nodal, self._soil.probes
        row: Quantities = {("heat", *path): (value + 0.0, _AMOUNT) for path, value in self._lines().items()}
        if probes.names:
            total = nodal.values[THETA]
            read = probes.of_sites(total - self._medium.liquid(nodal)), probes.of_sites(total)
            for name, values in zip(
                OF_HEAT, (probes.interpolate(self.temperatures(nodal)), *read), strict=True
            ):
                dimension = self.dimensions.get(name, NONE)
                row |= {("probes", probe, name): (value, dimension) for probe, value in values.items()}
        return row | ({("frost_depth",): (self._depth.of(self._ice(nodal)), LENGTH)} if self._depth else {})

    def summary(self, run: RunState) -> Quantities:
        c, lines = self._flow.c, self._flow.totals if self._until else self._flow.rates()
        moved = c.moved if self._until else max(np.abs(lines).sum(), c.moved)
        own = {
            "balance_error": (abs(lines.sum() + c.storage_change) / moved, NONE),
            "min_temperature": (c.coldest, CELSIUS),
            "max_temperature": (c.warmest, CELSIUS),
            "unit": (_UNITS[self._soil.domain.amount[0]][0] + "/d" * (not self._until), NONE),
        }
        if methods := dict.fromkeys(one.method for one in self._soils.values() if one.method):
            own["conductivity_method"] = " ".join(methods), NONE
        found = self.row(run) | {("heat", key): pair for key, pair in own.items()}
        return found | (self._depth.summary(run) if self._depth and self._until else {})

    steady = summary

    def samples(self, run: RunState) -> dict[str, Array]:
        nodal = run.stepper.now.nodal
        return {"temperature": self.temperatures(nodal).round(3), "ice": self._ice(nodal).round(5)}

    def fields(self, run: RunState) -> dict[str, Any]:
        nodal, medium = run.stepper.now.nodal, self._medium
        values = self.temperatures(nodal), self._ice(nodal), medium.water_contents(nodal) + self._ice(nodal)
        return {name: medium.function(name, own) for name, own in zip(OF_HEAT, values, strict=True)}

    def resolution(self) -> NodalResolution:
        def lines() -> dict[str, float]:
            """Heat comes and goes, so a net amount counts as no less than a share of all that has moved."""
            found = {".".join(path): value for path, value in self._lines().items()}
            size = 1e-6 * WATER_CAPACITY * _UNITS[self._soil.domain.amount[0]][1]
            return found | {"moved": size * self._flow.c.moved}

        def values() -> Array:
            return self.temperatures(self._soil.builder.system.nodal)

        return NodalResolution("temperature", "heat", values, self._medium, 1e-6, lines)

    def observe(self, observations: Observations) -> Observable | None:
        if observations.quantity not in OF_HEAT:
            return None

        def at(places: Sequence[Place]) -> Callable[[RunState], Array]:
            means = PlaceMeans(self._medium, places)
            if observations.quantity == "temperature":
                return lambda run: means.of_nodes(self.temperatures(run.stepper.now.nodal))
            return lambda run: means.of_sites(
                (nodal := run.stepper.now.nodal).values[THETA]
                - (observations.quantity == "ice") * self._medium.liquid(nodal)
            )

        return Observable(observations.quantity, at)
