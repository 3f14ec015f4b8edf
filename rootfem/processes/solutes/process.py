"""A model's solutes, as a process."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from rootfem.errors import InputError, check_choice, warn
from rootfem.geometry.domain import Domain
from rootfem.physics.boundaries import Boundary, Flux
from rootfem.physics.observations import CONCENTRATION, OF_HEAT, Observations, Place
from rootfem.physics.solutes.amounts import kilograms_per_hectare
from rootfem.physics.weather.irrigation import Irrigation
from rootfem.processes.base import Observable, Plan, Process, RunState, Schedule, SoilView, SoilWater
from rootfem.processes.heat.process import HeatTransport
from rootfem.processes.irrigation.process import Watering
from rootfem.processes.solutes.applications import Applications
from rootfem.processes.solutes.chemistry import Chemistry, SoluteParameters, check_solutes
from rootfem.processes.solutes.forecast import Forecast
from rootfem.processes.solutes.inflow import InflowConcentrations, check_inlets
from rootfem.processes.solutes.initial import InitialWater, starting_concentrations
from rootfem.processes.solutes.output import SoluteOutput
from rootfem.processes.solutes.resolution import SoluteResolution
from rootfem.processes.solutes.schedules import concentrations
from rootfem.processes.solutes.species import Species
from rootfem.processes.solutes.transport import SoluteTransport
from rootfem.processes.solutes.water_fluxes import WaterFluxes
from rootfem.processes.uptake.salt import Salt
from rootfem.processes.uptake.sink import Uptake
from rootfem.scheme.laws import THETA
from rootfem.scheme.pores import PoreDomain, matrix_of
from rootfem.scheme.sampling import PlaceMeans
from rootfem.solve.layout import Block
from rootfem.solve.linear.edge_matrix import EdgeMatrix
from rootfem.tabular import Array, Quantities


def solute_processes(
    domain: Domain,
    given: Any,
    bulk_density: Any,
    boundaries: Mapping[str, Boundary],
    irrigation: Mapping[str, Irrigation],
    roots: Any,
) -> list[Process]:
    """None if there are no solutes. Any input that names a solute is checked in either case."""
    solutes = check_solutes(given)
    parameters = SoluteParameters(domain, solutes, bulk_density)
    check_inlets(
        {k: kind for k, kind in boundaries.items() if isinstance(kind, Boundary)}, irrigation, solutes
    )
    for name in salinity.weights if (salinity := getattr(roots, "salinity", None)) else ():
        check_choice("roots.salinity.solute", name, solutes)
    return [Solutes(parameters)] if solutes else []


class Solutes(Process):
    """It comes after all whose forms may use the field `concentrations`."""

    needs, fewest_rows = (Uptake, Watering), 100

    def __init__(self, parameters: SoluteParameters) -> None:
        self._parameters = parameters

    def declare(self, plan: Plan) -> None:
        plan.region_kinds.append(self._parameters.kind)

    def place(self, soil: SoilView) -> Mapping[str, Block]:
        self._medium, medium, parameters = soil.medium, soil.medium, self._parameters
        wettest = [
            float((fields[THETA] + more)[-1])
            for fields, more in zip(soil.curves.fields, soil.curves.besides, strict=True)
        ]
        whole = {
            name: [parameters.chemistry(name, *pair) for pair in zip(medium.regions, wettest, strict=True)]
            for name in parameters.solutes
        }
        water = InitialWater(soil.curves, soil.heads, *soil.initial)
        self._initial = {
            name: starting_concentrations(f"solutes.{name}.initial", one.initial, medium, water, whole[name])
            for name, one in parameters.solutes.items()
        }
        self._forecast: Forecast | None = None
        return {}

    def form_fields(self) -> Mapping[str, Callable[[], Any]]:
        def functions() -> dict[str, Any]:
            self._forecast = Forecast(self._medium, self._initial)
            return self._forecast.functions

        return {"concentrations": functions}

    def attach(self, soil: SoilWater) -> None:
        self._uptake, self._salt = soil.find(Uptake) or Uptake(), None
        self._roots = self._uptake.roots
        if salinity := getattr(self._roots, "salinity", None):
            self._salt = Salt(salinity, soil.medium, self._initial, self._uptake.root_shares)
            self._uptake.feel_salt(self._salt)
        if self._forecast:
            soil.builder.before_stage.append(self._forecast.prepare)
        for name, kind in soil.boundaries.items():
            if isinstance(kind, Flux):
                self._warn_if_flux_evaporates(name, kind.inflow)

    def assembled(self, soil: SoilWater) -> None:
        builder, solutes, domain = soil.builder, self._parameters.solutes, soil.domain
        domains = [matrix_of(soil.medium, soil.curves, soil.flow, soil.domains), *soil.domains]
        chemistry = {
            name: [part for one in domains for part in self._chemistry(name, one, soil)] for name in solutes
        }
        diffuses = any(material["diffusion"] for listed in chemistry.values() for material in listed)
        fluxes = WaterFluxes(domains, builder, soil.outside, diffuses)
        matrix = EdgeMatrix(fluxes.network.layout, fluxes.network.ends, thin=domain.dim == 1)
        area = getattr(self._roots, "area", None) or domain.plan_area
        irrigators = watering.irrigators if (watering := soil.find(Watering)) else []
        waters = {one: concentrations(one, solutes) for one in irrigators}
        species: dict[str, Species] = {}
        for name, one in solutes.items():
            inflows = InflowConcentrations(
                name, one, builder, soil.boundaries, soil.outside.faces, waters, area
            )
            parent = species.get(one.parent or "")
            species[name] = Species(name, one, chemistry[name], fluxes, matrix, inflows, parent)
            self._warn_if_idle(species[name], chemistry)
        applied = {name: Applications(name, one, fluxes) for name, one in solutes.items() if one.applications}
        builder.forcings |= {one.field: one for one in applied.values()}
        heat = soil.find(HeatTransport)
        for name in (name for name, one in solutes.items() if one.q10 and not heat):
            raise InputError(f"solutes.{name}.q10", "would have no effect without `heat`.")
        for name in solutes.keys() & OF_HEAT if heat else ():
            raise InputError(f"solutes.{name}", "cannot be a solute's name, as `heat` has such a field.")
        temperatures = (lambda: heat.temperatures(builder.system.nodal)[: domain.owned]) if heat else None
        self._transport = transport = SoluteTransport(
            fluxes, species, self._initial, applied, self._uptake, self._salt, self._forecast, temperatures
        )
        builder.companions.append(transport)
        self._output = SoluteOutput(transport, soil.probes)
        limits = {name: min(material.isotherm.limit for material in own) for name, own in chemistry.items()}
        self._limits = {name: limit for name, limit in limits.items() if limit < np.inf}

    def _chemistry(self, name: str, pores: PoreDomain, soil: SoilWater) -> list[Chemistry]:
        given, medium = self._parameters.solutes[name], pores.medium
        if given.exchange_rate is not None and not soil.domains:
            raise InputError(f"solutes.{name}.exchange_rate", "needs a soil with macropores or still water.")
        if given.macropore_dispersivity is not None and not any(one.flow for one in soil.domains):
            raise InputError(f"solutes.{name}.macropore_dispersivity", "needs a soil with macropores.")
        return [
            self._parameters.chemistry(name, region, max(full / share, 1e-3), pores.name, share, sorbent)
            for region, full, share, sorbent in zip(
                medium.regions, pores.wettest, pores.shares, pores.sorbent, strict=True
            )
        ]

    def open(self, schedule: Schedule) -> None:
        self._transport.open(schedule.until, schedule.tolerance, schedule.date)

    def track(self, run: RunState) -> None:
        for name, limit in self._limits.items():
            if (most := self._transport.species[name].extremes()[1]) > limit:
                cause = f"falls or is not finite above c = {limit:.3g}, and the run reaches {most:.3g}."
                raise InputError(f"solutes.{name}.sorption", cause)

    def row(self, run: RunState) -> Quantities:
        return self._output.row(run.time)

    def summary(self, run: RunState) -> Quantities:
        return self._output.summary()

    def samples(self, run: RunState) -> dict[str, Array]:
        return self._output.concentrations()

    def fields(self, run: RunState) -> dict[str, Any]:
        return {name: self._medium.function(name, values) for name, values in self._output.fields().items()}

    def resolution(self) -> SoluteResolution:
        return SoluteResolution(self._transport, self._output)

    def observe(self, observations: Observations) -> Observable | None:
        """In the observations' own unit, if they have one."""
        if not observations.quantity.startswith(CONCENTRATION):
            return None
        known = {CONCENTRATION + name: one for name, one in self._transport.species.items()}
        one = known[check_choice("quantity", observations.quantity, known)]
        units = observations.unit, one.given.unit
        measured, own = map(kilograms_per_hectare, units)
        if all(units) and "-" not in units and units[0] != units[1] and not (measured and own):
            raise InputError(
                "unit", f"is {units[0]!r}, which cannot be turned into {one.name}'s, {units[1]!r}."
            )

        def at(places: Sequence[Place]) -> Callable[[RunState], Array]:
            means = PlaceMeans(self._medium, places)
            return lambda run: means.of_nodes(one.at_nodes())

        return Observable(one.name, at, own / measured if measured and own else 1.0)

    def _warn_if_flux_evaporates(self, name: str, inflow: Any) -> None:
        values = getattr(inflow, "values", 0.0 if callable(inflow) else inflow)
        if np.min(values) < 0:
            up, whole = (self._medium.areas(name, "", facing).sum() for facing in ("up", "any"))
            if self._medium.domain.comm.allreduce(up - 0.5 * whole) > 0:
                warn(
                    f"The flux out of {name!r} takes the solutes with it. If it is evaporation, which leaves "
                    "them behind, make that boundary an atmosphere."
                )

    def _warn_if_idle(self, one: Species, chemistry: Mapping[str, Sequence[Mapping[str, Any]]]) -> None:
        name, given = one.name, one.given

        def anywhere(solute: str, *keys: str) -> bool:
            return any(material[key] for material in chemistry[solute] for key in keys)

        if self._roots is None and given.active_uptake:
            raise InputError(f"solutes.{name}.active_uptake", "needs roots, whose density shares it out.")
        if given.parent and not anywhere(given.parent, "decay", "decay_sorbed"):
            warn(f"{name} has the parent {given.parent}, which does not decay.")
        present = self._medium.domain.comm.allreduce(bool(self._initial[name].any()))
        made = (
            given.parent
            or given.applications
            or anywhere(name, "production", "production_dissolved", "production_sorbed")
        )
        if not (present or made or one.inflows.brings):
            warn(f"There is no {name} in the soil, and nothing brings or makes any.")
