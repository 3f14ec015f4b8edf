"""Discretises the soil water on one mesh, and has each process add its part."""

import copy
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from rootfem.errors import InputError, SolverError, check_choice, collect_warnings
from rootfem.geometry.domain import Domain, check_names
from rootfem.models.run.problem import Problem
from rootfem.parallel import on_all
from rootfem.physics.boundaries import Boundary, Flux, Steady
from rootfem.physics.soils.hysteresis import starting_curve
from rootfem.physics.soils.plausible import warn_if_units_are_odd
from rootfem.processes.base import Plan, Process, Schedule, SoilView, SoilWater, in_order, overriding
from rootfem.processes.pores.space import PoreSpace
from rootfem.scheme.boundaries import add_boundaries
from rootfem.scheme.builder import SystemBuilder
from rootfem.scheme.curves import SoilCurves
from rootfem.scheme.darcy import EdgeLaw, RemadeFlow
from rootfem.scheme.fields import Fields, UserTerm
from rootfem.scheme.heterogeneity import ConductivityFactor
from rootfem.scheme.inclined import gravity_along
from rootfem.scheme.initial import Initial, starting_heads
from rootfem.scheme.laws import HEAD, PRESSURE, THETA
from rootfem.scheme.medium import Medium
from rootfem.scheme.motion import Motion, MovingMesh
from rootfem.scheme.own_darcy import OwnDarcy
from rootfem.scheme.probes import Positions, Probes
from rootfem.scheme.transfer import Transfer, on_first_mesh
from rootfem.scheme.unknowns import add_unknown, block_of, solver_options
from rootfem.scheme.watch import Watch
from rootfem.solve.assembly import largest
from rootfem.solve.stepper import Stepper
from rootfem.solve.terms import Linear, Stage
from rootfem.tabular import Array

_LARGEST_DIRECT = {1: np.inf, 2: 3000, 3: 500}
_LARGEST_DIRECT_WITH_EQUATIONS = {1: np.inf, 2: np.inf, 3: 30_000}


@dataclass(frozen=True)
class Inputs:
    """What a model is made from. `domain` is the one that the user gave."""

    domain: Domain
    soil: Any
    boundaries: Mapping[str, Boundary]
    processes: Sequence[Process] = ()
    start: tuple[Initial, Initial] = (None, None)
    probes: Positions = None
    darcy: UserTerm | None = None
    factor: Any = None
    inclination: float = 0.0
    petsc_options: Mapping[str, Any] | None = None
    motion: Motion | None = None
    drawn: Domain | None = None
    """The user's own, on which their forms are written, if `domain` is only the soil of it."""


