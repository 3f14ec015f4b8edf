"""The pieces that a system of equations is summed from. Each gives a rate at which water leaves nodes.

A term's `account` names the line of the water balance that its sum goes to. A term that only moves water
between nodes has none. Rows are a Layout's local unknowns; a rank adds only its own share to a ghost.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rootfem.solve.laws import Nodal
from rootfem.solve.native.library import Struct, doubles, interface, library
from rootfem.tabular import Array


@dataclass(slots=True, unsafe_hash=True)
class Stage:
    """One implicit solve, in which the time derivative of f is (f(time) - Σ weight f(earlier)) / span."""

    time: float
    span: float = np.inf
    history: tuple[tuple[float, float], ...] = ()
    """The earlier times, and their weights."""

    def rate(self, function: Callable[[float], Any]) -> Any:
        """The derivative of a function of time as this stage takes it, which a moving mesh must match."""
        now = function(self.time)
        return sum((weight * (now - function(time)) for time, weight in self.history), 0 * now) / self.span


class Past:
    """The values that an array had at the stages of a step, from which its rate is taken."""

    def __init__(self) -> None:
        self._at: dict[float, Array] = {}

    def __getitem__(self, time: float) -> Array:
        return self._at[time]

    def keep(self, time: float, values: Array, since: float = 0.0) -> None:
        """Those before the time `since` are forgotten."""
        self._at = {t: kept for t, kept in self._at.items() if t >= since} | {time: values.copy()}

    def rate(self, stage: Stage, now: Array) -> Array:
        changes = (weight * (now - self._at.get(time, now)) for time, weight in stage.history)
        return sum(changes, np.zeros_like(now)) / stage.span


Factor = Callable[[Stage], Any]


@dataclass(eq=False)
class Linear:
    """Adds weight × factor(stage) × a field at a site to a row, for each entry."""

    rows: Array
    sites: Array
    field: int
    weights: Array | float
    factor: Factor | None = None
    account: Hashable = None


def links(
    a: Array,
    a_sites: Array,
    b: Array,
    b_sites: Array,
    field: int,
    conductance: Array,
    account: Hashable = None,
) -> list[Linear]:
    """A flow from each row of `a` to one of `b`, by a field's difference. The first term is a's."""
    weights = np.r_[conductance, -conductance]
    return [
        Linear(np.tile(rows, 2), np.r_[a_sites, b_sites], field, sign * weights, None, account)
        for rows, sign in ((a, 1), (b, -1))
    ]


@dataclass(eq=False)
class Source:
    """Adds weight × factor(stage) to each of the rows, which are distinct."""

    rows: Array
    weights: Array | float
    factor: Factor
    account: Hashable = None


class Nonlinear:
    """Any other term. Its Jacobian has one value for each pair of a row and a site in `pattern`."""

    account: Hashable = None
    out: Array
    """The Jacobian's place in its system's, which a large term may fill and return to spare a copy."""

    def pattern(self) -> tuple[Array, Array]:
        raise NotImplementedError

    def prepare(self, stage: Stage) -> None:
        """Take the values that depend on time alone."""

    def add_residual(self, nodal: Nodal, residual: Array) -> float:
        """Add the term to the local residual, and return this rank's part of its account."""
        raise NotImplementedError

    def jacobian(self, nodal: Nodal) -> Array:
        """Called after `add_residual`, with the same `nodal`."""
        raise NotImplementedError


class Compiled(Nonlinear):
    """A term whose residual and `count` Jacobian values come from a C function of `struct`."""

    has_cross_slopes = False
    """Whether it is called again with the slopes by the second unknowns, where the laws are coupled."""

    def __init__(self, kernel: str, struct: Struct, count: int) -> None:
        self.kernel, self.struct = interface().addressof(library(), kernel), struct
        self.out = np.empty(count)

    def add_residual(self, nodal: Nodal, residual: Array) -> float:
        return self.kernel(self.struct.c, nodal.pointer(), doubles(residual), doubles(self.out))

    def jacobian(self, nodal: Nodal) -> Array:
        return self.out


class Pivots(Compiled):
    """A trace of weight × a field's slope on the Jacobian's diagonal. It leaves the solution as it is.

    The factorisations do not pivot, so they need this in rows that are determined only through others.
    """

    def __init__(self, rows: Array, field: int, weights: Array) -> None:
        self.rows, weights = rows, np.broadcast_to(weights, len(rows))
        super().__init__(
            "pivots", Struct("Pivots", count=len(rows), field=field, rows=rows, weights=weights), len(rows)
        )

    def pattern(self) -> tuple[Array, Array]:
        return self.rows, self.rows
