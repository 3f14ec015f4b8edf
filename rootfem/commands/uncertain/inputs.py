"""The uncertain keys of a case, from its [uncertain] table or from a fit, and their values at quantiles."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special, stats

from rootfem.case import Case, Source
from rootfem.case.base import Quantity, under
from rootfem.case.studies import Distribution, by_key
from rootfem.commands.fit.parameters import Parameter, number_at
from rootfem.errors import InputError, warn
from rootfem.files.units import Units
from rootfem.store import results
from rootfem.store.folder import MANIFEST
from rootfem.tabular import LENGTH, TIME, Array, Dimension

_MOST_KEYS = 100
_EDGE = 1e-9


@dataclass(frozen=True)
class Input:
    """One key, in the case's units. With a `sign`, SciPy's `law` is of the logarithm of its size."""

    key: str
    also: tuple[str, ...]
    dimension: Dimension
    law: Any
    sign: float = 0.0

    def at(self, shares: Array) -> Array:
        values = self.law.ppf(np.clip(1 - shares if self.sign < 0 else shares, _EDGE, 1 - _EDGE))
        return self.sign * np.exp(values) if self.sign else values

    @property
    def is_bounded(self) -> bool:
        return bool(np.isfinite(self.law.support()).all())


def _logarithms(low: float, high: float) -> list[float]:
    return sorted(math.log(abs(end)) if end else -math.inf for end in (low, high))


def _normal(centre: float, spread: float, low: float, high: float) -> Any:
    return stats.truncnorm((low - centre) / spread, (high - centre) / spread, centre, spread)


def _input(case: Case, key: str, given: Distribution) -> Input:
    start, dimension = number_at(case, key, "varied")
    for other in given.also or ():
        if number_at(case, other, "varied")[1] != dimension:
            raise InputError(f"{key}.also", f"{other} has other units, so it cannot take the same value.")

    def number(name: str, default: float) -> float:
        with under(f"{key}.{name}"):
            value = getattr(given, name)
            return (
                default
                if value is None
                else float(Quantity.parse(value, dimension, case.units, dimension == LENGTH))
            )

    low, high, mean, spread = (
        number("min", -math.inf),
        number("max", math.inf),
        number("mean", start),
        number("sd", 1),
    )
    if not low < high:
        raise InputError(f"{key}.max", f"must be greater than min, {low:g}, not {high:g}.")
    if spread <= 0:
        raise InputError(f"{key}.sd", f"must be greater than 0, not {spread:g}.")
    sign = math.copysign(1, high if given.log else mean) * bool(given.log or given.kind == "lognormal")
    if given.log and low * high <= 0:
        raise InputError(f"{key}.log", "needs bounds of one sign, neither of them 0.")
    if given.kind != "uniform" and not (low <= mean <= high and (mean or not sign)):
        raise InputError(
            f"{key}.mean", f"must lie between min and max{', and cannot be 0' * bool(sign)}, not {mean:g}."
        )
    if sign:
        low, high = _logarithms(*((max(low, 0), high) if sign > 0 else (low, min(high, 0))))
    if given.kind == "lognormal":
        variance = math.log1p((spread / mean) ** 2)
        mean, spread = math.log(abs(mean)) - variance / 2, math.sqrt(variance)
    law = stats.uniform(low, high - low) if given.kind == "uniform" else _normal(mean, spread, low, high)
    return Input(key, tuple(given.also or ()), dimension, law, sign)


class Inputs:
    """Independent keys, from [uncertain]."""

    freedom, error_scale = math.inf, 1.0
    left_out: tuple[float, float] | None = None
    is_fitted = False

    def __init__(self, case: Case, given: Any) -> None:
        tables = by_key("uncertain", given, Distribution, case.schema.context)
        keys = [name for key, table in tables.items() for name in (key, *(table.also or ()))]
        if not 0 < len(tables) <= _MOST_KEYS:
            raise InputError("uncertain", f"must name from 1 to {_MOST_KEYS} keys, not {len(tables)}.")
        with under("uncertain"):
            if twice := next((key for key in keys if keys.count(key) > 1), None):
                raise InputError(twice, "is named twice.")
            self.keys = [_input(case, key, table) for key, table in tables.items()]

    def independent(self, shares: Array) -> Array:
        """The values at a row of quantiles for each run."""
        return np.column_stack([one.at(column) for one, column in zip(self.keys, shares.T, strict=True)])

    def draw(self, count: int, seed: int) -> Array:
        """From Sobol's sequence, so that more runs add to those before."""
        return self.independent(_sequence(len(self.keys), count, seed))

    def settings(self, values: Array) -> dict[str, float]:
        pairs = zip(self.keys, values.tolist(), strict=True)
        return {key: float(f"{value:.12g}") for one, value in pairs for key in (one.key, *one.also)}


