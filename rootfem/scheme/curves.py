"""Tabulates soil laws against an unknown in which Newton's method converges from oven-dry to ponded."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rootfem.errors import InputError, check_number
from rootfem.physics.arrays import at_heads
from rootfem.physics.boundaries import DRIEST_HEAD
from rootfem.physics.parameters import check_numeric
from rootfem.physics.soils.hysteresis import Hysteretic, refusal
from rootfem.physics.soils.laws import BrooksCorey, VanGenuchten
from rootfem.scheme.laws import CONDUCTIVITY, HEAD, POTENTIAL, PRESSURE, STEEP, THETA, Loop, SoilCurve
from rootfem.solve.laws import FIELDS
from rootfem.tabular import Array

_HEADS = np.concatenate(
    [
        -np.geomspace(-DRIEST_HEAD, 1e5, 300, endpoint=False),
        -np.geomspace(1e5, 1e-2, 3500, endpoint=False),
        -np.geomspace(1e-2, 1e-14, 240),
        [0.0],
        np.geomspace(1e-2, 1e5, 43),
    ]
)
_MOST_FULL_TABLES, _MOST_THINNING = 60, 12
"""With more soils than this, the tables leave out heads, down to one in so many."""
AIR_DRY = -1e6
_LARGEST_CHANGE = 0.3
"""The most that one update may change saturation plus relative conductivity."""
_SHELF = 1e-8
"""The width in s of the interval that `_with_shelf` adds, relative to s at saturation."""
_LARGEST_DRYING = 30.0
"""The most that one update may multiply the suction by."""
TRACE = 1e-40
"""A conductivity, in cm/d, that keeps Φ rising where K has underflowed."""
_PLATE_ENTRY = -1e5


def _plate_or(law: Any) -> Any:
    """The law, unless it is a porous plate written as van Genuchten's with a vanishing α.

    That is meant to stay saturated, though Mualem's K falls far below Ks when n is near 1. It is given the
    air entry of a 100-bar plate.
    """
    if not isinstance(law, VanGenuchten) or law.alpha * -DRIEST_HEAD > 1e-3:
        return law
    kept = ("theta_r", "theta_s", "Ks", "anisotropy", "specific_storage")
    return BrooksCorey(**{name: getattr(law, name) for name in kept}, air_entry=_PLATE_ENTRY, pore_index=1)


def _evaluate(field: str, law: Any, method: str, heads: Array) -> Array:
    """A law's values at rising heads, checked."""
    function = getattr(law, method, None)
    if not callable(function):
        raise InputError(field, f"needs a method {method}(h); for a texture, use rootfem.soil(name).")
    heads = np.minimum(heads, 0.0)
    values = at_heads(function, heads)
    bad = ~np.isfinite(values) | (values < 0) | (values > (1 if method == "water_content" else np.inf))
    if bad.any():
        raise InputError(field, f"its {method} is {values[bad][-1]:g} at the head {heads[bad][-1]:g} cm.")
    falls = values < np.maximum.accumulate(values) - 1e-6 * values[-1]
    if falls.any():
        raise InputError(field, f"its {method} falls as the head rises to {heads[falls][0]:g} cm.")
    return np.minimum(np.maximum.accumulate(values), values[-1])


def _air_entry(field: str, law: Any) -> float:
    """The head above which the conductivity no longer changes."""
    heads = _HEADS[_HEADS <= 0]
    for _ in range(4):
        k = _evaluate(field, law, "conductivity", np.r_[heads, 0.0])
        if k[-1] == k[0]:
            if k[0] == 0:
                raise InputError(field, "its conductivity is zero at saturation.")
            return 0.0
        first = int(np.argmax(k == k[-1]))
        entry = float(heads[first])
        if entry > -1e-2:
            return 0.0
        heads = np.linspace(heads[first - 1], entry, 300)
    return entry


def _with_shelf(s: Array, fields: Array, full: int, drier: int, width: float) -> Array:
    """The fields with a tiny interval put in at saturation, in which they all change.

    Just below saturation a clay neither stores water nor passes on pressure, and just above it K and θ are
    constant. A node that drains stops on this shelf first, where Newton's method sees all that can happen.
    """
    rise = width * (fields[:, full] - fields[:, drier]) / (s[full] - s[drier])
    saturated = width * (fields[:, full + 1] - fields[:, full]) / (s[full + 1] - s[full])
    rise[POTENTIAL], rise[HEAD] = saturated[POTENTIAL], 0.0
    shelved = np.hstack([fields[:, : full + 1], fields[:, full:] + rise[:, None]])
    shelved[HEAD, : full + 1] -= saturated[HEAD]
    return shelved


