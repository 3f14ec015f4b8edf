"""Transient Richards flow with root uptake, in any geometry."""

import copy
import math
import time as clock
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import ufl

from rootfem.errors import InputError, quietly, warn
from rootfem.geometry.domain import Domain, check_names
from rootfem.models.richards.meshes import FinerMeshes
from rootfem.models.richards.problem import Inputs, SoilProblem
from rootfem.models.run.model import Transient
from rootfem.models.run.refinement import Refinement
from rootfem.models.run.result import Result
from rootfem.models.run.run import Run
from rootfem.physics.boundaries import Boundary
from rootfem.physics.forcing import Season, Weather
from rootfem.physics.ground.movement import Movement
from rootfem.physics.ground.stability import Stability
from rootfem.physics.heat.options import Heat
from rootfem.physics.plants.resolved import ResolvedRoots
from rootfem.physics.plants.roots import HydraulicRoots, RootNetwork, Roots, UpscaledRoots
from rootfem.physics.soils.hysteresis import Hysteretic
from rootfem.physics.soils.laws import Soil
from rootfem.physics.soils.structure import Macropores, StillWater
from rootfem.physics.solutes.solute import Solute
from rootfem.physics.weather.irrigation import Irrigation
from rootfem.physics.weather.snow import Snow
from rootfem.processes.base import Process
from rootfem.processes.crops.management import CropManagement
from rootfem.processes.error_estimate.process import MeshError
from rootfem.processes.forms.coefficients import LiveCoefficients
from rootfem.processes.forms.flux import BalancedFlux
from rootfem.processes.forms.terms import Terms
from rootfem.processes.heat.process import heat_processes
from rootfem.processes.hysteresis.scanning import Scanning
from rootfem.processes.interception.process import Interception
from rootfem.processes.irrigation.process import Watering, by_field
from rootfem.processes.motion.process import MeshMotion
from rootfem.processes.movement.process import GroundMovement
from rootfem.processes.pores.process import pore_processes
from rootfem.processes.snow.process import MARK, SnowCover, snow_processes
from rootfem.processes.solutes.process import solute_processes
from rootfem.processes.stability.process import SlopeStability
from rootfem.processes.uptake.clumped import upscale
from rootfem.processes.uptake.plant import SteadyRate
from rootfem.processes.uptake.sink import Sink, Uptake
from rootfem.processes.water.held_flow import HeldFlow
from rootfem.processes.water.process import ProbeOutput, WaterOutput
from rootfem.processes.water.water_table import WaterTableDepth
from rootfem.scheme.accuracy import Accuracy, Inaccurate
from rootfem.scheme.boundaries import takes_position
from rootfem.scheme.fields import UserTerm, UserTerms, check_terms
from rootfem.scheme.initial import Initial
from rootfem.scheme.motion import Motion
from rootfem.scheme.probes import Positions
from rootfem.tabular import Array