def _sequence(width: int, count: int, seed: int) -> Array:
    return stats.qmc.Sobol(width, seed=seed).random_base2(math.ceil(math.log2(count)))[:count]


class Fitted(Inputs):
    """Student's distribution about a fit's values, with its covariance, and within its bounds.

    It is of the logarithm for a key that was fitted so.
    """

    is_fitted = True

    def __init__(self, case: Case, folder: Path) -> None:
        summary = results.load(folder).summary
        if "fit" not in summary:
            raise InputError("uncertain", f"{str(folder)!r} holds no fit.")
        units, effort = Units(**summary["units"]), summary["fitting"]
        self.freedom, self.error_scale = effort["degrees_of_freedom"], effort["error_scale"]
        if period := effort.get("leave_out"):
            self.left_out = period["from"] * units.factor(TIME), period["to"] * units.factor(TIME)
        known = {key: own for key, own in summary["fit"].items() if own["standard_error"]}
        if not known:
            raise InputError("uncertain", f"the fit in {str(folder)!r} has no standard errors.")
        self.keys, self._scaled, self.held = [], [], dict[str, float]()
        for key, own in summary["fit"].items():
            with under("uncertain"):
                dimension = number_at(case, key, "varied")[1]
            factor, also = units.factor(dimension) / case.units.factor(dimension), tuple(own.get("also", ()))
            value, low, high = (factor * own[name] for name in ("value", "min", "max"))
            if key not in known:
                warn(f"The fit has no standard error for {key}, which is held at its value.")
                self.held |= dict.fromkeys((key, *also), value)
                continue
            one = Parameter(key, also, value, low, high, own["log"], dimension)
            centre = one.position(value)
            self._scaled.append((one, centre, factor * own["standard_error"] / abs(one.slope(centre))))
            spread, sign = factor * own["standard_error"], math.copysign(1, value) * one.log
            law = (
                _normal(math.log(abs(value)), spread / abs(value), *_logarithms(low, high))
                if sign
                else _normal(value, spread, low, high)
            )
            self.keys.append(Input(key, also, dimension, law, sign))
        self._correlations = np.array(
            [[own["correlations"][other] for other in known] for own in known.values()]
        )

    def draw(self, count: int, seed: int) -> Array:
        sizes, directions = np.linalg.eigh(self._correlations)
        root, (parameters, centres, spreads) = (
            directions * np.sqrt(sizes.clip(0)),
            zip(*self._scaled, strict=True),
        )
        for tried in count * 8 ** np.arange(4):
            shares = _sequence(len(self.keys) + 1, int(tried), seed).clip(_EDGE, 1 - _EDGE)
            stretch = np.sqrt(self.freedom / stats.chi2.ppf(shares[:, -1:], self.freedom))
            positions = centres + stretch * (special.ndtri(shares[:, :-1]) @ root.T) * spreads
            if len(within := positions[((positions >= 0) & (positions <= 1)).all(axis=1)]) >= count:
                return np.array(
                    [[p.value(x) for p, x in zip(parameters, row, strict=True)] for row in within[:count]]
                )
        raise InputError(
            "uncertain", "the fit's errors are far wider than its bounds. Give [uncertain] ranges instead."
        )

    def settings(self, values: Array) -> dict[str, float]:
        return self.held | super().settings(values)


def inputs_of(source: Source, case: Case) -> Inputs:
    """A case that lies in a fit's folder needs no [uncertain]."""
    given = source.data.get("uncertain")
    if isinstance(given, str):
        return Fitted(case, source.folder / Path(given.replace("\\", "/")).expanduser())
    if given is not None:
        return Inputs(case, given)
    if (source.folder / MANIFEST).is_file() and "fit" in results.load(source.folder).summary:
        return Fitted(case, source.folder)
    raise InputError(
        "uncertain", 'is missing. Add a table [uncertain], with "soil.Ks" = { min = 10, max = 50 }.'
    )
