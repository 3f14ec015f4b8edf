"""Nodal laws: the fields at each node as piecewise-linear functions of Newton's unknown s."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from rootfem.solve.native.library import Struct, doubles, interface, library
from rootfem.tabular import Array

STORED, VALUE, EXCESS, SINK_FACTOR = range(4)
"""The fields that the solver reads: the water held per volume, the value that s stands for, that value's
excess over the 0 at which a node is full, and the factor by which sinks fade. The others are for terms."""
FIELDS = 7
_LEAST_CAPACITY = 1e-11


class Memory(Protocol):
    """What laws remember of the past. Its C function `recall` amends the fields that they have looked up."""

    struct: Struct
    recall: Any

    def stored_range(self) -> tuple[Array, Array, Array]:
        """Its sites, with the least and the most of the field STORED that each can now reach."""


@dataclass(frozen=True, eq=False)
class Curve:
    """The fields of one material against s. It goes on linearly beyond its ends.

    From within each interval, one Newton update may take s down to `floor` and up to `ceiling`.
    `gauges` are the water that a node holds, and the rate at which it passes water on, both per volume and
    at each knot. See `temper` in laws.c.
    """

    knots: Array
    fields: Array
    floor: Array | float = -np.inf
    ceiling: Array | float = np.inf
    gauges: Array | None = None

    @classmethod
    def identity(cls) -> "Curve":
        """For a plain unknown, which is read as the field VALUE."""
        fields = np.zeros((FIELDS, 2))
        fields[VALUE, 1] = 1.0
        return cls(np.array([0.0, 1.0]), fields)

    def unknown_at(self, values: Array) -> Array:
        """The inverse of the field VALUE."""
        h, s = self.fields[VALUE], self.knots
        k = np.clip(np.searchsorted(h, values, side="right") - 1, 0, len(h) - 2)
        return s[k] + (values - h[k]) * ((s[k + 1] - s[k]) / (h[k + 1] - h[k]))


@dataclass(slots=True)
class Nodal:
    """The laws at one value of the unknowns. `values` and `slopes` are indexed by field and site.

    `slopes`, `floor` and `ceiling` are overwritten by the next evaluation.
    """

    s: Array
    values: Array
    slopes: Array
    floor: Array
    ceiling: Array

    def copy(self) -> "Nodal":
        return Nodal(self.s.copy(), self.values.copy(), self.slopes, self.floor, self.ceiling)

    def pointer(self) -> Any:
        """For C, valid while this object lives."""
        arrays = self.s, self.values, self.slopes, self.floor, self.ceiling
        return interface().new("Nodal *", (self.values.shape[1], *map(doubles, arrays)))


class NodalLaws:
    """Evaluates all curves at once. A site is a node as one of its materials sees it.

    Site i is node i under the first curve attached to it. Further curves make further sites, so that
    what is stored may jump between materials while the value does not.
    """

    def __init__(self, nodes: int) -> None:
        self.nodes = nodes
        self.node_of = np.arange(nodes)
        self.memory: Memory | None = None
        self.given: set[int] = set()
        """The fields that `set_field` has filled."""
        self._second: tuple[Array, Array] | None = None
        self._curve_of = np.full(nodes, -1)
        self._curves: list[Curve] = []
        self._table: Array | None = None
        self._struct = Struct("Laws")

    @property
    def sites(self) -> int:
        return len(self.node_of)

    def attach(self, nodes: Array, curve: Curve) -> Array:
        """Give the nodes a site with this curve, and return the sites. A node's curves share their knots."""
        if curve not in self._curves:
            self._curves.append(curve)
        number, sites = self._curves.index(curve), np.array(nodes, dtype=np.intp)
        taken = self._curve_of[sites] >= 0
        self._curve_of[sites[~taken]] = number
        extra = sites[taken]
        sites[taken] = self.sites + np.arange(len(extra))
        self.node_of = np.r_[self.node_of, extra]
        self._curve_of = np.r_[self._curve_of, np.full(len(extra), number)]
        self._table = None
        return sites

    def remember(self, memory: Memory) -> None:
        self.memory = memory
        self._struct.set(memory=memory.struct, recall=memory.recall)

    def couple(
        self, struct: Struct, amend: Any, steer: Any, sites: Array, unknowns: Array, own: Array
    ) -> None:
        """Let the C function `amend` make the fields of each of these sites depend on a second unknown.

        Its `own` sites, which follow one another, are not looked up. What it does not write there is 0.
        """
        self._struct.c.amended = (own[0], own[-1] + 1) if len(own) else (0, 0)
        self._second, self._table = (sites, unknowns), None
        self._struct.set(coupling=struct, amend=amend, steer=steer)

    @property
    def second_of(self) -> Array | None:
        """Each site's second unknown, or its own if it has none. None if the laws are not coupled."""
        if self._second is None:
            return None
        unknowns = self.node_of.copy()
        unknowns[self._second[0]] = self._second[1]
        return unknowns

    def set_field(self, field: int, function: Callable[[Array], Array]) -> None:
        """Make a field a function of VALUE on every curve."""
        start = 0
        self.given.add(field)
        for curve in self._curves:
            curve.fields[field] = values = function(curve.fields[VALUE])
            end = start + len(values) - 1
            if self._table is not None:
                self._table[start:end, field] = values[:-1]
                self._table[start:end, FIELDS + field] = np.diff(values) / np.diff(curve.knots)
            start = end

    def shift_sink_factor(self) -> Array:
        """An array, to be filled, of what each site adds to its value to read SINK_FACTOR. Call it last."""
        self._struct.set(shift=(shifts := np.zeros(self.sites)))
        return shifts

    def curves_of(self, sites: Array) -> tuple[list[Curve], Array]:
        """The distinct curves of these sites, and each site's index among them."""
        numbers, index = np.unique(self._curve_of[sites], return_inverse=True)
        return [self._curves[number] for number in numbers], index

    def unknown_at(self, nodes: Array, values: Array | float) -> Array:
        values, s = np.broadcast_to(values, np.shape(nodes)), np.empty(len(nodes))
        curves = self._curve_of[nodes]
        for number in np.unique(curves):
            chosen = curves == number
            s[chosen] = self._curves[number].unknown_at(values[chosen])
        return s

    def extremes(self, picks: Array | None = None) -> Array:
        """The fields of each site at the dry and at the wet end of its curve, or those at flat indices."""
        ends = np.reshape([curve.fields[:, [0, -1]] for curve in self._curves], (-1, FIELDS, 2)).T
        if self.memory is not None:
            ends = ends[:, :, self._curve_of]
            sites, *water = self.memory.stored_range()
            ends[:, STORED, sites] = water
            return ends if picks is None else ends.reshape(2, -1)[:, picks]
        if picks is None:
            return ends[:, :, self._curve_of]
        fields, sites = np.divmod(picks, max(self.sites, 1))
        return ends[:, fields, self._curve_of[sites]]

    def _tabulate(self) -> None:
        """One row for each interval of each curve: its values, slopes, floor and ceiling."""
        if (self._curve_of < 0).any():
            raise ValueError("Every unknown needs a curve.")
        first = np.cumsum([0, *(len(curve.knots) - 1 for curve in self._curves)])
        self._table = table = np.empty((first[-1], 2 * FIELDS + 2))
        gauges = np.zeros((first[-1], 4))
        for curve, start, end in zip(self._curves, first, first[1:], strict=False):
            widths = np.diff(curve.knots)
            values, slopes = table[start:end, :FIELDS].T, table[start:end, FIELDS:-2].T
            values[:], slopes[:] = curve.fields[:, :-1], np.diff(curve.fields) / widths
            table[start:end, -2], table[start:end, -1] = curve.floor, curve.ceiling
            if curve.gauges is None:
                continue
            # Where STORED is flat short of full, a node could otherwise have no say in any equation.
            flat = (values[VALUE] < 0) & (values[STORED] > 0) & (slopes[STORED] < _LEAST_CAPACITY)
            added = flat * (_LEAST_CAPACITY - slopes[STORED])
            values[STORED] -= np.cumsum((added * widths)[::-1])[::-1]
            slopes[STORED] += added
            gauges[start:end] = np.vstack([curve.gauges[:, :-1], np.diff(curve.gauges) / widths]).T
        rest = np.zeros((FIELDS + 2, self.sites))
        self._shared = rest[:FIELDS], rest[-2], rest[-1]
        self._struct.set(
            node=self.node_of,
            curve=self._curve_of,
            first=first,
            last=first[self._curve_of],
            knots=np.concatenate([np.empty(0), *(curve.knots[:-1] for curve in self._curves)]),
            table=table,
            gauges=gauges,
            cross=self._second and np.zeros((FIELDS, self.sites)),
        )

    @property
    def struct(self) -> Struct:
        if self._table is None:
            self._tabulate()
        return self._struct

    def evaluate(self, s: Array) -> Nodal:
        assert len(s) == self.nodes
        laws = self.struct.c
        nodal = Nodal(s, np.zeros((FIELDS, self.sites)), *self._shared)
        library().evaluate(laws, nodal.pointer())
        return nodal
