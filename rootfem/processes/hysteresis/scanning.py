"""The memory of hysteretic soil: the points at which each site last turned. Its loops are in scanning.c.

A site has a stack of points. Point 1 is the driest that it has been on the main drying curve, and point 0 is
where wetting from there would end, at saturation less the air that it traps. Each later point is a reversal
within the loop of the two before it, and the last one is the site's state after the last accepted step.

The curve of level L, which wets if L is even, runs through point L to point L - 2. It is the main curve of
its direction, scaled to fit. Past point L - 2, the loop has closed, and the site is on level L - 2 again.
So within a step θ and K are rising functions of the unknown, and Newton's method sees any reversal.

K is scaled in the same way as θ, but as the root K^(1/p) that is about linear in θ. That keeps K close to
one function of θ, and needs no inverse of the retention curve, which is too flat near saturation.
"""

from collections.abc import Mapping

import numpy as np

from rootfem.errors import InputError
from rootfem.physics.soils.hysteresis import refusal
from rootfem.processes.base import Plan, Process, Schedule, SoilWater
from rootfem.scheme.curves import TRACE
from rootfem.scheme.laws import CONDUCTIVITY, THETA, SoilCurve
from rootfem.solve.native.library import Struct, interface, library
from rootfem.tabular import Array

DEPTH = 16
"""The most points that a site keeps. Beyond that it forgets an outer loop, and never the innermost."""
_POINT = 7


class Scanning(Process):
    """For the sites whose curves have a wetting one. All ranks have it, even with no such site."""

    def declare(self, plan: Plan) -> None:
        plan.hysteresis = True

    def attach(self, soil: SoilWater) -> None:
        self._builder, self._comm, laws = soil.builder, soil.domain.comm, soil.builder.laws
        numbers, owned = soil.medium.site_numbers(), soil.builder.layout.owned
        groups = [(sites, *_first_state(curve)) for sites, curve in laws.hysteretic]
        sites, drying, wetting = np.hstack([np.empty((3, 0), int), *(group[0] for group in groups)])
        kind = np.repeat(np.arange(len(groups)), [group[0].shape[1] for group in groups])
        constants, first, self._driest = (
            np.reshape([group[k] for group in groups], (-1, *shape))[kind]
            for k, shape in ((1, (7,)), (2, (2, _POINT)), (3, ()))
        )
        self._sites, self._numbers, self._own = sites, numbers[sites], laws.node_of[sites] < owned
        self._points, self._levels = np.zeros((len(sites), DEPTH, _POINT)), np.ones(len(sites), np.intc)
        self.struct = Struct(
            "Scanning",
            count=len(sites),
            depth=DEPTH,
            sites=sites,
            nodes=laws.node_of[sites],
            drying=drying,
            wetting=wetting,
            levels=self._levels,
            constants=constants,
            points=self._points,
            conductivity=np.zeros(len(sites)),
        )
        self._points[:, :2], self.recall = first, interface().addressof(library(), "scan")
        laws.remember(self)

    def open(self, schedule: Schedule) -> None:
        if not schedule.until:
            raise refusal("soil")

    def stored_range(self) -> tuple[Array, Array, Array]:
        return self._sites, self._driest, self._points[:, 0, 1]

    def start(self) -> None:
        library().remember(self.struct.c, self._builder.system.nodal.pointer())

    def accept(self, start: float, end: float, weight: float) -> None:
        self.start()

    def checkpoint(self) -> dict[str, Array]:
        own = self._own
        used = np.arange(DEPTH) <= self._levels[own, None]
        parts = self._comm.allgather((self._numbers[own], self._levels[own], self._points[own][used]))
        numbers, levels, points = (np.concatenate(part) for part in zip(*parts, strict=True))
        order = np.argsort(numbers)
        return {
            "reversal_sites": numbers[order],
            "reversal_levels": levels[order],
            "reversal_points": points[np.argsort(np.repeat(numbers, levels + 1), kind="stable")],
        }

    def restore(self, saved: Mapping[str, Array]) -> None:
        numbers = saved.get("reversal_sites", np.empty(0, int))
        if self._comm.allreduce(not np.isin(self._numbers, numbers).all()) or not len(numbers):
            raise InputError("restart", "was saved by a model whose soil had no hysteresis in some places.")
        levels, places = saved["reversal_levels"], np.searchsorted(numbers, self._numbers)
        self._levels[:] = levels[places]
        rows = (np.cumsum(levels + 1) - levels - 1)[places, None] + np.arange(DEPTH)
        used = np.arange(DEPTH) <= self._levels[:, None]
        self._points[used] = saved["reversal_points"][rows[used]]


def _first_state(curve: SoilCurve) -> tuple[list[float], list[list[float]], float]:
    """A curve's constants, its points 0 and 1 at the start, and its least θ."""
    assert curve.loop is not None
    drying, wetting = (fields[[THETA, CONDUCTIVITY]] for fields in (curve.fields, curve.loop.wetting.fields))
    empty = np.array([min(curve.loop.residual, drying[0, 0], wetting[0, 0]) - 1e-9, 0.0])
    full, filled, root = drying[:, -1], wetting[:, -1], curve.loop.root

    def point(s: float, *states: Array) -> list[float]:
        return [s, *(value for theta, k in states for value in (theta, (k + TRACE) ** (1 / root)))]

    if curve.loop.starts_wetting:
        points = [point(np.inf, filled, full, filled), point(-np.inf, empty, empty, empty)]
    else:
        points = [point(np.inf, full, full, filled)] * 2
    least = wetting[0, 0] if curve.loop.starts_wetting else drying[0, 0]
    return [root, *full, *(full - filled), *(full - empty)], points, least