class Richards(Transient):
    """Richards' equation with root uptake, ∂θ/∂t = ∇·K∇(h + z) - S, in any domain (after Ali and Rees).

    Amounts are a length in a column, an area in a slab, and a volume in a cylinder or box. They satisfy

        storage_change + transpiration + Σ outflow + Σ terms = 0

    The summary has these, as far as the model has their causes:

    - `transpiration` and `evaporation`, each also as `potential_...`, and `rain`, `runoff`, `irrigation` and
      `interception`;
    - `reference_evapotranspiration`, and a sentence on its source as `reference_method`;
    - `infiltration`, which is rain and irrigation less interception, runoff and the ponds' gain, and the mean
      `pond_depth`. Evaporation counts as taken from the soil;
    - `outflow.BOUNDARY`, which is net. Under the atmosphere it is evaporation + interception + runoff − rain
      − irrigation;
    - `terms.NAME`, which is what a term of yours took, and `storage_change`, in the soil and in ponds;
    - `probes.NAME.head` and `.water_content` at the end, and a column's `water_table_depth`;
    - in 2-D and 3-D, the `plan_area`, which turns an amount into a depth;
    - `time`, `steps` and `newton_iterations`.

    The series has the same columns, and each flow's `..._rate` at that instant. The fields are `head`,
    `water_content`, `flux` and `sink`, and a column also has them as `profiles`.

    Args:
        domain: Where it is solved, from `rootfem.geometry`.
        soil: One soil law, or one for each region by name.
        macropores: The soil's Macropores, or those of some regions by name.
        still_water: Its StillWater, likewise.
        initial_head: The head at time 0 (cm): a number, a DepthProfile, a WaterTable, Steady, or a function
            of the coordinates x, of shape (dimension, points). In a steady solve it is a first guess.
        initial_water_content: Or the water content, as a number, a DepthProfile or such a function (cm³/cm³).
        boundaries: The condition on each boundary by name. Those that are not named are sealed. Where two
            meet, a held head wins, and of two held heads the one named last.
        roots: Roots, HydraulicRoots, UpscaledRoots or ResolvedRoots.
        irrigation: One Irrigation, or a list.
        weather: The Weather whose seasons and reference evapotranspiration the results give, by default an
            atmosphere's.
        snow: The Snow on an atmosphere whose weather has a temperature, or False for none.
        heat: A Heat, with which the soil has a temperature and may freeze.
        stability: A Stability, for a slope's factor of safety.
        movement: A Movement, with which the ground settles and heaves.
        solutes: Each Solute by name.
        bulk_density: The bulk density of the soil, or of each region's, for solutes that sorb (g/cm³).
        hold_flow: Whether the heads stay as they start, so that only solutes and heat change. If that flow is
            not steady, the water that it takes to keep it is the line `held_flow`, which carries no solute.
            Over 1% draws a warning.
        inclination: How far a column leans from the vertical, up to 90 (degrees). Depths and fluxes are then
            along it, rain is per area of its section, and boundaries that have a level are refused.
        probes: Points by name at which the series follows the soil: a depth, (x, depth) or (x, y, depth)
            (cm). Where two soils meet, a probe reads the lower one, with a warning.
        terms: Further terms of the water balance by name, each a function that makes a UFL form of the
            model's fields.
        darcy: A UFL term in place of the built-in Darcy term.
        conductivity_factor: What multiplies K from place to place (-): a function of x, a DOLFINx function or
            UFL, of which each cell takes the mean. It may be a symmetric matrix, and may change during a run.
            Free drainage, the flux and the flow to hydraulic roots follow it.
        processes: Further physics, such as an Equation.
        motion: A function of t and x that gives the places at time t of the mesh's points x, which then move
            through the soil (cm).
        tolerance: The error that a time step may make (-), by default 0.005.
        max_step: The longest time step (d), by default a twentieth of the run.
        accuracy: The relative error of the totals that the mesh and the steps are refined for (-). True means
            0.05, which is the default unless you chose the mesh's resolution. False keeps the mesh, and only
            estimates the error.
        comm: An MPI communicator to spread the domain over, in place of its own.
        petsc_options: PETSc's own options for the solvers, without a prefix, such as {"ksp_type": "gmres"}.
    """

    name = "richards"
    _hysteresis = True
    _problem: SoilProblem
    _parted: Any = None

    def __init__(
        self,
        domain: Domain,
        *,
        soil: Soil | Mapping[str, Soil],
        macropores: Macropores | Mapping[str, Macropores] | None = None,
        still_water: StillWater | Mapping[str, StillWater] | None = None,
        initial_head: Initial = None,
        initial_water_content: Initial = None,
        boundaries: Mapping[str, Boundary] | None = None,
        roots: Roots | HydraulicRoots | UpscaledRoots | ResolvedRoots | RootNetwork | None = None,
        irrigation: Irrigation | Sequence[Irrigation] | None = None,
        weather: Weather | None = None,
        snow: Snow | bool | None = None,
        heat: Heat | None = None,
        stability: Stability | None = None,
        movement: Movement | None = None,
        solutes: Mapping[str, Solute] | None = None,
        bulk_density: float | Mapping[str, float] | None = None,
        hold_flow: bool = False,
        inclination: float = 0.0,
        probes: Positions = None,
        terms: UserTerms = None,
        darcy: UserTerm | None = None,
        conductivity_factor: Any = None,
        processes: Sequence[Process] = (),
        motion: Motion | None = None,
        tolerance: float | None = None,
        max_step: float | None = None,
        accuracy: float | bool | None = None,
        comm: Any = None,
        petsc_options: Mapping[str, Any] | None = None,
    ) -> None:
        if not isinstance(domain, Domain):
            raise InputError("domain", "must be a Domain, such as rootfem.geometry.column(depth=100).")
        if solutes and darcy is not None:
            raise InputError("solutes", "ride on the built-in Darcy term, so they cannot go with `darcy`.")
        if inclination and domain.dim == 1 and (darcy is not None or isinstance(roots, UpscaledRoots)):
            raise InputError("inclination", "cannot go with `darcy` or upscaled roots, which take z as up.")
        if not isinstance(processes, list | tuple) or not all(isinstance(one, Process) for one in processes):
            raise InputError("processes", "must be a list of processes, such as [Equation(u, ...)].")
        if hold_flow and not (solutes or heat):
            raise InputError(
                "hold_flow", "leaves nothing to solve for, as the model has no solutes and no heat."
            )
        super().__init__(tolerance, max_step)
        self.domain = drawn = domain.on(comm)
        laws = soil.values() if isinstance(soil, Mapping) else [soil]
        if isinstance(roots, ResolvedRoots):
            from rootfem.processes.resolved_roots.parting import parted  # with SciPy, which is slow to load

            known = [Ks for law in laws if isinstance(Ks := getattr(law, "Ks", None), int | float)]
            self._parted = parted(drawn, roots, max(known, default=math.inf))
            self.domain = self._parted.soil
        self.comm, self._accuracy = self.domain.comm, Accuracy.of(accuracy, domain.fixed_resolution)
        boundaries = check_names("boundaries", boundaries, '{"top": Head(0)}')
        terms, waters = check_terms(terms), by_field(irrigation)

        has_forms = bool(terms or darcy or processes) or isinstance(conductivity_factor, ufl.classes.Expr)
        crops = CropManagement(boundaries, weather, roots, roots is not None or bool(terms or processes))
        listed: list[Process] = [
            *[Scanning()] * (self._hysteresis and any(isinstance(law, Hysteretic) for law in laws)),
            WaterOutput(),
            WaterTableDepth(),
            Interception(roots, any(one.method == "sprinkler" for one in waters.values())),
            crops,
            *snow_processes(snow, boundaries),
            *heat_processes(heat, boundaries, darcy is not None),
            self._uptake(roots, crops.weather.seasons),
            *[BalancedFlux()] * has_forms,
            LiveCoefficients(),
            *[Terms(terms)] * bool(terms),
            ProbeOutput(),
            *[Watering(waters, crops.weather.seasons)] * bool(waters),
            *pore_processes(
                self.domain,
                macropores,
                still_water,
                boundaries,
                heat=bool(heat),
                darcy=darcy is not None,
                hold_flow=hold_flow,
                motion=motion is not None,
            ),
            *processes,
            *[HeldFlow()] * bool(hold_flow),
            *solute_processes(self.domain, solutes, bulk_density, boundaries, waters, roots),
            *([] if stability is None else [SlopeStability(stability)]),
            *([] if movement is None else [GroundMovement(movement)]),
            *[MeshMotion()] * (motion is not None),
            MeshError(self._accuracy.refines),
        ]
        if motion is not None and not (callable(motion) and takes_position(motion)):
            raise InputError("motion", "must be a function of the time and the mesh's points, motion(t, x).")
        if motion is not None and (darcy is not None or not all(one.follows_motion for one in listed)):
            raise InputError(
                "motion",
                "cannot go with solutes, heat, hysteresis, irrigation, equations, stability, movement, "
                "`darcy`, or roots but a sink. "
                "Those are tied to the mesh's nodes, and would move with them while the soil stands still.",
            )
        start = initial_head, initial_water_content
        inputs = Inputs(self.domain, soil, boundaries, listed, start, probes, darcy, conductivity_factor)
        self._problem = SoilProblem(
            replace(inputs, inclination=inclination, petsc_options=petsc_options, motion=motion, drawn=drawn)
        )
        self.start = self._problem.date

    def _uptake(self, roots: Any, seasons: Sequence[Season]) -> Uptake:
        if isinstance(roots, Roots):
            return Sink(roots)
        if isinstance(roots, HydraulicRoots):
            return SteadyRate(roots)
        if isinstance(roots, UpscaledRoots):
            return upscale(roots, seasons)
        if self._parted:
            from rootfem.processes.resolved_roots.process import PorousRoots

            return PorousRoots(roots, self._parted.body)
        if roots is not None:
            raise InputError(
                "roots", "must be Roots, HydraulicRoots, UpscaledRoots or ResolvedRoots in this model."
            )
        return Uptake()

    def _meshes(self) -> FinerMeshes:
        return FinerMeshes(self._problem, self._parted.carving if self._parted else None)

    def _search(self, until: Any, outputs: Any, restart: Mapping[str, Array] | None, *rest: Any) -> Any:
        """A checkpoint of a run that had no snow has no lines for it, so it goes on as it began."""
        given, model = self._problem.given, self
        others = [one for one in given.processes if not isinstance(one, SnowCover)]
        if restart is not None and MARK not in restart and len(others) < len(given.processes):
            warn("The run that is continued had no snow, so it goes on without. Start afresh to have snow.")
            model = copy.copy(self)
            with quietly():
                model._problem = SoilProblem(replace(given, processes=others))
        return Transient._search(model, until, outputs, restart, *rest)

    def _run(
        self, refinement: Refinement, until: float, start: datetime | None, observers: Sequence[Process] = ()
    ) -> Run:
        run = super()._run(refinement, until, start, observers)
        if self._accuracy.asked and not self._problem.domain.from_memory:
            self.domain, refinement.problem.shows_own_mesh = refinement.problem.reference, True
        return run

    def steady(self) -> Result:
        """The steady state under the forcing of time 0, from the initial state. Amounts are rates."""
        started, refinement = clock.perf_counter(), self._refinement()

        def solve() -> Iterator[Run]:
            run = self._run(refinement, 0.0, None)
            run.settle()
            run.seconds = clock.perf_counter() - started
            yield run

        try:
            for attempt in refinement.attempts(solve):
                for run in attempt:
                    last = run
        except Inaccurate as error:
            error.result = last.result()
            error.result.summary.update(status="failed", message=str(error))
            raise
        return last.result()
