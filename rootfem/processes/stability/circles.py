"""Slip circles in a plane section. The slices are in slices.c.

A trial circle is given by its two ends along the ground, and by its bulge. So a circle through the toe, or
one that touches the base, lies on a bound of one of the three, where a search finds it easily.

The trials are laid out around each face of the ground and each surcharge, at its own scale. They fall into
families by their face and their depth, and each family remembers its best. A whole search judges them all,
and descends from the best families. It is made at the start and at each output. Any other step judges a
twelfth of the trials in turn, and lets the leading families follow their minima.
"""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from rootfem.errors import InputError, warn
from rootfem.physics.ground.stability import WATER, Circle, Stability
from rootfem.physics.plants.densities import DepthProfile
from rootfem.processes.base import SoilWater
from rootfem.processes.stability.ground_line import GroundLine
from rootfem.processes.stability.verticals import COHESION, Verticals
from rootfem.solve.laws import Nodal
from rootfem.solve.native.library import Struct, doubles, interface, library
from rootfem.tabular import LENGTH, NONE, Array, Columns, Quantities

_ROUGH, _SEARCHING, _FINAL = 24, 72, 200
"""Numbers of slices."""
_VERTICALS, _MOST_FACES, _MOST_BENDS, _TURNS = 100, 12, 100, 12
_BULGES = {False: (0.1, 0.25, 0.5, 0.75, 1.0), True: (0.05, *np.linspace(0.1, 1, 13))}
"""By whether the soils differ in strength, since a weak one may be thin."""
_BEYOND, _WITHIN = np.array([0, 0.1, 0.4, 1, 2]), np.array([0.15, 0.4, 0.6, 0.85])
"""The ends of trials: beyond a face in its heights, and on it in shares of its length."""


