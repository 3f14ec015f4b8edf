"""The ground of a plane section as one line, and the loads on it."""

from collections.abc import Sequence

import numpy as np

from rootfem.errors import InputError
from rootfem.geometry.locate import locate
from rootfem.physics.boundaries import Atmosphere, Head, OpenWater, WaterTable
from rootfem.physics.ground.stability import WATER, Surcharge
from rootfem.processes.base import SoilWater
from rootfem.solve.laws import Nodal
from rootfem.tabular import Array


def under_water(soil: SoilWater) -> Array:
    """The own nodes at which a positive head is that of open water, which presses on the ground."""
    chosen = np.zeros(soil.domain.owned)
    for name, kind in soil.boundaries.items():
        if isinstance(kind, Atmosphere | Head | OpenWater | WaterTable):
            chosen[soil.outside.faces[name].nodes] = 1
    return chosen


class GroundLine:
    """`points` are the mesh's nodes on it, from left to right, and `along` their distances from its start.

    `pressure` is that of open water. `loads` has its force along x and z on all the ground up to each point,
    and its moment about the first.
    """

    def __init__(self, soil: SoilWater, surcharges: Sequence[Surcharge]) -> None:
        domain, self._medium, self._comm = soil.domain, soil.medium, soil.domain.comm
        corners, normals = domain.outer_facets()
        slack = 1e-7 * np.ptp(corners, axis=(0, 1)).max()
        beyond = corners.mean(axis=1) + slack * normals
        inside = (beyond[:, 0] > corners[..., 0].min()) & (beyond[:, 0] < corners[..., 0].max())
        open_air = inside & (normals[:, 1] > -1e-9) & (domain.surface.depth(beyond) == 0)
        corners, onward = corners[open_air], normals[open_air] @ np.array([[0, -1], [1, 0]])
        corners = np.where(
            (np.einsum("fd,fd->f", corners[:, 1] - corners[:, 0], onward) > 0)[:, None, None],
            corners,
            corners[:, ::-1],
        )
        following = {tuple(start): tuple(end) for start, end in corners.tolist()}
        points = [min(following.keys() - set(following.values()))]
        while points[-1] in following:
            points.append(following[points[-1]])
        if len(points) <= len(following):
            raise InputError(
                "stability", "needs ground that is one line from left to right, with no overhang."
            )
        self.points = np.array(points)
        self.x, self.z = self.points.T.copy()
        self.x = np.maximum.accumulate(self.x)
        self.along = np.r_[0, np.cumsum(np.hypot(np.diff(self.x), np.diff(self.z)))]
        self._at, self._open = locate(domain, self.points), self._medium.with_ghosts(under_water(soil))
        self._nodes = domain.cells[self._at.cells]
        self.strips = [(*(one.x or self.x[[0, -1]]), one.pressure) for one in surcharges]
        for first, last, _ in self.strips:
            if last <= self.x[0] or first >= self.x[-1]:
                raise InputError(
                    "stability.surcharges", f"has one from x = {first:g} to {last:g} cm, off the ground."
                )
        self.pressure, self.loads = np.zeros(len(points)), np.zeros((len(points), 3))

    def update(self, nodal: Nodal) -> None:
        """Water presses at right angles, and linearly along each facet."""
        heads = np.zeros(len(self.x))
        on_ground = np.where(self._open > 0, self._medium.heads(nodal), 0.0)
        heads[self._at.points] = (on_ground[self._nodes] * self._at.weights).sum(axis=1)
        pressure = self.pressure[:] = WATER * np.maximum(
            self._comm.allreduce(heads) if self._comm.size > 1 else heads, 0
        )
        if not (pressure.any() or self.loads.any()):
            return
        arms, steps = self.points - self.points[0], np.diff(self.points, axis=0)
        mean, lean = (pressure[1:] + pressure[:-1]) / 2, np.diff(pressure) / 12
        levers = mean[:, None] * (arms[1:] + arms[:-1]) / 2 + lean[:, None] * steps
        parts = mean * steps[:, 1], -mean * steps[:, 0], -(levers * steps).sum(axis=1)
        self.loads[1:] = np.cumsum(np.column_stack(parts), axis=0)

    def bends(self, share: float) -> list[int]:
        """The points that keep its shape to a share of its relief (Douglas and Peucker 1973)."""
        kept, pending, slack = (
            [0, len(self.x) - 1],
            [(0, len(self.x) - 1)],
            share * np.ptp(self.z) + 1e-9 * self.along[-1],
        )
        while pending:
            first, last = pending.pop()
            chord, arms = self.points[last] - self.points[first], self.points[first:last] - self.points[first]
            off = np.abs(arms[:, 0] * chord[1] - arms[:, 1] * chord[0]) / np.hypot(*chord)
            if off.max() > slack:
                kept.append(middle := first + int(off.argmax()))
                pending += [(first, middle), (middle, last)]
        return sorted(kept)
