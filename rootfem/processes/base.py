"""The one interface through which anything is added to a model: uptake, crops, solutes or a user's equation.

A model is soil water and a list of processes. Each run sets up copies of them, so a process keeps what
changes during a run in its own attributes, which it makes from `declare` on. It overrides only the methods
that it needs. All ranks call each method together.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, ClassVar, NamedTuple, Protocol

from rootfem.geometry.domain import Domain
from rootfem.physics.boundaries import Boundary
from rootfem.physics.observations import Observations, Place
from rootfem.scheme.accounts import Account
from rootfem.scheme.accuracy import Judged
from rootfem.scheme.boundaries import BoundaryData
from rootfem.scheme.builder import SystemBuilder
from rootfem.scheme.curves import SoilCurves
from rootfem.scheme.darcy import EdgeFlow
from rootfem.scheme.fields import Fields
from rootfem.scheme.initial import Initial
from rootfem.scheme.medium import Medium
from rootfem.scheme.pores import PoreDomain
from rootfem.scheme.probes import Probes
from rootfem.scheme.resolution import Resolution
from rootfem.scheme.transfer import Transfer
from rootfem.solve.companion import Companion
from rootfem.solve.laws import Nodal
from rootfem.solve.layout import Block
from rootfem.solve.stepper import Stepper
from rootfem.tabular import Array, Columns, Dimension, Grid, Quantities, Summary


@dataclass
class Plan:
    """What is known before the soil is discretised, and what the processes then ask of it."""

    domain: Domain
    transfer: Transfer | None = None
    """Brings the user's UFL onto this domain, if it is finer than theirs."""
    refinements: int = 0
    kinks: list[float] = field(default_factory=list)
    """Heads at which the tables of the laws must have a knot."""
    region_kinds: list[Callable[[str], Hashable]] = field(default_factory=list)
    """Regions for which one of these differs are different materials, even under one law."""
    unknowns: list[Any] = field(default_factory=list)
    """DOLFINx functions to solve for. Each gets a block of unknowns, by its name."""
    hysteresis: bool = False
    """Whether the soil may be hysteretic."""
    liquid_sites: bool = False
    """Whether a process amends the soil's laws, as frost does. See SoilLaws."""
    overdraft: bool = False
    """As in SoilCurves."""
    date: datetime | None = None
    """That of time 0."""
    matrix_share: Callable[[str], float] = lambda region: 1.0
    """The share of a region's volume that its law is for."""
    other_water: list[Callable[[str, Array, Array], Array]] = field(default_factory=list)
    """What a region holds at time 0 besides its law's water, from heads and the law's saturation at them."""
    settled: dict[str, Array] = field(default_factory=dict)
    """If the run starts from a steady state, the values there of each further pore domain's own nodes."""


@dataclass(frozen=True)
class SoilView:
    """The discretised soil, before its unknowns are numbered. `heads` are the first at its own nodes."""

    domain: Domain
    boundaries: Mapping[str, Boundary]
    laws: Mapping[str, Any]
    medium: Medium
    curves: SoilCurves
    initial: tuple[Initial, Initial]
    heads: Array
    date: datetime | None
    processes: Sequence["Process"]

    def find[P](self, kind: type[P]) -> P | None:
        return find(self.processes, kind)


@dataclass(frozen=True)
class SoilWater(SoilView):
    """The same with the water's own terms, in a `builder` that takes those of the processes."""

    builder: SystemBuilder
    outside: BoundaryData
    flow: EdgeFlow
    darcy: Any
    """The term that moves the water: `flow`, or else the user's own."""
    flux: Callable[[Nodal], Any]
    """Gives its flux in each cell, as a DOLFINx function."""
    flux_field: Callable[[Nodal], Any]
    """The same for the results, where a PlainField will do."""
    probes: Probes
    fields: Fields
    start: Array
    """The owned unknowns at time 0. A process fills in its own."""
    domains: list[PoreDomain] = field(default_factory=list)
    """The pore domains that processes have added to the matrix."""


@dataclass(frozen=True)
class Schedule:
    """`until` is 0 for a steady solve, and `date` is that of time 0."""

    until: float
    tolerance: float
    date: datetime | None


class RunState(Protocol):
    """What a process may read of its run."""

    schedule: Schedule
    stepper: Stepper
    time: float
    is_record: bool
    """Whether the series gets a row now. A process may set it while it tracks."""
    is_output: bool
    is_last: bool
    tracked: dict[str, float]
    """Numbers that processes remember between steps, such as a running minimum. Checkpoints hold them."""
    warnings: list[str]

    def computed_fields(self) -> dict[str, Any]:
        """The `fields` of all processes."""