class SoilProblem(Problem):
    """On the given domain, or on another. A finer one has the `origins` of its cells in the given one.

    If it `shows_own_mesh`, its fields are not brought back to the given one. With a motion, `domain` is a
    moving copy of the `reference`.
    """

    shows_own_mesh = False

    def __init__(
        self, given: Inputs, domain: Domain | None = None, origins: Array | None = None, refinements: int = 0
    ) -> None:
        self.given, self.reference, self.origins = given, domain or given.domain, origins
        self._moving = MovingMesh(self.reference, given.motion) if given.motion else None
        self.domain = self._moving.domain if self._moving else self.reference
        self.remake = partial(type(self), given, domain, origins, refinements)
        self.processes = in_order([copy.copy(one) for one in given.processes])
        drawn = given.drawn or given.domain
        transfer = None if self.domain is drawn else Transfer(drawn, self.domain)
        self._plan = Plan(self.domain, transfer, refinements)
        with collect_warnings(list(self.domain.warnings)) as self.warnings:
            for process in self.processes:
                process.declare(self._plan)
            view = self._discretise()
            blocks = {"soil": view.medium.block}
            for process in self.processes:
                blocks |= process.place(view)
            blocks |= {u.name: block_of(u, self.domain) for u in self._plan.unknowns}
            self.soil = soil = self._water(view, SystemBuilder(self.domain.comm, blocks))
            for process in self.processes:
                process.attach(soil)
            self._finish(soil)
        factor = soil.medium.heterogeneity
        self._factor = Watch(self.domain.comm, factor.coefficients if factor else [])
        self.forcings, self.date = soil.builder.forcings, self._plan.date
        others = len(overriding(self.processes, "samples")) > 1
        self.is_sampled = self.domain.dim == 1 and not self._moving and (soil.outside.open_area > 0 or others)

    def _discretise(self) -> SoilView:
        domain, given, plan = self.domain, self.given, self._plan
        laws, materials = _materials(domain, given.soil, lambda at: tuple(of(at) for of in plan.region_kinds))
        for name, law in laws.items():
            warn_if_units_are_odd(name, law)
        height = largest(domain.comm, np.ptp(domain.points[:, -1][domain.cells], axis=1))
        regions = [domain.regions[materials.index(m)] for m in range(len(laws))]
        scales = [(share, share) for share in map(plan.matrix_share, regions)]
        curves = on_all(
            domain.comm, lambda: SoilCurves(laws, height, plan.kinks, plan.overdraft, plan.hysteresis, scales)
        )
        for m, region in enumerate(regions):
            curves.besides[m] = sum(
                of(region, curves.heads, curves.first_saturation(m)) for of in plan.other_water
            )
        factor = plan.transfer(given.factor) if plan.transfer else given.factor
        factor = None if factor is None else ConductivityFactor(domain, factor)
        gravity = gravity_along(domain.dim, given.inclination, given.boundaries, given.start[0])
        medium = Medium(domain, materials, curves.anisotropy, factor, gravity, moving=self._moving)
        heads = self._initial_heads(medium, curves)
        return SoilView(
            domain, given.boundaries, laws, medium, curves, given.start, heads, plan.date, self.processes
        )

    def _water(self, view: SoilView, builder: SystemBuilder) -> SoilWater:
        """Add what the soil stores and conducts, and its boundaries."""
        given, medium, curves, transfer = self.given, view.medium, view.curves, self._plan.transfer
        builder.laws.has_liquid_sites = self._plan.liquid_sites
        medium.attach(builder, curves.for_soil)
        own, start = builder.layout.own("soil"), np.zeros(builder.layout.owned)
        builder.volumes[own] = medium.volume[: self.domain.owned]
        start[own] = builder.laws.unknown_at(own, view.heads)
        for m in medium.materials:
            nodes = medium.own_nodes(m)
            rows, sites, volumes = medium.nodes[nodes], medium.sites[m][nodes], medium.volumes[m][nodes]
            growth = partial(_growth, medium, m, nodes, volumes) if self._moving else None
            builder.storage.append(Linear(rows, sites, THETA, volumes, growth))
            if curves.specific_storage[m]:
                builder.storage.append(
                    Linear(rows, sites, PRESSURE, curves.specific_storage[m] * volumes, growth)
                )
        law = EdgeLaw.of(curves, builder.laws)
        fields = Fields(medium, {k: make for one in self.processes for k, make in one.form_fields().items()})
        fields.functions += [add_unknown(builder, u, start) for u in self._plan.unknowns]
        darcy = None
        if given.darcy is not None:
            darcy = OwnDarcy(
                medium, transfer.term(given.darcy) if transfer else given.darcy, fields.functions
            )
        drainage = darcy.drainage if darcy else None
        outside = add_boundaries(builder, medium, given.boundaries, drainage, view.heads)
        flow = medium.flow(law, held=outside.held)
        term: Any = darcy.term if darcy else flow
        if self._moving:
            term = RemadeFlow(partial(medium.flow, law, held=outside.held))
            medium.on_change.append(term.remake)
        builder.terms.append(term)
        flux = darcy.flux if darcy else partial(medium.flux, law=law)
        return SoilWater(
            **vars(view),
            builder=builder,
            outside=outside,
            flow=flow,
            darcy=term,
            flux=flux,
            flux_field=flux if darcy else partial(medium.plain_flux, law=law),
            probes=Probes(medium, given.probes),
            fields=fields,
            start=start,
        )

    def _finish(self, soil: SoilWater) -> None:
        builder, unknowns = soil.builder, self._plan.unknowns
        builder.companions += overriding(self.processes, "accept")
        if self._moving:  # the weights that the factors multiply change
            builder.stepwise.clear()
        others = self.domain.comm.allreduce(bool(builder.apart.any()))
        limits = _LARGEST_DIRECT_WITH_EQUATIONS if others else _LARGEST_DIRECT
        options = solver_options(unknowns, self.given.petsc_options)
        self._newton = builder.solver(direct=builder.layout.total <= limits[self.domain.dim], options=options)
        for process in self.processes:
            process.assembled(soil)

    def _initial_heads(self, medium: Medium, curves: SoilCurves) -> Array:
        """At this rank's own nodes."""
        head, water_content = self.given.start
        if head is None and water_content is None:  # a steady solve needs only somewhere to start looking
            head = -100.0
        if isinstance(head, Steady) and water_content is None:
            return self._steady_heads(head)
        return starting_heads(head, water_content, medium, curves)

    def _steady_heads(self, start: Steady) -> Array:
        given = self.given
        boundaries = given.boundaries if start.boundaries is None else start.boundaries
        processes = [one for one in given.processes if one.shapes_steady_start]
        if all(isinstance(one, PoreSpace) for one in processes) and all(
            isinstance(kind, Flux) for kind in boundaries.values()
        ):
            raise InputError("initial_head", "a steady state needs a boundary that holds a head or drains.")
        try:
            boundaries = check_names("boundaries", boundaries, '{"top": Head(0)}')
            soil = given.soil
            soil = (
                {k: starting_curve(v) for k, v in soil.items()}
                if isinstance(soil, Mapping)
                else starting_curve(soil)
            )
            processes += [one for one in given.processes if any(isinstance(one, p.needs) for p in processes)]
            bare = replace(given, soil=soil, boundaries=boundaries, processes=processes)
            problem = SoilProblem(replace(bare, start=(None, None), probes=None, motion=None), self.domain)
            stepper = problem.stepper(Schedule(0.0, 5e-3, None))
            stepper.settle()
        except InputError as error:
            if start.boundaries is None or not error.field.startswith("boundaries"):
                raise
            raise InputError(f"initial_head.{error.field}", error.cause) from None
        except SolverError as error:
            raise SolverError(f"The run cannot start from a steady state. {error}") from None
        self._plan.settled = {
            one.name: stepper.now.nodal.values[HEAD, one.rows] for one in problem.soil.domains
        }
        return problem.soil.medium.heads(stepper.now.nodal)[: self.domain.owned]

    def is_stale(self) -> bool:
        """A steady start may rest on any coefficient of the user's forms."""
        has_terms = self.given.darcy or any(one.shapes_steady_start for one in self.processes)
        return self._factor.changed() or bool(has_terms and isinstance(self.given.start[0], Steady))

    def stepper(self, schedule: Schedule) -> Stepper:
        if schedule.until and all(given is None for given in self.given.start):
            raise InputError("initial_head", "give either an initial head or an initial water content.")
        for process in self.processes:
            process.open(schedule)
        return self.soil.builder.stepper(self._newton, self.soil.start, schedule.tolerance)

    def check_unchanged(self) -> None:
        self.given.domain.check_unmoved()

    def shown(self, fields: dict[str, Any]) -> dict[str, Any]:
        if self.origins is None or self._moving or self.shows_own_mesh:
            return fields
        return on_first_mesh(fields, self.given.domain, self.domain, self.origins)


def _growth(medium: Medium, material: int, nodes: Array, first: Array, stage: Stage) -> Array:
    """The volumes of nodes on a moving mesh, over their `first`."""
    assert medium.moving
    return medium.by_site(medium.moving.volumes(stage.time))[material, nodes] / first


def _materials(
    domain: Domain, soil: Any, kind: Callable[[str], Hashable]
) -> tuple[dict[str, Any], list[int]]:
    """The distinct laws by the name that errors give them, and each region's index among them.

    Regions of another `kind` are another material, even under the same law.
    """
    if not isinstance(soil, Mapping):
        if len(set(map(kind, domain.regions))) == 1:
            return {"soil": soil}, [0] * len(domain.regions)
        soil = dict.fromkeys(domain.regions, soil)
    for name in soil:
        check_choice("soil", name, domain.regions)
    first: dict[Hashable, str] = {}
    for region in domain.regions:
        if region not in soil:
            raise InputError("soil", f"gives no law for the region {region!r}.")
        first.setdefault((id(soil[region]), kind(region)), region)
    laws = {f"soil.{region}": soil[region] for region in first.values()}
    return laws, [list(first).index((id(soil[region]), kind(region))) for region in domain.regions]
