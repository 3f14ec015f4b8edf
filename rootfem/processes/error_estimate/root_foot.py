"""The water that roots get only because their zone ends inside a cell, or two soils share a node.

A node with any roots can give all the water of the soil around it, though part of that soil has none. This is
of first order in the cell's size, and shows as a step in the drying where the density of roots steps too.
Likewise the roots in half a cell of dry sand get more from the loam beside it than the sand can conduct.
"""

from collections.abc import Mapping
from typing import Self

import numpy as np

from rootfem.processes.error_estimate.defects import Defects
from rootfem.processes.uptake.sink import Sink, Uptake
from rootfem.scheme.laws import HEAD, POTENTIAL, STRESS, THETA
from rootfem.solve.laws import Nodal
from rootfem.solve.native.library import doubles, floats, integers, library
from rootfem.tabular import Array

_WEIGHT = 10.0
"""An edge's `mass` is a twelfth of the volume that it spans, and nearly all of that may be without roots."""
_DRY = -400.0
"""Below this head, in cm, the soil may soon limit the uptake."""


class _Interfaces:
    """The ends of the edges that lead from a node of several soils into one of them."""

    def __init__(self, defects: Defects) -> None:
        medium, flow, layout = defects.medium, defects.flow, defects.layout
        owned = medium.domain.owned
        soils = np.zeros(layout.owned)
        soils[:owned] = sum(volumes[:owned] > 0 for volumes in medium.volumes)
        shared = layout.spread(soils)[flow.nodes] > 1
        end, self._edges = np.nonzero(shared & (flow.drop > 0) & (flow.conductance > 0))
        self._nodes, self._sites = flow.nodes[end, self._edges], flow.sites[end, self._edges]
        self._conductance = flow.conductance[self._edges]
        self._volumes = self._conductance * flow.drop[self._edges] ** 2 / 2
        self._layout, self._node_volumes = layout, medium.volume[:owned]

    def borrowed(self, taken: Array, span: float, nodal: Nodal, before: Array, indicator: Array) -> float:
        """What each soil's half cell gave beyond its own drying and all that it could conduct."""
        density = np.zeros(self._layout.owned)
        density[: len(taken)] = taken / self._node_volumes
        dried = (before[self._sites] - nodal.values[THETA, self._sites]).clip(0)
        conducted = 4 * span * self._conductance * nodal.values[POTENTIAL, self._sites]
        amounts = (self._volumes * (self._layout.spread(density)[self._nodes] - dried) - conducted).clip(0)
        np.add.at(indicator, self._edges, amounts)
        return float(amounts.sum())


class RootFoot:
    """`water` is this rank's so far, and `dried` the greatest share of the roots that was in dry soil."""

    def __init__(self, defects: Defects, uptake: Uptake) -> None:
        self._defects, self._uptake = defects, uptake
        self.water = self.dried = self._taken = 0.0
        self._shares = np.empty(0)
        self._interfaces = None
        if isinstance(uptake, Sink) and len(defects.medium.materials) > 1:
            self._interfaces = _Interfaces(defects)

    @classmethod
    def of(cls, defects: Defects, uptake: Uptake) -> Self | None:
        """None unless the roots are spread by a density."""
        has_shares = type(uptake).root_shares is not Uptake.root_shares
        return cls(defects, uptake) if has_shares and uptake.spreads_roots else None

    def _find_steps(self, shares: Array) -> None:
        """The edges along which the density falls by much, each from its end with more roots."""
        defects, medium, flow = self._defects, self._defects.medium, self._defects.flow
        density = np.zeros(defects.layout.owned)
        density[: len(shares)] = shares / medium.volume[: len(shares)]
        first, second = defects.layout.spread(density)[flow.nodes]
        step = (first - second) / (np.maximum(first, second) + 1e-300)
        edges = np.flatnonzero(np.abs(step) > 0.25)
        sites = np.where(step[edges] > 0, flow.sites[:, edges], flow.sites[::-1, edges])
        volumes = doubles(_WEIGHT * defects.mass[edges] * step[edges] ** 2)
        self._steps, self._shares = (len(edges), integers(edges), integers(sites), volumes), shares

    def sample(
        self, time: float, span: float, taken: float, nodal: Nodal, before: Array, indicator: Array
    ) -> None:
        """Take in the drying over the `span` since θ was `before`, and add it to the edges' `indicator`."""
        layout, shares = self._defects.layout, self._uptake.root_shares(time)
        dry = shares.dot(nodal.values[HEAD, : len(shares)] < _DRY)
        dried, changed = layout.sum([dry, float(shares.tobytes() != self._shares.tobytes())])
        if changed:
            self._find_steps(shares)
        values = nodal.values.shape[1], doubles(nodal.values)
        self.water += library().foot_defects(*self._steps, doubles(before), *values, floats(indicator))
        self.dried = max(self.dried, dried)
        if self._interfaces and time:
            active = shares * nodal.values[STRESS, : len(shares)]
            active *= (taken - self._taken) / (layout.sum([active.sum()])[0] + 1e-300)
            self.water += self._interfaces.borrowed(active, span, nodal, before, indicator)
        self._taken = taken

    def error(self, time: float, taken: float, unmet: float) -> float:
        """In the water `taken`, which falls short of the demand by the share `unmet`. All ranks call it."""
        water = self._defects.layout.comm.allreduce(self.water)
        blurred = min(self._uptake.blur(time), unmet) * abs(taken)
        return max(max(water, 0.0) * min(max(3 * self.dried, 20 * unmet), 1.0), blurred)

    def checkpoint(self) -> dict[str, Array]:
        return {
            "error_foot": np.array([self._defects.layout.comm.allreduce(self.water), self.dried, self._taken])
        }

    def restore(self, saved: Mapping[str, Array]) -> None:
        water, self.dried, self._taken = saved["error_foot"].tolist()
        self.water = water * (self._defects.layout.comm.rank == 0)
