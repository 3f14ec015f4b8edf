"""A user's equation for a further unknown, which is solved together with the water."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from mpi4py import MPI

# isort: split
from dolfinx import fem

from rootfem.errors import InputError, check_number, warn
from rootfem.geometry.domain import check_names
from rootfem.physics.observations import FIELD, Observations, Place
from rootfem.processes.base import Observable, Plan, Process, RunState, Schedule, SoilWater
from rootfem.processes.equation.accuracy import StepError
from rootfem.processes.equation.balance import Balance
from rootfem.processes.equation.fixed import FixedValues
from rootfem.processes.equation.term import EquationTerm
from rootfem.processes.equation.weak_form import Parts
from rootfem.processes.forms.flux import BalancedFlux
from rootfem.scheme.grids import TAKEN_NAMES, at_nodes
from rootfem.scheme.resolution import NodalResolution
from rootfem.scheme.sampling import PlaceMeans
from rootfem.scheme.transfer import interpolation
from rootfem.solve.laws import Nodal
from rootfem.tabular import NONE, Amount, Array, Quantities

_INSTANT = 1e-7
"""A step under this share of the run is not judged, since the unknown may jump, as where it is fixed."""
_EARLY = 2e-5
"""Before this share of the run an error counts for less, since the unknown's range has only begun to show."""
_AMOUNT = Amount(NONE)


