"""The initial state, from a head or a water content."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rootfem.errors import InputError, check_number
from rootfem.physics.boundaries import DRIEST_HEAD, Steady, WaterTable
from rootfem.physics.densities import DepthProfile
from rootfem.physics.forcing import value_at
from rootfem.solve.curves import SoilCurves
from rootfem.tabular import Array

Initial = float | DepthProfile | WaterTable | Steady | Callable[[Array], Any] | None


def values_at(field: str, given: Any, points: Array, surface: Any) -> Array:
    """Those of a number, a DepthProfile or a function of x."""
    if isinstance(given, DepthProfile) and surface is not None:
        return given(surface.depth(points))
    if not callable(given) or isinstance(given, DepthProfile):
        return np.full(len(points), check_number(field, given))
    values = np.asarray(given(points.T), dtype=float)
    if values.size not in (1, len(points)):
        raise InputError(field, f"must give one value for each column of x, not the shape {values.shape}.")
    return np.broadcast_to(values.ravel(), len(points))


def initial_heads(
    head: Initial, water_content: Initial, points: Array, surface: Any, curves: SoilCurves, materials: Array
) -> Array:
    """The head at each point, which has the given material. With no `surface`, there are no depths."""
    if (head is None) == (water_content is None):
        raise InputError("initial_head", "give either an initial head or an initial water content.")
    field, given = (
        ("initial_head", head) if water_content is None else ("initial_water_content", water_content)
    )
    if isinstance(given, WaterTable) and surface is not None and water_content is None:
        values = surface.top - value_at(given.depth, 0.0) - points[:, -1]
    else:
        values = values_at(field, given, points, surface)
    if water_content is None:
        bad = ~(np.isfinite(values) & (values > DRIEST_HEAD))
        if bad.any():
            raise InputError(field, f"must be finite and above {DRIEST_HEAD:g} cm, not {values[bad][0]:g}.")
        return values

    heads = np.empty(len(points))
    for m in np.unique(materials):
        theta, (driest, wettest) = values[materials == m], curves.first_contents(m)[[0, -1]]
        bad = ~((theta > driest + 1e-9) & (theta <= wettest + 1e-6))
        if bad.any():
            limits = f"above {max(driest, 0):.6g} and at most {wettest:.6g}"
            hint = " Its unit is a fraction, not percent." if theta[bad][0] > 1 else ""
            raise InputError(
                field, f"must be {limits}, which is the soil's range, not {theta[bad][0]:g}.{hint}"
            )
        heads[materials == m] = curves.head_at(m, theta)
    return heads