def _heads_for(soils: int) -> Array:
    """Where many soils share the memory, fewest are kept near saturation and beyond wilting."""
    stride = min(-(-soils // _MOST_FULL_TABLES), _MOST_THINNING)
    strides = np.where((_HEADS > -2e4) & (_HEADS < -1), stride, 3 * stride - 2)
    return np.union1d(_HEADS[np.arange(len(_HEADS)) % strides == 0], _HEADS[-1])


def _apart(heads: Array, kinks: Array) -> Array:
    return (np.abs(heads[:, None] - kinks) > 1e-5 * np.abs(kinks)).all(axis=1)


def _linear_root(fields: Array, residual: float) -> float:
    """The p of K ∝ (θ - θr)^p, between a hundredth and a hundred-thousandth of Ks."""
    k, water = fields[CONDUCTIVITY], np.maximum(fields[THETA] - residual, 1e-12)
    wet, dry = np.interp([1e-2 * k[-1], 1e-5 * k[-1]], k, water)
    return float(np.clip(np.log(1e3) / max(np.log(wet / dry), 1e-9), 1, 50))


class SoilCurves:
    """The fields of several soils on common heads, and curves for nodes that touch any set of them.

    `cell_height` is the largest in the mesh. It decides how much of K is too steep for central weighting.
    `kinks` are heads, such as a stress function's, that an update may pass only by a little.
    With `overdraft`, Φ goes on falling below AIR_DRY, so that a node can always supply a sink that is fixed
    by its neighbours. Without `hysteresis`, a hysteretic soil is refused. With it, `fields` has its drying
    curve, and `wetting` the other. `scales` multiply each soil's θ and K, where its law is for a part of it.
    `ranges` has each one's θr and θs, and `besides` the water that other pores hold at time 0, at the heads.
    """

    def __init__(
        self,
        soils: dict[str, Any],
        cell_height: float,
        kinks: Iterable[float] = (),
        overdraft: bool = False,
        hysteresis: bool = False,
        scales: Sequence[tuple[float, float]] | None = None,
    ) -> None:
        """The keys of `soils` name them in errors. All other methods go by position."""
        names = list(soils)
        for field, law in soils.items():
            check_numeric(field, law)
        self._loops = {m: law for m, law in enumerate(soils.values()) if isinstance(law, Hysteretic)}
        if self._loops and not hysteresis:
            raise refusal(names[min(self._loops)])
        self._loops = {m: law for m, law in self._loops.items() if _plate_or(law.drying) is law.drying}
        soils = {
            field: _plate_or(law.drying if isinstance(law, Hysteretic) else law)
            for field, law in soils.items()
        }
        wetting = {m: (names[m], law.wetting) for m, law in self._loops.items()}
        entries = [_air_entry(field, law) for field, law in [*soils.items(), *wetting.values()]]
        self._overdraft, kinks = overdraft, [*kinks, *[AIR_DRY] * overdraft]
        self._common = [0.0, *(h for h in kinks if _HEADS[0] < h < _HEADS[-1])]
        self.kinks = np.unique([*entries, *self._common])
        heads = _heads_for(len(soils))
        self.heads = np.union1d(heads[_apart(heads, self.kinks)], self.kinks)
        self._few, self._entries = len(heads) == len(_HEADS), [[entry] for entry in entries[: len(soils)]]
        for m, entry in zip(wetting, entries[len(soils) :], strict=True):
            self._entries[m].append(entry)
        self._spaced = np.searchsorted(self.heads, heads * (1 - 1e-5 * np.sign(heads)))
        self.cell_height = cell_height
        self._scales = scales = scales or [(1.0, 1.0)] * len(soils)
        self.fields = [
            self._tabulate(*pair, *scale) for pair, scale in zip(soils.items(), scales, strict=True)
        ]
        self.wetting = {m: self._tabulate(*pair, *scales[m]) for m, pair in wetting.items()}
        self.ranges = np.array(
            [
                (scale[0] * law.theta_r if hasattr(law, "theta_r") else fields[THETA, 0], fields[THETA, -1])
                for law, fields, scale in zip(soils.values(), self.fields, scales, strict=True)
            ]
        )
        self.besides: list[Any] = [0.0] * len(soils)
        self.anisotropy = [
            check_number(f"{field}.anisotropy", getattr(law, "anisotropy", 1.0), above=0)
            for field, law in soils.items()
        ]
        self.specific_storage = [
            check_number(f"{field}.specific_storage", getattr(law, "specific_storage", 0.0), at_least=0)
            * scale[0]
            for (field, law), scale in zip(soils.items(), scales, strict=True)
        ]
        self._made: dict[Any, list[SoilCurve]] = {}

    @property
    def _dryness(self) -> Array:
        """Rises without end as the soil dries, where the laws have long gone flat."""
        return np.log1p(np.maximum(-self.heads, 0) / 10)

    def _tabulate(self, field: str, law: Any, holding: float, conducting: float) -> Array:
        h, fields = self.heads, np.zeros((FIELDS, len(self.heads)))
        theta = _evaluate(field, law, "water_content", h)
        if theta[0] == theta[-1]:
            raise InputError(field, "its water content does not change with head.")
        # A trace of capacity, under 2e-10 in θ, keeps the head defined where θ is θr to rounding.
        fields[THETA] = theta - 1e-11 * self._dryness
        fields[CONDUCTIVITY] = k = _evaluate(field, law, "conductivity", h)
        gains = (
            np.diff(h)
            / 6
            * (k[:-1] + 4 * _evaluate(field, law, "conductivity", (h[1:] + h[:-1]) / 2) + k[1:])
        )
        fields[POTENTIAL, 1:] = np.cumsum(gains + TRACE * np.diff(h))
        fields[POTENTIAL] += self._overdraft * 1e-7 * k[-1] * np.minimum(h - AIR_DRY, 0)
        fields[STEEP, 1:] = np.cumsum(np.maximum(np.diff(k) - 2 * gains / self.cell_height, 0))
        fields[THETA] *= holding
        fields[[CONDUCTIVITY, POTENTIAL, STEEP]] *= conducting
        fields[HEAD], fields[PRESSURE] = h, np.maximum(h, 0)
        return fields

    def _fullness(self, tables: Sequence[Array], field: int) -> Array:
        """A field scaled to run from 0 to 1, averaged over the tables."""
        columns = [fields[field] for fields in tables]
        return np.mean([(c - c[0]) / (c[-1] - c[0]) for c in columns], axis=0)

    def for_soil(self, soils: Sequence[int], gravity: bool = True) -> list[SoilCurve]:
        """Curves for a node between these soils, against s = Se + Φ/(Ks Δ) + K/Ks - 0.001 ln(1 + |h|/10 cm).

        θ, Φ and K all have bounded slopes in s. Without gravity, K has no part in the flow or in s.
        """
        key = (tuple(soils), gravity)
        if key not in self._made:
            tables = [self.fields[m] for m in soils]
            bounded = self._fullness(tables, THETA) + gravity * self._fullness(tables, CONDUCTIVITY)
            potentials = [fields[POTENTIAL] / fields[CONDUCTIVITY, -1] for fields in tables]
            tail = 1e-3 * (self._dryness[0] - self._dryness)
            s = bounded + np.mean([p - p[0] for p in potentials], axis=0) / self.cell_height + tail
            tables += [self.wetting[m] for m in soils if m in self.wetting]
            curves = self._curves(soils, tables, s, bounded)
            wetting = iter(curves[len(soils) :])
            self._made[key] = [
                replace(curve, loop=self._loop(m, curve, next(wetting))) if m in self.wetting else curve
                for m, curve in zip(soils, curves, strict=False)
            ]
        return self._made[key]

    def _loop(self, soil: int, drying: SoilCurve, wetting: SoilCurve) -> Loop:
        law = self._loops[soil]
        residual = self._scales[soil][0] * law.wetting.residual
        return Loop(
            drying, wetting, law.start == "wetting", residual, _linear_root(self.fields[soil], residual)
        )

    def for_wall(self, soils: Sequence[int], leak: float = 0.0) -> list[SoilCurve]:
        """Curves for a root's wall, which stores nothing, against s = Φ + leak h: its equation's variable."""
        potential = np.mean([self.fields[m][POTENTIAL] for m in soils], axis=0)
        s = potential - potential[0] + leak * (self.heads - self.heads[0])
        return self._curves(soils, [self.fields[m] for m in soils], s, None)

    def _curves(
        self, soils: Sequence[int], tables: Sequence[Array], s: Array, bounded: Array | None
    ) -> list[SoilCurve]:
        # Knots that s cannot tell apart would give slopes of pure rounding.
        keep = np.r_[True, np.diff(np.floor(np.log(s[1:]) * 1e9), prepend=-np.inf) > 0]
        kinks = self.kinks
        if not self._few:  # each curve goes without the air entries of the many others
            kinks = np.r_[self._common, *(self._entries[m] for m in soils)]
            keep &= np.isin(np.arange(len(keep)), self._spaced)
        at_kink = np.isin(self.heads, kinks)
        for kink in s[at_kink]:
            keep &= np.abs(s - kink) > 1e-9 * kink
        keep |= at_kink
        keep[keep] = np.r_[np.diff(s[keep]) > 0, True]
        s, h, at_kink = s[keep], self.heads[keep], at_kink[keep]

        fields = [table[:, keep] for table in tables]
        floor = np.interp(_LARGEST_DRYING * np.minimum(h[:-1], -10.0), h, s)
        if bounded is None:
            # The soil that feeds the root may be all but flat in s where another one is not.
            wetter = np.where(h[1:] < -10, np.interp(h[1:] / _LARGEST_DRYING, h, s), np.inf)
            return [SoilCurve(s, f, floor, wetter if len(tables) > 1 else np.inf) for f in fields]

        bounded = bounded[keep]
        below = np.searchsorted(bounded, bounded[:-1] - _LARGEST_CHANGE)
        below = np.minimum(below, np.maximum(np.arange(len(below)) - 1, 0))
        floor = np.maximum(floor, s[below])
        ceiling = np.r_[s, np.inf][np.searchsorted(bounded, bounded[1:] + _LARGEST_CHANGE)]
        if self._overdraft:
            floor[h[:-1] < AIR_DRY] = -np.inf
        full = int(np.searchsorted(h, 0.0))
        width = _SHELF * s[full]
        for k in np.flatnonzero(at_kink & (h <= 0)):  # a stop under pressure would tear a rigid zone
            past = width / 2 if k == full else -min(1e-6, (s[k] - s[k - 1]) / 2)
            floor[k:] = np.maximum(floor[k:], s[k] + past)
            ceiling[:k] = np.minimum(ceiling[:k], s[k] + 2 * width + min(1e-6, (s[k + 1] - s[k]) / 2))
        # Pressure falls by steps, so that a saturated zone stays one while its top finds its level.
        pressure = s[full:-1] - s[full]
        floor[full:] = np.maximum(floor[full:], np.where(pressure > 0.05, s[full] + pressure / 3, 0.0))
        floor, ceiling = np.insert(floor, full, s[below[full]]), np.insert(ceiling, full, np.inf)
        knots = np.r_[s[: full + 1], s[full:] + width]
        fields = [_with_shelf(s, f, full, below[full], width) for f in fields]
        gauges = np.mean([f[[THETA, POTENTIAL]] for f in fields], axis=0) * [[1], [4 / self.cell_height**2]]
        return [SoilCurve(knots, f, floor, ceiling, gauges) for f in fields]

    def lend(self, water_content: float) -> None:
        """Let the nodes of all curves made so far give this much more than their soil holds."""
        for curves in self._made.values():
            first = curves[0]
            capacity = max(np.diff(c.fields[THETA, :2])[0] for c in curves) / np.diff(first.knots[:2])[0]
            np.asarray(first.floor)[0] -= water_content / capacity  # the curves share their floor

    def first_saturation(self, soil: int) -> Array:
        """The law's effective saturation at the heads, on the curve that a soil follows at time 0."""
        return (self._first(soil) - self.ranges[soil, 0]) / np.ptp(self.ranges[soil])

    def first_contents(self, soil: int) -> Array:
        """The whole soil's θ, likewise."""
        return self._first(soil) + self.besides[soil]

    def _first(self, soil: int) -> Array:
        wets = soil in self._loops and self._loops[soil].start == "wetting"
        return (self.wetting if wets else self.fields)[soil][THETA]

    def head_at(self, soil: int, water_content: Array) -> Array:
        """The inverse of `first_contents`; 0 at saturation."""
        theta, h = self.first_contents(soil), self.heads
        rising = np.r_[np.diff(theta) > 0, False] & (h < 0)
        return np.interp(water_content, np.r_[theta[rising], theta[-1]], np.r_[h[rising], 0.0])
