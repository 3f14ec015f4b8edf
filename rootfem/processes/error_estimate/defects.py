"""What a mesh fails to resolve, as water in the wrong place. The loops are in defects.c.

Each defect is what a better scheme would add to a node's balance:

- Storage. Lumping leaves out a twelfth of θ's curvature (Numerov). Between a boundary and the next node,
  θ follows the soil's own curve against Φ, not a straight line.
- Flow. Backward edges are limited, K's steep part is upwinded, and rising water meets too little gravity.
- Stiffness. Linear elements conduct too well by the share of the flow's energy that they do not resolve,
  which a recovered gradient shows (Zienkiewicz and Zhu 1987).

Others go straight to a line of the balance, since they switch a boundary or are too large to linearise: what
the ground's own nodes give or take faster than their soil could, the backward flow that is cut at drying
ground, what the nodes of a held boundary store, what passes through the rim of a held patch, and what a
root system takes from its own sleeves of soil rather than from the mesh.

The weights were fitted to the first 260 problems of benchmarks/mesh_problems.py; that of the sleeves only to
a taproot in three soils and the lupin; and the last two to 140 of its ponds.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rootfem.geometry.refine.adaptive import edge_keys
from rootfem.physics.boundaries import Atmosphere, Boundary, Flux, Head, OpenWater, SeepageFace, WaterTable
from rootfem.scheme.boundaries import BoundaryData, BoundaryPatch
from rootfem.scheme.curves import SoilCurves
from rootfem.scheme.darcy import EdgeFlow
from rootfem.scheme.laws import CONDUCTIVITY, POTENTIAL, THETA
from rootfem.scheme.medium import Medium
from rootfem.solve.assembly import with_ghosts
from rootfem.solve.laws import Nodal
from rootfem.solve.layout import Layout
from rootfem.solve.native.library import doubles, floats, integers, library
from rootfem.solve.terms import Stage
from rootfem.tabular import Array

SKIN, UPWINDING, RISING, STIFFNESS = 0.8, 0.25, 2.2, 0.8
DRYING, WETTING, CUT, RIM, SLEEVES = 0.65, 0.12, 0.05, 1.2, 0.5
SOAKING = 2.0
"""The linearised run shows only part of the error in what soaks in through a held boundary."""
UNSIGNED = 0.012
"""Defects as large as the water moved cancel only by chance, so this share counts without its sign."""


@dataclass(frozen=True)
class Defect:
    """At the owned rows. `water` is a function of the state, and only its changes count."""

    water: Array
    outflow: Array
    flow: Array
    """What the scheme's own edges take from each row."""


class Ground:
    """The nodes under one atmosphere. `missed` has what they gave, and what they took, beyond their soil."""

    def __init__(self, face: BoundaryPatch, soil: Array, sites: Array, nodal: Nodal) -> None:
        self._gain, self.missed = face.gain, np.zeros((2, len(sites)))
        before = np.ascontiguousarray(nodal.values[[THETA, POTENTIAL]][:, sites])
        self._add = partial(library().ground_defects, len(sites), integers(sites), doubles(soil))
        self._arrays = nodal.values.shape[1], doubles(nodal.values), doubles(before), doubles(self.missed)

    def follow(self, stage: Stage, span: float) -> None:
        """Take in a step, at whose end `nodal` now is."""
        self._add(self._gain(stage), span, *self._arrays)