class Observable(NamedTuple):
    """A quantity that has places: its `name` at the probes, and what makes a reader of it at other places."""

    name: str
    at: Callable[[Sequence[Place]], Callable[[RunState], Array]]
    scale: float = 1.0
    """From its own unit to that of the observations."""


class Process(Companion):
    """It is set up by the first five methods, in their order, follows the run, and reports its share.

    One that overrides `accept` steps along with the water, and the stepper then calls all the methods of a
    Companion. For any other, the run calls `checkpoint` and `restore`.
    """

    accounts: tuple[Account, ...] = ()
    """Lines that the results are to have even if no term is booked to them."""
    dimensions: ClassVar[Mapping[str, Dimension]] = {}
    """Those of its `fields` that are no pure numbers."""
    needs: tuple[type["Process"], ...] = ()
    """The processes that come before it in each phase, if the model has them."""
    shapes_steady_start = False
    """Whether it is part of the steady state that a run may start from."""
    follows_motion = False
    """Whether it can go with a mesh that moves."""
    fewest_rows = 0
    """If the forcing has fewer jumps and no `outputs` are given, the series has a row for each step."""

    def declare(self, plan: Plan) -> None:
        """Ask for what must be known before the soil is discretised."""

    def place(self, soil: SoilView) -> Mapping[str, Block]:
        """Find its place on the mesh, and return any blocks of unknowns of its own."""
        return {}

    def attach(self, soil: SoilWater) -> None:
        """Add its terms, conditions and triggers."""

    def assembled(self, soil: SoilWater) -> None:
        """The builder's `system` is complete."""

    def open(self, schedule: Schedule) -> None:
        """A run is about to begin."""

    def form_fields(self) -> Mapping[str, Callable[[], Any]]:
        """What makes each field that it offers to users' forms. Those are called during `attach`."""
        return {}

    def begin(self, run: RunState, restart: Mapping[str, Array] | None) -> None:
        """The stepper is at time 0, or at the `restart`."""

    def refresh(self) -> bool:
        """Before a step, take up whatever the user has changed, and say whether there was anything."""
        return False

    def track(self, run: RunState) -> None:
        """At time 0, after each step, and at a steady state."""

    def row(self, run: RunState) -> Quantities:
        """Its columns of the series."""
        return {}

    def summary(self, run: RunState) -> Quantities:
        return {}

    def steady(self, run: RunState) -> Quantities:
        """Its part of the summary of a steady state."""
        return self.row(run)

    def describe(self, run: RunState, summary: Summary) -> None:
        """Declare the lines of the summary's `balance`."""

    def tables(self, run: RunState) -> dict[str, Columns]:
        """The rows of this output time."""
        return {}

    def lists(self, run: RunState) -> dict[str, Columns]:
        """Tables that are whole only at the end, such as of events."""
        return {}

    def samples(self, run: RunState) -> dict[str, Array]:
        """Fields at the soil's own nodes, for a column's table in depth and time."""
        return {}

    def fields(self, run: RunState) -> dict[str, Any]:
        """DOLFINx functions, or PlainFields."""
        return {}

    def grids(self, run: RunState, fields: Mapping[str, Any]) -> dict[str, Grid]:
        return {}

    def resolution(self) -> Resolution | None:
        """What tells how well the mesh resolves its own fields."""
        return None

    def observe(self, observations: Observations) -> Observable | None:
        """The quantity that was measured, if it is one of its own that has places."""
        return None


class ErrorEstimate(Process):
    """Judges the mesh of a run, when it tracks the last step."""

    judged: dict[str, Judged]

    def advice(self, name: str, estimate: float) -> str:
        """In sentences, which of the judged results are in doubt, and where the mesh is too coarse."""
        raise NotImplementedError


def find[P](processes: Iterable[Process], kind: type[P]) -> P | None:
    return next((one for one in processes if isinstance(one, kind)), None)


def overriding(processes: Iterable[Process], method: str) -> list[Process]:
    return [one for one in processes if getattr(type(one), method) is not getattr(Process, method)]


def in_order(processes: Sequence[Process]) -> list[Process]:
    """As they are listed, but each after those that it needs."""
    ordered: list[Process] = []

    def visit(process: Process) -> None:
        for other in processes:
            if isinstance(other, process.needs) and other is not process:
                visit(other)
        if process not in ordered:
            ordered.append(process)

    for process in processes:
        visit(process)
    return ordered