class SlipCircles:
    """`slip` has the centre's x and z, the radius, and the x of the ends, of the circle of the `factor`."""

    def __init__(self, soil: SoilWater, given: Stability) -> None:
        if soil.domain.dim == 3 or soil.domain.axisymmetric or soil.domain.periods:
            raise InputError(
                "stability", "needs a plane section that is not periodic, or an inclined column."
            )
        self._ground = ground = GroundLine(soil, given.surcharges)
        width, self._spencer = np.ptp(ground.x), given.method == "spencer"
        near = (
            ground.x[:: -(-len(ground.x) // _VERTICALS)],
            np.add.outer(ground.x[ground.bends(1e-4)], [-1e-7 * width, 1e-7 * width]),
        )
        places = np.unique(
            np.r_[near[0] + 1e-7 * width, near[1].ravel(), ground.x[0] + width * np.arange(0.0123, 1, 0.025)]
        )
        places = places[(places > ground.x[0]) & (places < ground.x[-1])]
        self.verticals = lines = Verticals(soil, given, places)
        bottoms = lines.top - lines.depths[lines.first[1:] - 1]
        bends = next(
            kept for share in 0.003 * 2.0 ** np.arange(10) if len(kept := ground.bends(share)) <= _MOST_BENDS
        )
        roots = given.root_cohesion if isinstance(given.root_cohesion, DepthProfile) else None
        self._slope = Struct(
            "Slope",
            **{
                name: getattr(lines, name)
                for name in ("first", "top", "depths", "values", "floors", "first_floor", "matches")
            },
            **{name: getattr(ground, name) for name in ("x", "z", "along", "pressure", "loads")},
            lines=len(places),
            places=places,
            points=len(ground.x),
            bend_count=len(bends),
            bends=ground.x[bends],
            strip_count=len(ground.strips),
            strips=np.array(ground.strips, float),
            root_count=len(roots.depths) + 1 if roots else 0,
            root_depths=roots and np.r_[roots.depths, roots.depths[-1] + 1],
            root_cohesion=roots and np.r_[roots.values, roots.values[-1]],
            suction=given.suction,
            base=bottoms.min(),
            shallowest=0.0 if given.circle else given.shallowest or min(10.0, lines.depths.max() / 20),
            water=WATER,
        )
        self._given = given.circle and self._placed(given.circle)
        self._trials, self._family = self._laid_out()
        self._best = self._trials[np.unique(self._family, return_index=True)[1]]

    def _placed(self, circle: Circle) -> list[float]:
        """The members of its Slip. Of several stretches under the ground, the longest counts."""
        ground, (x, z), radius = self._ground, circle.centre, circle.radius
        arms, steps = ground.points[:-1] - (x, z), np.diff(ground.points, axis=0)
        squares, lean = (steps**2).sum(axis=1), (arms * steps).sum(axis=1)
        with np.errstate(invalid="ignore"):
            half = np.sqrt(lean**2 - squares * ((arms**2).sum(axis=1) - radius**2))
        spans = []
        for shares in (-lean - half) / squares, (-lean + half) / squares:
            met = (shares > -1e-9) & (shares < 1 + 1e-9)
            spans.append((ground.along[:-1] + shares * np.sqrt(squares))[met])
        pairs = [(start, spans[1][spans[1] > start].min()) for start in spans[0] if (spans[1] > start).any()]
        if not pairs:
            raise InputError(
                "stability.circle", "must cut the ground twice within the section. Check its unit."
            )
        ends = max(pairs, key=np.ptp)
        if np.interp(ends, ground.along, ground.z).max() > z + 1e-9 * radius:
            raise InputError(
                "stability.circle", "cuts the ground above its centre, so the slip would overhang."
            )
        return [*ends, x, z, radius]

    def _laid_out(self) -> tuple[Array, Array]:
        """The trials, and the number of each one's family."""
        ground, bends = self._ground, np.array(self._ground.bends(0.02))
        rises = np.sign(np.diff(ground.z[bends])) * (
            np.abs(np.diff(ground.z[bends])) > 0.02 * np.ptp(ground.z)
        )
        faces = {(a, b) for a, b, rise in zip(bends[:-1], bends[1:], rises, strict=True) if rise}
        for _, run in itertools.groupby(np.flatnonzero(rises), rises.__getitem__):  # a slope with berms
            own = list(run)
            faces.add((bends[own[0]], bends[own[-1] + 1]))
        spans = sorted(
            ((abs(ground.z[a] - ground.z[b]), *ground.along[[a, b]]) for a, b in faces), reverse=True
        )
        strips = (np.interp(strip[:2], ground.x, ground.along) for strip in ground.strips)
        spans = spans[:_MOST_FACES] + [(end - start, start, end) for start, end in strips][:_MOST_FACES]
        stations = [np.linspace(0, ground.along[-1], 11)]
        stations += [
            np.r_[a - size * _BEYOND, a + (b - a) * _WITHIN, b + size * _BEYOND] for size, a, b in spans
        ]
        found = [
            (*ends, bulge, 2 * k + (bulge > 0.4))
            for k, own in enumerate(stations)
            for ends in itertools.combinations(np.unique(own.clip(0, ground.along[-1])), 2)
            for bulge in _BULGES[bool(np.ptp(self.verticals.values[:, COHESION:], axis=0).any())]
        ]
        return np.array(found)[:, :3].copy(), np.array(found)[:, 3].astype(int)

    def _factors(self, trials: Array) -> Array:
        factors = np.empty(len(trials))
        library().judge_trials(self._slope.c, len(trials), doubles(trials.copy()), _ROUGH, doubles(factors))
        return factors

    def _critical(self, step: int | None) -> Any:
        chosen = np.s_[:] if step is None else np.s_[step % _TURNS :: _TURNS]
        trials = np.vstack([self._best, self._trials[chosen]])
        family, factors = np.r_[np.arange(len(self._best)), self._family[chosen]], self._factors(trials)
        order = np.lexsort((factors, family))
        leaders = order[np.searchsorted(family[order], np.arange(len(self._best)))]
        self._best, factors, found = trials[leaders], factors[leaders], dict[int, float]()
        most, margin = (8, 1.6) if step is None else (3, 1.2)
        for k in np.argsort(factors, kind="stable")[:most].tolist():
            if found and not factors[k] < margin * factors.min():
                break
            if any(np.allclose(self._best[k], self._best[other], rtol=0.02, atol=0) for other in found):
                continue
            reach = (0.1, 0.001) if step is None else (0.1 if leaders[k] != k else 0.01, 0.004)
            found[k] = library().descend(
                self._slope.c, doubles(self._best[k]), *reach, _SEARCHING, self._spencer
            )
        slips = [
            library().trial_slip(self._slope.c, doubles(self._best[k]), _FINAL, self._spencer) for k in found
        ]
        for k, slip in zip(found, slips, strict=True):
            if math.isnan(slip.factor):  # finer slices found it to graze a corner of the ground
                slip.factor = found[k]
        return min(slips, key=lambda slip: slip.factor)

    def judge(self, nodal: Nodal, step: int | None) -> None:
        """With no `step`, the search is whole."""
        self._ground.update(nodal)
        if self._given:
            slip = interface().new("Slip *", self._given)
            library().judge_slip(self._slope.c, slip, _FINAL, self._spencer)
            if math.isnan(slip.factor):
                raise InputError("stability.circle", "passes below the base of the section.")
        else:
            slip = self._critical(step)
        ends = np.interp([slip.start, slip.end], self._ground.along, self._ground.x).tolist()
        self.factor, self._angle = slip.factor, math.degrees(slip.angle)
        self.slip = [slip.x, slip.z, slip.radius, *ends]
        if self._spencer and math.isnan(slip.angle) and 0 < slip.factor < math.inf:
            warn("Spencer's method has no solution on some critical circles, where the factor is Bishop's.")

    def doubt(self, slip: list[float]) -> None:
        ground = self._ground
        if not self._given and min(slip[3] - ground.x[0], ground.x[-1] - slip[4]) < 1e-3 * np.ptp(ground.x):
            warn("The critical circle reaches a side of the section, so a wider one may have a lower factor.")

    def described(self, slip: list[float], prefix: str = "") -> Quantities:
        own = {"centre": slip[:2], "radius": slip[2], "ends": slip[3:]}
        found: Quantities = {("stability", f"{prefix}circle", key): (v, LENGTH) for key, v in own.items()}
        if self._spencer and not prefix:
            found["stability", "interslice_angle"] = self._angle, NONE
        return found

    def row(self) -> Quantities:
        return {}

    def tables(self) -> dict[str, Columns]:
        names = "centre_x", "centre_z", "radius", "left_end", "right_end"
        own: Columns = {name: (value, LENGTH) for name, value in zip(names, self.slip, strict=True)}
        return {
            "stability": {"factor_of_safety": (self.factor if self.factor < math.inf else math.nan, NONE)}
            | own
        }

    def checkpoint(self) -> dict[str, Array]:
        return {"slip_families": self._best.copy()}

    def restore(self, saved: Mapping[str, Array]) -> None:
        self._best = saved["slip_families"].copy()
