"""What a run in a pot reports."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from mpi4py import MPI  # noqa: F401

# isort: split
from dolfinx import fem

from rootfem.errors import InputError
from rootfem.geometry.domain import Domain
from rootfem.models.pot.operators import LOST, LOST_TO
from rootfem.models.pot.probes import RadialProbes
from rootfem.models.pot.size import PotSize
from rootfem.models.pot.uptake import SCALED_UPTAKE, UPTAKE, track_peak
from rootfem.physics.forcing import breaks_of
from rootfem.physics.observations import OF_WATER, Observations, Place
from rootfem.processes.base import Observable, Process, RunState
from rootfem.scheme.accounts import TERMS
from rootfem.scheme.grids import gather_field
from rootfem.scheme.laws import HEAD, POTENTIAL, THETA
from rootfem.scheme.sampling import spelled
from rootfem.solve.assembly import cell_function
from rootfem.solve.layout import Layout
from rootfem.tabular import (
    FLOW,
    LENGTH,
    NONE,
    SPEED,
    TIME,
    VOLUME,
    Array,
    Columns,
    Grid,
    Line,
    Quantities,
    Summary,
    Water,
)

_WATER = Water(VOLUME)


class PotOutput(Process):
    _depths: Array | None = None

    def __init__(
        self,
        domain: Domain,
        layout: Layout,
        size: PotSize,
        anisotropy: float,
        probes: RadialProbes,
        terms: list[str],
    ) -> None:
        self._domain, self._layout, self._size, self._anisotropy = domain, layout, size, anisotropy
        self._probes, self._terms = probes, [TERMS.at(name) for name in terms]
        self._x = domain.points[: domain.owned, 0]
        self._wall = layout.own("soil")[self._x == 0]
        self._wall_layers = domain.node_ids[: domain.owned][self._x == 0]
        self._wall_shares = np.ravel(size.roots)[self._wall_layers]

    def begin(self, run: RunState, restart: Mapping[str, Array] | None) -> None:
        root, until = self._size.root, run.schedule.until
        self._kinks = np.r_[breaks_of(root.length, until), breaks_of(root.max_uptake, until)]
        self._taken = run.stepper.ledger.index[
            SCALED_UPTAKE if self._size.boundary == "fixed-growing" else UPTAKE
        ]

    def _uptake(self, run: RunState) -> tuple[float, float]:
        """So far, and its rate."""
        return float(run.stepper.ledger.totals[self._taken]), float(run.stepper.now.rates[self._taken])

    def track(self, run: RunState) -> None:
        track_peak(run.tracked, run.time, *self._uptake(run), run.stepper.event.time, self._kinks)

    def amounts(self, run: RunState) -> Quantities:
        stepper = run.stepper
        totals = dict(zip(stepper.ledger.index, stepper.ledger.totals.tolist(), strict=True))
        terms = {one.path: totals[one] for one in self._terms}
        lost = -stepper.ledger.storage_change - totals[UPTAKE] - sum(terms.values())
        return {
            UPTAKE.path: (self._uptake(run)[0], _WATER),
            ("water_remaining",): (self._domain.comm.allreduce(float(stepper.now.storage.sum())), VOLUME),
            ("storage_change",): (stepper.ledger.storage_change, _WATER),
            LOST.path: (lost, _WATER),
            **{one.path: (totals.get(one, 0.0), _WATER) for one in LOST_TO},
        } | {path: (total, _WATER) for path, total in terms.items()}

    def _at_probes(self, run: RunState, outside: float | None) -> Quantities:
        return self._probes.read(*self.profile(run)[1:], outside, self._depths) if self._probes.radii else {}

    def summary(self, run: RunState) -> Quantities:
        peaked = not math.isnan(run.tracked["peak_time"])
        own: Quantities = {
            ("peak_time",): (run.tracked["peak_time"] if peaked else None, TIME),
            ("uptake_at_peak",): (run.tracked["uptake_at_peak"] if peaked else None, VOLUME),
            ("stress_onset",): (run.stepper.event.time, TIME),
        }
        return self.amounts(run) | own | self._at_probes(run, outside=None)

    def describe(self, run: RunState, summary: Summary) -> None:
        """The users' terms alone, since how uptake and losses add up depends on the boundary."""
        summary.balance = [Line(one.path, one.label.format(one.place)) for one in self._terms]

    def row(self, run: RunState) -> Quantities:
        size, rate, stepper = self._size, self._uptake(run)[1], run.stepper
        length = size.cylinder_length(run.time) if size.boundary == "fixed" else size.length(run.time)
        head = self._domain.comm.allreduce(
            float(stepper.now.nodal.values[HEAD, self._wall] @ self._wall_shares)
        )
        own: Quantities = {
            ("uptake_rate",): (rate, FLOW),
            ("uptake_per_length",): (rate / length, (2, -1)),
            ("root_head",): (head, LENGTH),
            ("root_length",): (length, LENGTH),
            ("half_distance",): (size.outer_radius(run.time), LENGTH),
        }
        for one in self._terms:
            own[one.kind, f"{one.place}_rate"] = stepper.now.rates[stepper.ledger.index[one]], FLOW
        return self.amounts(run) | own | self._at_probes(run, outside=math.nan)

    def _nodal_fields(self, run: RunState) -> dict[str, Any]:
        fields, nodes = {}, self._layout.index["soil"][: self._domain.size]
        for name, field in (("head", HEAD), ("water_content", THETA)):
            fields[name] = fem.Function(self._domain.space, name=name)
            fields[name].x.array[:] = run.stepper.now.nodal.values[field, nodes]
        return fields

    def fields(self, run: RunState) -> dict[str, Any]:
        """On the fixed interval: 0 is the root's surface, and 1 the edge."""
        domain, fields = self._domain, self._nodal_fields(run)
        values = run.stepper.now.nodal.values[:, self._layout.index["soil"][: domain.size]]
        gap = self._size.outer_radius(run.time) - self._size.root.radius
        gradient = np.diff(values[POTENTIAL][domain.cells]) / np.diff(gap * domain.points[domain.cells, 0])
        fields["flux"] = cell_function(domain, -self._anisotropy * gradient[:, 0])
        return fields

    def profile(self, run: RunState) -> tuple[Array, Array, Array, Array]:
        """x, r, head and water content, from the root outwards."""
        values, inner = run.stepper.now.nodal.values[:, self._layout.own("soil")], self._size.root.radius
        own = np.column_stack([self._x, values[HEAD], values[THETA]])
        x, head, theta = self._domain.comm.bcast(self._domain.gather_nodes(own)).T
        return x, inner + (self._size.outer_radius(run.time) - inner) * x, head, theta

    def tables(self, run: RunState) -> dict[str, Columns]:
        x, r, head, theta = self.profile(run)
        columns = {"radius": (r, LENGTH), "scaled_radius": (x, NONE), "head": (head, LENGTH)}
        return {"profiles": columns | {"water_content": (theta, NONE)}}

    def grids(self, run: RunState, fields: Mapping[str, Any]) -> dict[str, Grid]:
        _, r, head, theta = self.profile(run)
        flux = gather_field(self._domain, fields["flux"])
        if (whole := self._domain.whole()) is None:
            return {}
        at_nodes = {"head": (head, LENGTH), "water_content": (theta, NONE)}
        return {"soil": Grid(r[:, None], "line", whole.cells, at_nodes, {"flux": (flux[:, None], SPEED)})}

    def observe(self, observations: Observations) -> Observable | None:
        """At distances from the axis. A ring, or with no place all the soil, gives its mean by volume."""
        if observations.quantity not in OF_WATER:
            return None

        def at(places: Sequence[Place]) -> Callable[[RunState], Array]:
            for place in places:
                _check_place(place, self._size.root.radius, self._size.first_radius)

            def read(run: RunState) -> Array:
                _, r, head, theta = self.profile(run)
                return np.array(
                    [_mean(one, r, head if observations.quantity == "head" else theta) for one in places]
                )

            return read

        return Observable(observations.quantity, at)


def _check_place(place: Any, inner: float, outer: float) -> None:
    if place.x is not None or place.y is not None:
        raise InputError("", "has x or y, but a place in a pot is one distance from the root's axis.")
    if place.top is not None and (place.top > outer * (1 + 1e-9) or place.bottom < inner * (1 - 1e-9)):
        raise InputError(
            "", f"{spelled(place)} lies outside the soil, {inner:g} to {outer:g} cm from the root's axis."
        )


def _mean(place: Place, r: Array, values: Array) -> float:
    first, last = max(place.top or 0, r[0]), min(place.bottom or np.inf, r[-1])
    if first >= last:
        return float(np.interp(first, r, values)) if first <= r[-1] * (1 + 1e-9) else np.nan
    at = np.r_[first, r[(r > first) & (r < last)], last]
    return float(np.trapezoid(at * np.interp(at, r, values), at) / np.trapezoid(at, at))
