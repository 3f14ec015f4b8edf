"""A soil law fitted to measured points of retention and conductivity, by least squares.

    minimise  Σ ((θ(h) − θ measured) / σθ)²  +  Σ ((log10 K(h) − log10 K measured) / σK)²

The two σ are found from the residuals. The covariance of the parameters is s² (JᵀJ)⁻¹, with J the Jacobian
of the weighted residuals and s² their sum of squares over the degrees of freedom.
"""

import copy
import itertools
from collections.abc import Iterable
from dataclasses import MISSING, dataclass, fields
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rootfem.errors import InputError, check_choice, check_number, warn
from rootfem.physics.soils import laws as soils
from rootfem.physics.soils.laws import THERMAL
from rootfem.physics.soils.points import Points, checked_points, ranges
from rootfem.tabular import Array

LAWS: dict[str, Any] = {
    "van-genuchten": soils.VanGenuchten,
    "brooks-corey": soils.BrooksCorey,
    "gardner": soils.Gardner,
    "kosugi": soils.Kosugi,
    "durner": soils.Durner,
    "haverkamp": soils.Haverkamp,
}
_OF_RETENTION = ("theta_r", "theta_s", "A", "beta")
_OF_CONDUCTIVITY = ("Ks", "l", "B", "gamma")
_USUAL_SCATTER = (0.01, 0.25)
"""Of water content and of log10 K."""
_SEARCHES = 6
"""The number of starts, the best of a grid, from which a minimum is sought."""
_REFUSED = 1e6
"""The residual of parameters that the law does not allow."""


@dataclass(frozen=True)
class SoilFit:
    """A fitted law, and how well the points determine it.

    Args:
        soil: The fitted law.
        values: The parameters that were fitted, each in its own unit (cm, d).
        standard_errors: Their errors in the same units (cm, d). One is infinite where the points say nothing
            of it, or are no more than the parameters.
        correlations: Their correlations, in the order of `values` (-).
        rmse: The root mean square errors of `water_content` and of `log10_conductivity`, where they were
            measured (-).
        warnings: What is doubtful about the fit.
    """

    soil: Any
    values: dict[str, float]
    standard_errors: dict[str, float]
    correlations: Array
    rmse: dict[str, float]
    warnings: tuple[str, ...]

    def __str__(self) -> str:
        lines = [f"{k} = {value:.5g} ± {self.standard_errors[k]:.2g}" for k, value in self.values.items()]
        return "\n".join(lines + [f"RMSE of {name}: {value:.2g}" for name, value in self.rmse.items()])


def fit_soil(
    law: str | type = "van-genuchten",
    *,
    heads: ArrayLike | None = None,
    water_contents: ArrayLike | None = None,
    conductivities: ArrayLike | None = None,
    conductivity_heads: ArrayLike | None = None,
    free: Iterable[str] = (),
    **held: float,
) -> SoilFit:
    """Fit a soil law to measured points, in which NaN marks a missing value.

    The fit is by least squares on θ and log10 K, from the six best of a grid of starts. The two curves are
    weighted by their own scatter, which is found from the residuals in three rounds that start from 0.01 and
    0.25. The standard errors are the linear ones. They are a little narrow with two curves and few points,
    since the weights are themselves estimates. In 100 seeded repeats each of a loam and a sandy loam, with 15
    water contents and 10 conductivities and normal noise (0.005 and 0.3; 0.012 and 0.05), Student's 95%
    intervals held 92% of the true values.

    Fewer points than parameters are refused. A warning says when:

    - the points do not determine a parameter. It then ends at the edge of its range (θr = 0 aside), or its
      error is over 0.05 for a water content, 0.2 for `w2`, 1.5 for `l`, a factor of 20 for `A` and `B`, or a
      factor of 2 for the rest (for n, in n - 1);
    - the law fits badly. The RMSE is then over 0.02 in θ or 0.5 in log10 K, or over half that with
      neighbouring points that miss on the same side;
    - there are only as many points as parameters, so that nothing checks the fit.

    Args:
        law: The law's name or its class.
        heads: The heads of the points (cm).
        water_contents: The water content at each (cm³/cm³). Without them, give `theta_r` and `theta_s`.
        conductivities: The measured conductivities (cm/d). Without them, give `Ks`.
        conductivity_heads: Their heads (cm), if those are not `heads`.
        free: Parameters that are fitted although they have a default: "l", or van Genuchten's "air_entry".
        **held: Parameters that are held at the given values (cm, d).
    """
    kind: Any = law if law in LAWS.values() else LAWS[check_choice("law", law, LAWS)]
    retention = checked_points("heads", heads, "water_contents", water_contents)
    axis = ("heads", heads) if conductivity_heads is None else ("conductivity_heads", conductivity_heads)
    conductivity = checked_points(*axis, "conductivities", conductivities)
    if not (retention or conductivity):
        raise InputError("water_contents", "is missing: a fit needs water contents, conductivities or both.")
    for name in held:
        check_choice(name, name, (field.name for field in fields(kind)))
    held = {name: check_number(name, value) for name, value in held.items()}

    names = _sought(kind, [free] if isinstance(free, str) else list(free), held, retention, conductivity)
    if (count := len(retention) + len(conductivity)) < len(names):
        raise InputError(
            "heads",
            f"{count} points cannot determine {len(names)} parameters ({', '.join(names)}). "
            "Give values for some of them.",
        )
    found = _fitted(kind, names, tuple(held.items()), retention, conductivity)
    for message in found.warnings:
        warn(message)
    return copy.deepcopy(found)