class Defects:
    """Of one model. With `limited`, its Darcy term is `flow`; else the flow's defects are left out."""

    def __init__(
        self,
        medium: Medium,
        layout: Layout,
        curves: SoilCurves,
        flow: EdgeFlow,
        outside: BoundaryData,
        boundaries: Mapping[str, Boundary],
        limited: bool,
    ) -> None:
        self.medium, self.layout, self.flow, self.faces = medium, layout, flow, outside.faces
        self._curves, self._limited, self._subgrid = curves, limited, outside.subgrid
        self._points = np.ascontiguousarray(medium.points)
        if layout.size > len(medium.points):  # the roots' unknowns come between the soil's own and its ghosts
            self._points = np.zeros((layout.size, medium.domain.dim))
            self._points[medium.nodes] = medium.points
        self._starts = np.cumsum([0, *(len(edges.conductance) for edges in medium.edges)]).tolist()
        self._factors = np.ones((len(medium.materials), 1))
        if medium.factor is not None:
            self._factors = np.ones((len(medium.materials), layout.size))
            for m in medium.materials:
                nodes = np.flatnonzero(medium.volumes[m])
                self._factors[m, medium.nodes[nodes]] = medium.node_factors(np.full(len(nodes), m), nodes)
        self.mass = np.concatenate([self._curvature_weights(m) for m in medium.materials])

        self._edges = (
            *map(integers, (flow.nodes, flow.sites)),
            *map(doubles, (flow.conductance, flow.drop)),
            floats(self.mass),
        )

        self.air = [name for name, kind in boundaries.items() if isinstance(kind, Atmosphere)]
        self.held = [
            name for name, kind in boundaries.items() if isinstance(kind, Head | WaterTable | OpenWater)
        ]
        self.given = {f"outflow.{name}" for name, kind in boundaries.items() if isinstance(kind, Flux)}
        """The lines of the balance that no mesh changes."""
        self.given |= {"rain", "irrigation", "interception"}
        patches = Head | WaterTable | OpenWater | SeepageFace
        self.rims = {name: self._rim(name) for name, kind in boundaries.items() if isinstance(kind, patches)}
        outer = np.zeros(medium.domain.owned)
        for face in self.faces.values():
            outer[face.nodes] = 1
        self.outer = np.zeros(layout.size, dtype=bool)
        self.outer[medium.nodes] = with_ghosts(medium.index_map, outer) > 0
        self._skin = self._skins()

    def _skins(self) -> list[tuple[int, Array, tuple[Any, ...]]]:
        """For each material, the sites of the edges that lead in from a boundary, and C's arguments."""
        medium, flow, outward = self.medium, self.flow, np.ones(self._points.shape)
        if medium.domain.dim > 1:
            normals = sum(map(medium.normals, self.faces), np.zeros((medium.domain.owned, medium.domain.dim)))
            outward[medium.nodes] = with_ghosts(medium.index_map, normals)
        found = []
        for m in medium.materials:
            ends = flow.nodes[:, self._starts[m] : self._starts[m + 1]]
            edges = np.flatnonzero(self.outer[ends[0]] ^ self.outer[ends[1]])
            ends, edges = ends[:, edges], edges + self._starts[m]
            first_is_outer = self.outer[ends[0]]
            outer_end = np.where(first_is_outer, *ends)
            normal = outward[outer_end]
            reach = (
                normal * medium.domain.periods.shortest(self._points[ends[0]] - self._points[ends[1]])
            ).sum(axis=1) ** 2
            reach /= normal**2 @ [*[medium.anisotropy[m]] * (medium.domain.dim - 1), 1.0] + 1e-300
            factor = 1.0 if medium.factor is None else self._factors[m, ends].mean(axis=0)
            if len(edges):
                sites, fields = flow.sites[:, edges], self._curves.fields[m]
                volumes = doubles(SKIN * flow.conductance[edges] * reach / (3 * factor))
                curve = fields.shape[1], doubles(fields[POTENTIAL]), doubles(fields[THETA])
                found.append((m, sites, (len(edges), integers(ends), integers(sites), volumes, *curve)))
        return found

    def _curvature_weights(self, m: int) -> Array:
        """A twelfth of the volume that each edge spans."""
        part = slice(*self._starts[m : m + 2])
        ends, ratio = self.flow.nodes[:, part], self.medium.anisotropy[m]
        square = (self._points[ends[0], -1] - self._points[ends[1], -1]) ** 2
        for axis, period in zip(self._points.T[:-1], self.medium.domain.periods.lengths, strict=False):
            apart = np.abs(axis[ends[0]] - axis[ends[1]])
            square += (np.minimum(apart, period - apart) if period else apart) ** 2 / ratio
        factor = 1.0 if self.medium.factor is None else self._factors[m, ends].mean(axis=0)
        return (self.flow.conductance[part] * square / (12 * factor)).astype(np.float32)

    def _rim(self, name: str) -> Array:
        """The rows where a boundary ends and the outside of the mesh goes straight on."""
        face = self.faces[name]
        if self.medium.domain.dim == 1:
            return face.rows[:0]
        own = self.medium.normals(name)[face.nodes]
        rest = self.medium.normals(None)[face.nodes] - own
        sizes = np.linalg.norm(own, axis=1), np.linalg.norm(rest, axis=1)
        return face.rows[
            face.free & (sizes[1] > 1e-9 * sizes[0]) & ((own * rest).sum(axis=1) > sizes[0] * sizes[1] / 2)
        ]

    def ground(self, name: str, nodal: Nodal) -> Ground:
        medium, face = self.medium, self.faces[name]
        material = np.argmax([volumes[face.nodes] for volumes in medium.volumes], axis=0)
        full = np.searchsorted(self._curves.heads, 0.0)
        wet = np.array([fields[[CONDUCTIVITY, POTENTIAL], full] for fields in self._curves.fields])[
            material
        ].T
        factor = self._factors[material, 0 if medium.factor is None else face.rows]
        soil = np.array([medium.volume[face.nodes], face.plan * face.free, factor, *wet])
        return Ground(
            face,
            soil,
            np.array([medium.sites[m][n] for m, n in zip(material, face.nodes, strict=True)], int),
            nodal,
        )

    def drying(self, stage: Stage) -> list[BoundaryPatch]:
        """The faces that the atmosphere is taking water from, if any edge may be backward."""
        faces = [self.faces[name] for name in self.air if self.medium.domain.dim > 1]
        return [face for face in faces if face.gain(stage) < 0]

    def edge_keys(self) -> Array:
        """A number for each edge, from those of its nodes in the whole mesh."""
        medium, ids = self.medium, np.zeros(self.layout.size, dtype=np.int64)
        ids[medium.nodes] = with_ghosts(medium.index_map, medium.domain.node_ids)
        return edge_keys(*ids[self.flow.nodes])

    def gather_edges(self, values: Array) -> tuple[Array, Array] | None:
        """On rank 0, the sorted keys of all edges, and the sum of the values under each."""
        parts = self.layout.comm.gather((self.edge_keys(), values))
        if parts is None:
            return None
        keys, index = np.unique(np.concatenate([part[0] for part in parts]), return_inverse=True)
        return keys, np.bincount(index, np.concatenate([part[1] for part in parts]))

    def add_indicator(self, nodal: Nodal, before: Array, span: float, indicator: Array) -> None:
        """Give each edge its share of the defects in storage, since θ was `before`, and in limited flow."""
        flow = self.flow
        change = (nodal.values[THETA] - before).take(flow.sites)
        indicator += np.abs(self.mass * (change[0] - change[1]))
        if (
            self._limited
            and self.medium.domain.dim > 1
            and len(backward := np.flatnonzero(flow.conductance < 0))
        ):
            low, high = np.sort(nodal.values[POTENTIAL][flow.sites[:, backward]], axis=0)
            cut = np.clip(1 - 6 * low / (high + 1e-150), 0, 1) ** 2
            indicator[backward] -= span * cut * flow.conductance[backward] * (high - low)

    def trickle(self, time: float) -> float:
        """An amount, or at time 0 a rate, that is too small to matter: 0.01 mm, or 0.001 mm a day."""
        return self.medium.domain.plan_area * (1e-3 if time else 1e-4)

    def of(self, nodal: Nodal, span: float, indicator: Array) -> Defect:
        """The defects of a state. Each edge's `indicator` gains the size of the flow's, times `span`.

        Edges that touch frozen soil are left out, since their flow is not that of their ends' laws. What else
        heat does to K counts as a factor on the edge.
        """
        if (liquid := self.medium.liquid_sites) is None:
            return self._of(nodal, span, indicator)
        conductance, sites, k = self.flow.conductance, self.flow.sites, nodal.values[CONDUCTIVITY]
        frozen = (self.medium.liquid(nodal) != nodal.values[THETA])[sites].any(axis=0)
        kept = conductance.copy(), k.copy()
        conductance *= ~frozen * (k[sites].sum(axis=0) + 1e-300) / (k[liquid[sites]].sum(axis=0) + 1e-300)
        k[:] = k[liquid]
        defect = self._of(nodal, span, indicator)
        conductance[:], k[:] = kept
        return defect

    def _of(self, nodal: Nodal, span: float, indicator: Array) -> Defect:
        flow, layout = self.flow, self.layout
        water, outflow = np.zeros((2, layout.size))
        push, values = np.empty(len(flow.drop)), (nodal.values.shape[1], doubles(nodal.values))
        library().edge_defects(
            *(len(push), *self._edges, UPWINDING, RISING, span),
            *values,
            *(doubles(water), doubles(outflow), doubles(push), floats(indicator)),
        )
        if not self._limited:
            outflow[:] = 0.0
        for m in self.medium.materials if self.medium.domain.dim > 1 else ():
            self._add_stiffness(m, push, span, outflow, indicator)
        del push
        own = np.zeros(layout.size)
        flow.add_residual(nodal, own)
        if self._limited:
            outflow -= own
        for m, sites, skin in self._skin:
            # With hysteresis or ice, Φ is that of the drying curve or of the liquid, and θ is not.
            lawful = m not in self._curves.wetting and (
                self.medium.liquid_sites is None
                or np.array_equal(self.medium.liquid(nodal)[sites], nodal.values[THETA, sites])
            )
            library().skin_defects(*skin, lawful, *values, doubles(water))
        return Defect(layout.collect(water), layout.collect(outflow), layout.collect(own))

    def _add_stiffness(self, m: int, push: Array, span: float, outflow: Array, indicator: Array) -> None:
        medium, flow, dim, size = self.medium, self.flow, self.medium.domain.dim, self.layout.size
        edges = *self._starts[m : m + 2], len(push), dim, integers(flow.nodes), doubles(self._points)
        edges = *edges, doubles(medium.domain.periods.lengths)
        moments = np.zeros((size, dim, dim + 1))
        library().gradient_moments(*edges, doubles(push), doubles(moments))
        self._sum_over_ranks(moments.reshape(size, -1))
        gradient = np.empty((size, dim))
        for start in range(
            0, size + 1, 20_000
        ):  # all at once, LAPACK's copies would set the run's peak of memory
            part = moments[start : start + 20_000]
            matrices = part[..., :dim] + 1e-12 * np.eye(dim)
            gradient[start : start + 20_000] = np.linalg.solve(matrices, part[..., dim:])[..., 0]
        del moments, part
        edges = *edges, doubles(flow.conductance), doubles(gradient)
        unresolved, energy = np.zeros((2, size))
        library().unresolved_energy(*edges, doubles(unresolved))
        self._sum_over_ranks(unresolved[:, None])
        unresolved[self._subgrid] = 0.0
        energy[medium.nodes] = medium.volumes[m]
        energy *= self._factors[m] * (gradient**2 @ [*[medium.anisotropy[m]] * (dim - 1), 1.0])
        shares = doubles(push), doubles(unresolved), doubles(energy), STIFFNESS, span
        library().stiffness_defects(*edges, *shares, doubles(outflow), floats(indicator))

    def _sum_over_ranks(self, values: Array) -> None:
        for column in values.T if self.layout.comm.size > 1 else ():
            column[:] = self.layout.spread(self.layout.collect(column))
