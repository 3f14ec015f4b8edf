"""Conditions that hold a node's unknown, always or only while it presses on a bound.

They act inside Newton's method, on a rank's own rows. A held row's leftover residual is the water that
the condition removes or withholds, so the balance closes whichever way a node switches. The rules are in
switches.c.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from rootfem.solve.laws import Nodal
from rootfem.solve.native.library import Struct, doubles, interface, library
from rootfem.solve.terms import Factor, Stage
from rootfem.tabular import Array


class Condition(Protocol):
    def accounts(self) -> tuple[Hashable, ...]: ...

    def prepare(self, stage: Stage, s: Array) -> None:
        """Take the bounds of this stage, and move the first guess `s` within them."""

    def apply(self, nodal: Nodal, residual: Array, held: list[Array]) -> tuple[float, ...]:
        """Edit the residual and the limits of the next update, list the held rows, and return the rates."""


class Switch:
    """A condition that C applies, unless a subclass has an `apply` of its own. Its `nodes` may change."""

    nodes: Array
    account: Hashable
    _kind: str

    def __post_init__(self) -> None:
        if not hasattr(self, "struct"):
            self.struct = Struct("Condition", kind=getattr(library(), self._kind))
        self._bound, self._demand, self.taken = np.zeros((3, len(self.nodes)))
        self._placed = self.nodes
        self.struct.set(
            count=len(self.nodes), nodes=self.nodes, bound=self._bound, demand=self._demand, taken=self.taken
        )

    def accounts(self) -> tuple[Hashable, ...]:
        return (self.account,)

    def _take(self, bound: Array | float) -> None:
        if self.nodes is not self._placed:
            Switch.__post_init__(self)
        self._bound[...] = bound

    def apply(self, nodal: Nodal, residual: Array, held: list[Array]) -> tuple[float, ...]:
        marks = np.zeros(len(residual), dtype=bool)
        arrays = doubles(residual), interface().from_buffer(marks)
        outflow = library().apply_condition(self.struct.c, nodal.pointer(), *arrays)
        held.append(np.flatnonzero(marks))
        return (outflow,)


@dataclass(eq=False)
class Fixed(Switch):
    """Holds the nodes at `value(stage)`."""

    nodes: Array
    value: Factor
    account: Hashable
    _kind = "HOLDS"

    def prepare(self, stage: Stage, s: Array) -> None:
        self._take(self.value(stage))
        s[self.nodes] = self._bound


class Intermittent(Fixed):
    """Holds the nodes only at the stages at which `holds` is at least a half."""

    def __init__(self, nodes: Array, value: Factor, account: Hashable, holds: Factor) -> None:
        super().__init__(nodes, lambda stage: value(stage)[: len(self.nodes)], account)
        self._holds, self._either = holds, (nodes[:0], nodes)

    def prepare(self, stage: Stage, s: Array) -> None:
        self.nodes = self._either[int(self._holds(stage) >= 0.5)]
        super().prepare(stage, s)


@dataclass(eq=False)
class Overflow(Switch):
    """Lets water out where the unknown would otherwise rise above `bound`."""

    nodes: Array
    bound: Array
    account: Hashable
    _kind = "SPILLS"
    _guess = None

    def prepare(self, stage: Stage, s: Array) -> None:
        self._take(self.bound)
        if s is not self._guess:
            self._guess, self._cap = s, partial(library().cap_guess, self.struct.c, doubles(s))
        self._cap()


@dataclass(eq=False)
class Withdrawal(Switch):
    """Takes `demand(stage)` from each node, but no more than keeps its unknown at or above `bound(stage)`.

    A node that something else has taken below the bound gives nothing, and gets nothing. Newton's method
    solves the rows of a `strict` one to a share of the demand itself. It suits rows that no balance checks.
    If its nodes store nothing, the account that `feeds` them follows a jump of the demand at once.
    """

    nodes: Array
    demand: Factor
    bound: Factor
    account: Hashable
    strict: bool = False
    feeds: Hashable = None
    _kind = "WITHDRAWS"

    def __post_init__(self) -> None:
        super().__post_init__()
        self.struct.set(strict=self.strict)

    def prepare(self, stage: Stage, s: Array) -> None:
        self._take(self.bound(stage))
        self._demand[...] = self._wanted = self.demand(stage)

    @property
    def limited(self) -> bool:
        """Whether any of this rank's nodes gave less than the demand."""
        return bool(self.struct.c.limited)

    @property
    def total(self) -> float:
        """The demand on this rank's nodes at this stage, before any term cuts it."""
        return np.broadcast_to(self._wanted, len(self.nodes)).sum()