def _sought(
    kind: Any, free: list[str], held: dict[str, float], retention: Points, conductivity: Points
) -> tuple[str, ...]:
    """The parameters to fit."""
    own = [field for field in fields(kind) if field.name not in ("anisotropy", "specific_storage", *THERMAL)]
    for name in free:
        check_choice("free", name, (field.name for field in own))
    names = []
    for field in own:
        name = field.name
        usual = field.default is MISSING or (name in _OF_RETENTION and retention)
        if name in held or not (usual or name in free):
            continue
        if name in _OF_RETENTION and not retention:
            raise InputError(name, "cannot be fitted without measured water contents. Give its value.")
        if name in _OF_CONDUCTIVITY and not conductivity:
            raise InputError(name, "cannot be fitted without measured conductivities. Give its value.")
        names.append(name)
    return tuple(names)


class _Problem:
    """The residuals as a function of x, the parameters in the coordinates of their ranges."""

    def __init__(
        self, kind: Any, names: tuple[str, ...], held: dict[str, float], retention: Points, flow: Points
    ) -> None:
        self.kind, self.held = kind, held
        known = ranges(retention, flow, held)
        self.ranges = {name: known[name] for name in names}
        self.heads = np.array(retention.heads), np.array(flow.heads)
        self.measured = np.concatenate([retention.values, np.log10(flow.values)])
        self.curve = np.repeat([0, 1], [len(retention), len(flow)])
        """Which of the two curves each point is on."""
        self.sigma = np.array(_USUAL_SCATTER)

    def values(self, x: Any) -> dict[str, float]:
        return {name: one.value(at) for (name, one), at in zip(self.ranges.items(), x, strict=True)}

    def misses(self, x: Any) -> Array:
        soil = self.kind(**self.held, **self.values(x))
        with np.errstate(all="ignore"):
            flows = np.log10(np.maximum(soil.conductivity(self.heads[1]), 1e-300))
            return np.concatenate([soil.water_content(self.heads[0]), flows]) - self.measured

    def residuals(self, x: Any) -> Array:
        try:
            return np.nan_to_num(self.misses(x) / self.sigma[self.curve], nan=_REFUSED)
        except InputError:
            return np.full(len(self.measured), _REFUSED)

    def search(self, start: Any) -> Any:
        from scipy.optimize import least_squares

        bounds = [one.low for one in self.ranges.values()], [one.high for one in self.ranges.values()]
        return least_squares(self.residuals, np.clip(start, *bounds), bounds=bounds, max_nfev=200)

    def best(self) -> Any:
        grid = itertools.product(*(one.starts for one in self.ranges.values()))
        starts = sorted(grid, key=lambda x: np.sum(self.residuals(x) ** 2))
        self.misses(starts[0])  # if even this is refused, a held value is at fault, and the law says which
        found = min(map(self.search, starts[:_SEARCHES]), key=lambda result: result.cost)
        found = self._in_order(found)
        for _ in range(3 if np.ptp(self.curve) and len(self.curve) > len(self.ranges) else 0):
            self._reweigh(found)
            found = self.search(found.x)
        return found

    def _in_order(self, found: Any) -> Any:
        """Durner's two systems of pores fit as well either way round. The second is to be the coarser."""
        values = self.values(found.x)
        if not {"alpha", "n", "alpha2", "n2", "w2"} <= values.keys() or values["alpha"] <= values["alpha2"]:
            return found
        x = dict(zip(self.ranges, found.x, strict=True))
        x |= {"alpha": x["alpha2"], "n": x["n2"], "alpha2": x["alpha"], "n2": x["n"], "w2": 1 - x["w2"]}
        return min(
            found,
            self.search(list(x.values())),
            key=lambda one: one.cost * (1 + 1e-3 * (one is found)) + 1e-12 * (one is found),
        )

    def _reweigh(self, found: Any) -> None:
        """Bring each curve's σ to its own scatter (Helmert's variance components).

        Each curve also gets one degree of freedom at the common scatter, so that a few points that happen to
        be met do not gain all the weight.
        """
        leverage = np.sum(np.linalg.svd(found.jac, full_matrices=False)[0] ** 2, axis=1)
        freedom = np.bincount(self.curve, 1 - leverage)
        squares = np.bincount(self.curve, found.fun**2)
        if (common := squares.sum() / freedom.sum()) > 1e-8:
            self.sigma = self.sigma * np.sqrt((squares / common + 1) / (freedom + 1))