class Equation(Process):
    """A further unknown of a model, for which ∂storage/∂t + ∇·flux + sink = 0.

    Each part is UFL, or a function that makes UFL of the model's fields `f`. Richards, RootZone and
    RootSystem take equations among their `processes`.

    For a scalar, `summary["equations"][name]` has its `storage_change`, `sink`, `residual`, `outflow` by
    boundary and `balance_error`, and its `min` and `max` at the output times. For any other unknown,
    `balance_error` is what the solver left of the residual.

    Steps are shortened until each one's error in `u` is within the model's `tolerance` of the range of `u`.
    The mesh is refined for a scalar unknown as for a solute, but not for a vector or a mixed one.

    Args:
        u: A DOLFINx function of any element on the model's mesh. Its name names it in the probes, fields,
            profiles, observations and report. Every run starts from the values that it has now, and keeps it
            up to date. Changing it during a run is refused.
        storage: The amount in a volume of soil. Without it, `u` is in equilibrium at every moment.
        flux: The flow of that amount.
        sink: Its loss in a volume of soil and a day.
        residual: A function of `f` and a test function, whose weak form is added, such as that of elasticity.
        fixed: By boundary, the value of `u`: a number, UFL, or a function of t, or of t and x. A vector or a
            mixed element takes one for each part, or None to leave it free.
        outflow: By boundary, the flux out. Nothing crosses a boundary that has neither, so give one wherever
            the water that carries `u` leaves.
        unit: Its label in the report.
        scale: The least change of `u` that matters (its unit).
    """

    needs = (BalancedFlux,)
    _water: Array
    """The water's accounts at the end of the last step."""

    def __init__(
        self,
        u: Any,
        *,
        storage: Any = None,
        flux: Any = None,
        sink: Any = None,
        residual: Callable[[Any, Any], Any] | None = None,
        fixed: Mapping[str, Any] | None = None,
        outflow: Mapping[str, Any] | None = None,
        unit: str | None = None,
        scale: float = 1e-9,
    ) -> None:
        if not isinstance(u, fem.Function) or u.function_space.component():
            raise InputError("u", 'must be a whole DOLFINx function, such as fem.Function(space, name="T").')
        if not u.name.isidentifier() or u.name in (*TAKEN_NAMES, "soil", "root"):
            raise InputError(
                "u.name", f"must be one word that the results do not use already, not {u.name!r}."
            )
        self._given_fixed = check_names("fixed", fixed, '{"top": 20}')
        outflow = check_names("outflow", outflow, '{"bottom": lambda f: u * f.conductivity}')
        if both := self._given_fixed.keys() & outflow.keys() if not u.ufl_shape else ():
            raise InputError(f"outflow.{min(both)}", "would have no effect, as that boundary is `fixed`.")
        if storage is flux is sink is residual is None:
            raise InputError("storage", "is missing: an equation needs a storage, flux, sink or residual.")
        if not isinstance(unit, str | None):
            raise InputError("unit", 'must be text, such as "°C".')
        self.u, self.name, self.unit, self._scale = u, u.name, unit, check_number("scale", scale, above=0)
        self._field = f"equations.{u.name}"
        self._parts = Parts(self._field, storage, flux, sink, residual, outflow)
        u.x.scatter_forward()
        self._initial = u.x.array.copy()
        self._written = u.x.array.copy()
        """What a run last left in `u`. All runs share it, as they share `u`."""

    def _is_edited(self) -> bool:
        same = np.array_equal(self.u.x.array, self._written, equal_nan=True)
        return not self.u.function_space.mesh.comm.allreduce(same, MPI.LAND)

    def declare(self, plan: Plan) -> None:
        self._transfer = plan.transfer
        first = plan.transfer.first if plan.transfer else plan.domain
        if self.u.function_space.mesh.ufl_domain() != first.mesh.ufl_domain():
            raise InputError(self._field, "its function lives on another mesh. Make it on `domain.mesh`.")
        if any(other.name == self.name for other in plan.unknowns):
            raise InputError(
                self._field, "is the name of two unknowns. Give each function a `name` of its own."
            )
        self._was_edited = self._is_edited()
        self._warn_if_edited()
        self._solved = self.u
        self.u.x.array[:] = self._written[:] = self._initial
        if plan.transfer:
            self._solved = plan.transfer.like(self.u, follows=False)
            self._solved.name, self._bring_back = self.name, interpolation(self._solved, self.u)
        plan.unknowns.append(self._solved)

    def attach(self, soil: SoilWater) -> None:
        self._soil, u, builder = soil, self._solved, soil.builder
        stored, parts = self._parts.forms(soil.fields, soil.domain, u, self._transfer)
        fixed = FixedValues(
            f"{self._field}.fixed", self._given_fixed, u, soil.domain, builder, self._transfer
        )
        self._term = term = EquationTerm(soil, u, stored, parts, fixed)
        builder.terms.append(term)
        if u is self.u:
            builder.before_residual.append(self._note_written)
        self._own, self._stores = builder.layout.own(self.name), stored is not None
        self._steps = StepError(u, term.layout, self._scale)
        sums_to_one = not u.ufl_shape and u.function_space.element.interpolation_ident
        self._balance = (
            Balance(term, list(parts), fixed, list(soil.domain.boundaries)) if sums_to_one else None
        )
        self._shown, self._unsolved = fem.Function(u.function_space, name=self.name), 0.0

    def _note_written(self, nodal: Nodal) -> None:
        self._written[:] = self.u.x.array

    def open(self, schedule: Schedule) -> None:
        self._schedule, self._was_edited = schedule, self._was_edited or self._is_edited()
        self._warn_if_edited()

    def _warn_if_edited(self) -> None:
        if self._was_edited:
            warn(
                f"{self.name} starts from the values that it had when its Equation was made, not from its "
                "present ones."
            )

    def _values(self) -> Array:
        return self._soil.builder.system.nodal.s[self._own]

    def start(self) -> None:
        if self._balance:
            self._balance.start()
        self._term.free, self._unsolved = True, 0.0 if self._schedule.until else self._term.error
        self._keep(0.0)

    def _keep(self, since: float) -> None:
        self._before = self._values()
        self._term.past.keep(self._soil.builder.system.stage.time, self._term.stored, since)
        self._steps.accept(self._before)

    def halfway(self) -> None:
        self._inner = self._values()
        self._term.past.keep(self._soil.builder.system.stage.time, self._term.stored)
        if self._balance:
            self._balance.halfway()

    def error(self, start: float, end: float, weight: float) -> float:
        if not self._stores or end - start <= _INSTANT * self._schedule.until:
            return 0.0
        early = min(end / (_EARLY * self._schedule.until), 1.0)
        error = self._steps.of(self._before, self._inner, self._values(), weight)
        return early * error / self._schedule.tolerance

    def accept(self, start: float, end: float, weight: float) -> None:
        totals: Any = self._ledger.totals
        if start < end:
            self._unsolved = max(self._unsolved, self._term.error)
        if self._balance and start < end:
            self._balance.step(end - start, weight)
        elif self._balance:
            accounts: Any = self._soil.builder.system.accounts
            passed = zip(accounts, totals - self._water, strict=False)
            self._balance.jump({one.place: amount for one, amount in passed if one.on_boundary and amount})
        self._water = totals
        self._keep(start if start < end else 0.0)

    def checkpoint(self) -> dict[str, Array]:
        own = {"ranges": self._steps.ranges.copy(), "unsolved": np.array(self._unsolved)}
        own |= {"balance": self._balance.checkpoint()} if self._balance else {}
        return {f"equation_{self.name}_{key}": values for key, values in own.items()}

    def restore(self, saved: Mapping[str, Array]) -> None:
        key = f"equation_{self.name}"
        if f"{key}_ranges" not in saved:
            raise InputError("restart", f"was saved by a model with no equation for {self.name}.")
        self._steps.ranges, self._unsolved = saved[f"{key}_ranges"].copy(), float(saved[f"{key}_unsolved"])
        self._water = saved["totals"]
        if self._balance:
            self._balance.restore(saved[f"{key}_balance"])

    def resume(self) -> None:
        if self._balance:
            self._balance.resume()
        self._keep(0.0)

    def begin(self, run: RunState, restart: Mapping[str, Array] | None) -> None:
        self._ledger, self._water = run.stepper.ledger, run.stepper.ledger.totals

    def refresh(self) -> bool:
        if self._is_edited():
            cause = "was changed during the run, which solves for it. Give the change as a `sink`."
            raise InputError(self._field, cause)
        return False

    def track(self, run: RunState) -> None:
        self._shown.x.array[:] = run.stepper.now.nodal.s[self._soil.builder.layout.index[self.name]]
        if self._solved is not self.u:
            self._bring_back()
            self._written[:] = self.u.x.array
        for end, sign in (("min", -1), ("max", 1)) if run.is_output and not self.u.ufl_shape else ():
            before = sign * run.tracked.get(key := f"{self._field}.{end}", -sign * np.inf)
            run.tracked[key] = sign * self._term.layout.largest(
                (sign * self._shown.x.array).max(initial=before)
            )

    def _at_probes(self) -> Quantities:
        probes, found = self._soil.probes, Quantities()
        for probe, values in probes.evaluate(self._shown).items() if probes.names else ():
            for k, value in enumerate(values.tolist()):
                found["probes", probe, self.name, *[str(k)] * bool(self.u.ufl_shape)] = value, NONE
        return found

    def _lines(self) -> dict[tuple[str, ...], float]:
        """The balance so far, or that of a day in a steady state."""
        if (balance := self._balance) is None:
            return {}
        if not self._schedule.until:
            return dict(zip(balance.paths, (balance.rates + 0.0).tolist(), strict=True))
        lines = dict(zip(balance.paths, balance.totals.tolist(), strict=True))
        return lines | {("storage_change",): balance.stored - balance.first}

    def row(self, run: RunState) -> Quantities:
        lines = {("equations", self.name, *path): (value, _AMOUNT) for path, value in self._lines().items()}
        return self._at_probes() | lines

    def summary(self, run: RunState) -> Quantities:
        balance = self._balance if run.schedule.until and self._stores else None
        own: dict[str, Any] = {"initial_storage": balance.first} if balance else {}
        own["balance_error"] = balance.error if balance else self._unsolved
        if not self.u.ufl_shape:
            own |= {end: run.tracked[f"{self._field}.{end}"] for end in ("min", "max")}
        own |= {"unit": self.unit} if self.unit else {}
        return self.row(run) | {("equations", self.name, key): (value, NONE) for key, value in own.items()}

    steady = summary

    def samples(self, run: RunState) -> dict[str, Array]:
        return {} if self.u.ufl_shape else {self.name: at_nodes(self._soil.domain, self._shown)}

    def fields(self, run: RunState) -> dict[str, Any]:
        function = self._shown.copy()
        function.name = self.name
        return {self.name: function}

    def resolution(self) -> NodalResolution | None:
        if self.u.ufl_shape:
            return None

        def lines() -> dict[str, float]:
            start = {"at the start": 1e-3 * abs(self._balance.first)} if self._balance else {}
            return {".".join(path): value for path, value in self._lines().items()} | start

        medium, degree = self._soil.medium, max(self.u.ufl_element().degree, 1)
        values = partial(at_nodes, medium.domain, self._shown)
        return NodalResolution(self.name, f"equation_{self.name}", values, medium, self._scale, lines, degree)

    def observe(self, observations: Observations) -> Observable | None:
        name, _, component = observations.quantity.removeprefix(FIELD).partition(".")
        if name != self.name:
            return None
        known = [str(k) for k in range(int(np.prod(self.u.ufl_shape)))] if self.u.ufl_shape else [""]
        if component not in known:
            raise InputError(
                "quantity", f"must be one of {', '.join(f'{name}.{k}'.rstrip('.') for k in known)}."
            )

        def at(places: Sequence[Place]) -> Callable[[RunState], Array]:
            means = PlaceMeans(self._soil.medium, places)
            return lambda run: means.of_function(self._shown, known.index(component))

        return Observable(f"{name}.{component}".rstrip("."), at)
