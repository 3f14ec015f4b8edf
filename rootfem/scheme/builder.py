"""Collects the pieces of a model, and joins them into a system and its solver."""

import math
from bisect import bisect_left
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from mpi4py import MPI  # noqa: F401

# isort: split
from dolfinx import fem

from rootfem.errors import InputError
from rootfem.parallel import on_all
from rootfem.physics.boundaries import DRIEST_HEAD
from rootfem.physics.forcing import Forcing, TimeTable, checked_value, value_at
from rootfem.physics.maths import is_symbolic
from rootfem.scheme.curves import AIR_DRY
from rootfem.scheme.laws import HEAD, SoilLaws
from rootfem.solve.companion import Companion
from rootfem.solve.event import Trigger
from rootfem.solve.laws import Nodal
from rootfem.solve.layout import Block, Layout
from rootfem.solve.linear.unassembled import Unassembled
from rootfem.solve.newton import Newton, names_solver
from rootfem.solve.stepper import Stepper
from rootfem.solve.stepwise import Stepwise
from rootfem.solve.switches import Condition
from rootfem.solve.system import System, Term
from rootfem.solve.terms import Linear, Stage
from rootfem.tabular import Array


class SystemBuilder:
    """See System and Stepper for the meaning of the lists."""

    def __init__(self, comm: Any, blocks: Mapping[str, Block]) -> None:
        self.layout = Layout(comm, blocks)
        self.laws = SoilLaws(self.layout.size)
        self.storage: list[Linear] = []
        self.terms: list[Term] = []
        self.conditions: list[Condition] = []
        self.before_stage: list[Callable[[Stage], None]] = []
        self.before_residual: list[Callable[[Nodal], None]] = []
        self.triggers: list[Trigger] = []
        self.event: Callable[[], bool] | None = None
        self.exact_blocks: Sequence[str] = ()
        """Those that an iterative linear solver should factorise in full."""
        self.exact_rows = np.empty(0, int)
        """Own rows of other blocks that it should factorise with them."""
        self.leading: Array | None = None
        self.followers: list[Callable[[Array], None]] = []
        self.companions: list[Companion] = []
        self.monitors: dict[Hashable, Callable[[Stage], float]] = {}
        self.forcings: dict[str, Any] = {}
        """Everything that changes in time, by the name that errors give it."""
        self.constants: list[Any] = []
        """The forcings that are DOLFINx constants, which their user may change between steps."""
        self.stepwise = Stepwise()
        self._functions: list[Forcing] = []
        self.volumes = np.zeros(self.layout.owned)
        self.counted, self.apart = np.zeros((2, self.layout.owned), dtype=bool)
        self.places: dict[str, Callable[[int], str]] = {}
        """For each block, words for where one of its own unknowns is."""

    def follow(self, field: str, forcing: Forcing, least: float = -np.inf) -> Callable[[Stage], float]:
        """Register a forcing, and return its checked value at a stage. All ranks call it."""
        self.forcings[field] = forcing
        if type(forcing) is TimeTable and forcing.interpolation == "step":
            return self._held(field, forcing, least)
        if isinstance(forcing, fem.Constant):
            self.constants.append(forcing)
            self.forcings[field] = 0.0
            return lambda stage: checked_value(field, float(forcing.value), stage.time, least)
        if is_symbolic(forcing):
            cause = "may be a DOLFINx constant, but no other UFL. Give a function of time, or write a term."
            raise InputError(field, cause)
        if not callable(forcing):
            constant = cache(lambda: checked_value(field, forcing, 0.0, least))
            return self.stepwise.like(lambda stage: constant())
        if self.layout.comm.size > 1:
            self._functions.append(forcing)
            self._try_functions(Stage(0.0))
        return lambda stage: checked_value(field, forcing, stage.time, least)

    def _held(self, field: str, table: TimeTable, least: float) -> Callable[[Stage], float]:
        """The value of a table of steps, which is quicker to find so than by calling it."""
        times, values = table.times.tolist(), table.values.tolist()
        values.append(values[-1])

        def at(stage: Stage) -> float:
            value = values[bisect_left(times, stage.time * (1 - 1e-14))]
            return value if least <= value < math.inf else checked_value(field, table, stage.time, least)

        self.stepwise.jumps.update(times)
        return self.stepwise.like(at)

    def _try_functions(self, stage: Stage) -> None:
        """Later calls are not made on all ranks together, so an error there would leave others waiting."""
        on_all(self.layout.comm, lambda: [value_at(function, stage.time) for function in self._functions])

    def solver(self, *, direct: bool, options: Mapping[str, Any] | None) -> Newton:
        dense = [term for term in self.terms if isinstance(term, Unassembled)]
        if direct or names_solver(options):
            self.terms[:] = [t for t in self.terms if t not in dense] + [
                t for one in dense for t in one.entries()
            ]
            dense = []
        self.system = System(
            self.layout,
            self.laws,
            storage=self.storage,
            terms=self.terms,
            conditions=self.conditions,
            volumes=self.volumes,
            counted=self.counted,
            describe=self._describe,
            before_stage=[self._try_functions] * bool(self._functions) + self.before_stage,
            leading=self.leading,
            followers=self.followers,
            companions=self.companions,
            before_residual=self.before_residual,
            apart=self.apart,
            stepwise=self.stepwise,
            least_value=10 * AIR_DRY,
        )
        exact = self.exact_blocks
        rows = np.sort(np.r_[*map(self.layout.own, exact), self.exact_rows]) if exact else None
        return Newton(self.system, direct=direct, options=options, exact_rows=rows, unassembled=dense)

    def stepper(self, newton: Newton, start: Array, tolerance: float) -> Stepper:
        return Stepper(
            newton,
            start,
            tolerance=tolerance,
            monitors=self.monitors,
            event=self.event,
            triggers=self.triggers,
        )

    def _describe(self, row: int) -> str:
        name = next(name for name in self.layout.blocks if row in self.layout.own(name))
        place = self.places[name](row - self.layout.own(name)[0])
        head = self.system.nodal.values[HEAD, row]
        if self.volumes[row] > 0 and head >= 0:
            return f"{place}, where the soil is full and the water has nowhere to go"
        if self.volumes[row] > 0 and head < DRIEST_HEAD / 100:
            return f"{place}, where the soil has no more water to give"
        return place
