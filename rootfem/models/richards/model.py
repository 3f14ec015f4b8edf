"""Transient Richards flow with root uptake, in any geometry."""

import time as clock
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import ufl

from rootfem.errors import InputError, SolverError, check_number, noted
from rootfem.geometry.domain import Domain, check_names
from rootfem.models.common.heterogeneity import CellValues
from rootfem.models.common.initial import Initial
from rootfem.models.common.probes import Positions
from rootfem.models.common.result import Result
from rootfem.models.common.transient import Quantities, Run, summarise
from rootfem.models.common.user_terms import UserTerm, UserTerms
from rootfem.models.richards.accuracy import Refinement, Unmovable
from rootfem.models.richards.building import Inputs
from rootfem.models.richards.mesh_error import MeshError
from rootfem.models.richards.output import Reported
from rootfem.models.richards.solutes.chemistry import check_solutes
from rootfem.models.richards.solutes.resolution import Resolution
from rootfem.physics.boundaries import Boundary
from rootfem.physics.forcing import Weather
from rootfem.physics.irrigation import Irrigation
from rootfem.physics.roots import HydraulicRoots, RootNetwork, Roots, UpscaledRoots
from rootfem.physics.soils import Soil
from rootfem.physics.solutes import Solute
from rootfem.solve.stepper import Stepper
from rootfem.tabular import NONE, Array


class Richards(Reported):
    """∂θ/∂t = ∇·K∇(h + z) - S, with the sink S of `roots` (Ali and Rees; Feddes et al. 1978).

    `soil` is one law, or one for each region. Boundaries that are not named are sealed. `terms` adds
    UFL terms, each under its name in the water balance, and `darcy` replaces the built-in Darcy term.
    `conductivity_factor` multiplies K: a function of x, a DOLFINx function or UFL, averaged in each cell.
    The results give the seasons and reference evapotranspiration of `weather`, by default an atmosphere's.
    The water carries the `solutes`, which sorb on soil of `bulk_density` (g/cm³). With `hold_flow`, the heads
    stay as they are at the start. A column may lean by an `inclination`, in degrees from the vertical.
    With an `accuracy`, each run first refines mesh and steps until its totals have that relative error.
    With a `comm`, the domain is spread over that communicator instead of its own.
    """

    name = "richards"
    _trying = False

    def __init__(
        self,
        domain: Domain,
        *,
        soil: Soil | Mapping[str, Soil],
        initial_head: Initial = None,
        initial_water_content: Initial = None,
        boundaries: Mapping[str, Boundary] | None = None,
        roots: Roots | HydraulicRoots | UpscaledRoots | RootNetwork | None = None,
        irrigation: Irrigation | Sequence[Irrigation] | None = None,
        weather: Weather | None = None,
        solutes: Mapping[str, Solute] | None = None,
        bulk_density: float | Mapping[str, float] | None = None,
        hold_flow: bool = False,
        inclination: float = 0.0,
        probes: Positions = None,
        terms: UserTerms = None,
        darcy: UserTerm | None = None,
        conductivity_factor: Any = None,
        tolerance: float | None = None,
        max_step: float | None = None,
        accuracy: float | None = None,
        comm: Any = None,
        petsc_options: Mapping[str, Any] | None = None,
    ) -> None:
        if not isinstance(domain, Domain):
            raise InputError("domain", "must be a Domain, such as rootfem.geometry.column(depth=100).")
        if solutes and darcy is not None:
            raise InputError("solutes", "ride on the built-in Darcy term, so they cannot go with `darcy`.")
        if hold_flow and not solutes:
            raise InputError("hold_flow", "leaves nothing to solve for, as the model has no solutes.")
        inputs = Inputs(
            soil=soil,
            start=(initial_head, initial_water_content),
            boundaries=check_names("boundaries", boundaries, '{"top": Head(0)}'),
            roots=roots,
            irrigation=irrigation,
            weather=weather,
            solutes=check_solutes(solutes),
            bulk_density=bulk_density,
            hold_flow=hold_flow,
            inclination=inclination,
            probes=probes,
            terms=terms,
            darcy=darcy,
            factor=conductivity_factor,
            petsc_options=petsc_options,
        )
        super().__init__(domain.on(comm), inputs, tolerance, max_step)
        self._refinement = None
        if accuracy is not None:
            self._refinement = Refinement(self, check_number("accuracy", accuracy, at_least=1e-5, below=1))
            self._first_factor = None
            if isinstance(conductivity_factor, ufl.core.expr.Expr) and self._medium.factor is not None:
                self._first_factor = self.comm.bcast(self.domain.gather_cells(self._medium.factor))

    def _rebuild(self, domain: Domain, origins: Array | None, rounds: int) -> None:
        given = self._inputs
        if origins is not None and self._first_factor is not None:
            self._inputs = replace(given, factor=CellValues(self._first_factor[origins][domain.cell_ids]))
        try:
            self._build(domain)
        except Exception as error:
            if origins is None or isinstance(error, SolverError) or not (given.terms or given.darcy):
                raise
            raise Unmovable("a term uses a function or constant that lives on the first mesh") from error
        finally:
            self._inputs = given

    def _prepare(
        self, until: float, outputs: Iterable[float] | None, restart: Mapping[str, Array] | None
    ) -> float:
        """`until` is 0 for a steady solve."""
        other_mesh = restart is not None and len(restart["unknowns"]) != self._parts.layout.total
        if other_mesh and self._refinement is None and self.domain.former is not None:
            present = self.domain
            self._build(self.domain.former(self.comm))
            if restart is not None and len(restart["unknowns"]) != self._parts.layout.total:
                self._build(present)
        if (refinement := self._refinement) is None or self._trying:
            return 0.0

        def solve() -> MeshError:
            deque(self.steps(until, outputs) if until else [self._settle()], maxlen=0)
            return self._error

        self._trying = True
        try:
            if restart is None:
                refinement.settle(self, solve)
            elif "mesh_refined" in restart:
                refinement.restore(self, restart)
        finally:
            self._trying = False
        return refinement.seconds

    def _saved(self) -> dict[str, Array]:
        return self._refinement.checkpoint() if self._refinement else {}

    def _estimate(self) -> Quantities:
        return {("error_estimate",): (self._refinement.estimate, NONE)} if self._refinement else {}

    def _summary(self, run: Run) -> Quantities:
        return super()._summary(run) | self._estimate()

    def steady(self) -> Result:
        """The steady state under the forcing of time 0, from the initial state. Amounts are rates."""
        started = clock.perf_counter()
        with noted(list(self._warnings)) as warnings:
            self._prepare(0.0, None, None)
            run = self._settle()
        run.warnings = warnings
        self._track(run)
        quantities = self._balance.steady(run.stepper) | self._field.steady(run) | self._estimate()
        quantities |= self._uptake.row(run) | self._probes.read(run.stepper.now.nodal)
        summary = summarise(self.name, run.stepper, clock.perf_counter() - started, quantities, warnings)
        fields = run.fields()
        grids = self._grids(run, fields)
        return Result(summary, tables=run.tables(), fields=fields, grids=lambda: grids)

    def _settle(self) -> Run:
        run = Run(self, self._start(0.0)[0])
        run.stepper.settle()
        self._watch(run.stepper, None).settled()
        return run

    def _watch(self, stepper: Stepper, restart: Mapping[str, Array] | None) -> MeshError:
        solutes = Resolution(self._dissolved, self._solutes) if self._dissolved and self._solutes else None
        self._error = MeshError(self._defects, stepper, restart, self._refinement is None, solutes)
        return self._error