@lru_cache(maxsize=64)  # a sweep checks its case once for each member
def _fitted(
    kind: Any, names: tuple[str, ...], held: tuple[tuple[str, float], ...], retention: Points, flow: Points
) -> SoilFit:
    problem = _Problem(kind, names, dict(held), retention, flow)
    x, errors, correlations, doubts = np.empty(0), dict[str, float](), np.empty((0, 0)), list[str]()
    if names:
        found = problem.best()
        x, (errors, correlations, doubts) = found.x, _uncertainty(problem, found)
    misses, rmse = problem.misses(x), {}
    for curve, name in enumerate(("water_content", "log10_conductivity")):
        if (own := misses[problem.curve == curve]).size:
            rmse[name] = float(np.sqrt(np.mean(own**2)))
            if _is_bad(own[np.argsort(problem.heads[curve])] / _USUAL_SCATTER[curve]):
                what = ("water contents", "conductivities")[curve]
                size = f"a factor of {10 ** min(rmse[name], 300):.2g}" if curve else f"{rmse[name]:.2g}"
                doubts.append(
                    f"The {kind.__name__} law fits the measured {what} badly: it misses them by {size} "
                    "(RMSE). Check the points and the values that are held, or try another law."
                )
    values = problem.values(x)
    return SoilFit(kind(**dict(held), **values), values, errors, correlations, rmse, tuple(doubts))


def _is_bad(misses: Array) -> bool:
    """Whether a curve misses by twice the usual scatter, or by more than it and in waves.

    `misses` are in units of that scatter and in order of head, so neighbours in a wave are correlated.
    """
    size = np.sqrt(np.mean(misses**2))
    return bool(size > 2 or (size > 1 and misses[1:] @ misses[:-1] > 0.5 * misses @ misses))


def _uncertainty(problem: _Problem, found: Any) -> tuple[dict[str, float], Array, list[str]]:
    """The standard errors, the correlations, and warnings of what the points leave open."""
    _, singular, directions = np.linalg.svd(found.jac, full_matrices=False)
    covariance = (directions.T / np.maximum(singular, 1e-9) ** 2) @ directions
    spread = np.sqrt(np.diag(covariance))
    freedom = len(found.fun) - len(found.x)
    scatter = np.sqrt(2 * found.cost / freedom) if freedom else 1.0

    errors, vague, doubts = {}, [], []
    for (name, one), x, unit_error in zip(problem.ranges.items(), found.x, spread, strict=True):
        known = freedom and unit_error < 1e5
        errors[name] = float(abs(one.slope(x)) * unit_error * scatter) if known else np.inf
        # A theta_r of 0 is a usual outcome, and no limit of the search.
        if one.high - x < 1e-4 or (x - one.low < 1e-4 and name != "theta_r"):
            vague.append(f"{name} ({one.value(x):.3g}, the end of its range)")
        elif unit_error * max(scatter, 0.1) > one.vague:  # points with no scatter can leave it open too
            vague.append(f"{name} ({one.value(x):.3g} ± {errors[name]:.2g})")
    if vague:
        doubts.append(
            f"The measured points do not determine {', '.join(vague)}. "
            "Add wetter or drier points, or give a value to hold."
        )
    if not freedom:
        doubts.append("There are only as many measured points as parameters, so nothing checks their fit.")
    if not found.success:
        doubts.append(
            "The fit to the measured points did not converge. Hold a parameter, or try another law."
        )
    return errors, covariance / np.outer(spread, spread), doubts
