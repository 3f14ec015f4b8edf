"""A soil's thermal conductivity λ, in W/(m K), against its water content."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rootfem.errors import InputError, check_choice, check_number
from rootfem.physics.arrays import as_floats, at_heads
from rootfem.physics.heat.constants import SOLID_CAPACITY
from rootfem.physics.maths import math_for
from rootfem.tabular import Array

MOST = 20.0
"""More than any rock conducts."""
_CHUNG_HORTON = {
    "sand": (0.228, -2.406, 4.909),
    "loam": (0.243, 0.393, 1.534),
    "clay": (-0.197, -0.962, 2.521),
}
_QUARTZ = (0.10, 0.14, 0.21, 0.38, 0.53), (0.92, 0.82, 0.60, 0.40, 0.25)
"""For sand, loamy sand, sandy loam, loam and silt loam: θ/θs at -330 cm by Carsel and Parrish (1988), and the
quartz in the solids by Peters-Lidard et al. (1998)."""


@dataclass(frozen=True, kw_only=True)
class ChungHorton:
    """The thermal conductivity λ = b1 + b2 θ + b3 √θ of Chung and Horton (1987), which is never below 0.

    Args:
        texture: "sand", "loam" or "clay", for their coefficients.
        b1: Or the first coefficient itself (W/m/K).
        b2: The second (W/m/K).
        b3: The third (W/m/K).
    """

    texture: str | None = None
    b1: float | None = None
    b2: float | None = None
    b3: float | None = None

    def __post_init__(self) -> None:
        if self.texture is not None:
            check_choice("texture", self.texture, _CHUNG_HORTON)
        for name in ("b1", "b2", "b3"):
            if (getattr(self, name) is None) == (self.texture is None):
                raise InputError(name, "give either a texture, or b1, b2 and b3.")
            if self.texture is None:
                check_number(name, getattr(self, name), at_least=-MOST, at_most=MOST)

    def __call__(self, water_content: Any) -> Any:
        b1, b2, b3 = _CHUNG_HORTON[self.texture] if self.texture else (self.b1, self.b2, self.b3)
        xp = math_for(water_content)
        return xp.maximum(b1 + b2 * water_content + b3 * xp.power(water_content, 0.5), 0.0)


@dataclass(frozen=True, kw_only=True)
class Johansen:
    """The thermal conductivity of Johansen (1975), thawed and frozen, from the porosity and the quartz.

    It is what a soil has by default. It is for mineral soils, and gives too much for peat.

    Args:
        quartz: The quartz's share of the solids (-). By default it follows from the water that the soil holds
            at -330 cm: from 0.92 in a sand to 0.25 in a silt loam or anything finer.
    """

    quartz: float | None = None

    def __post_init__(self) -> None:
        if self.quartz is not None:
            check_number("quartz", self.quartz, at_least=0, at_most=1)


def johansen(saturation: Array, porosity: float, quartz: float) -> tuple[Array, Array]:
    """Thawed and frozen, between the dry and the saturated soil's by Kersten's number."""
    density = 2700 * (1 - porosity)
    dry = (0.135 * density + 64.7) / (2700 - 0.947 * density)
    solids = (7.7**quartz * np.interp(quartz, [0.15, 0.25], [3.0, 2.0]) ** (1 - quartz)) ** (1 - porosity)
    coarseness = np.interp(quartz, [0.6, 0.8], [1.0, 0.7])
    kersten = np.maximum(1 + coarseness * np.log10(np.maximum(saturation, 1e-9)), 0)
    return dry + kersten * (solids * 0.57**porosity - dry), dry + saturation * (solids * 2.2**porosity - dry)


@dataclass(frozen=True, eq=False)
class ConductivityTable:
    """Measured thermal conductivities, which are joined. The first and the last hold beyond them.

    Args:
        water_contents: The water contents, rising (cm³/cm³).
        values: The conductivity at each (W/m/K).
    """

    water_contents: Any
    values: Any

    def __post_init__(self) -> None:
        theta, values = as_floats("water_contents", self.water_contents), as_floats("values", self.values)
        if theta.ndim != 1 or not theta.size or not np.all(np.diff(np.r_[-1e-12, theta, 1 + 1e-12]) > 0):
            raise InputError("water_contents", "must rise, and lie from 0 to 1.")
        if values.shape != theta.shape or not np.all((values >= 0) & (values <= MOST)):
            raise InputError("values", f"must be from 0 to {MOST:g} W/m/K, with one for each water content.")

    def __call__(self, water_content: Any) -> Any:
        points = (np.asarray(one, float) for one in (self.water_contents, self.values))
        return math_for(water_content).interp(water_content, *points)


def check_conductivity(field: str, given: Any) -> None:
    if given is not None and not callable(given) and not isinstance(given, Johansen):
        check_number(field, given, at_least=0, at_most=MOST)


class ThermalSoil:
    """What heat needs of a soil law, which `field` names. `method` says what was estimated, if anything."""

    def __init__(self, field: str, law: Any) -> None:
        self._field, self._law = field, getattr(law, "drying", law)
        driest, moist, self.porosity = at_heads(
            self._law.water_content, np.array([-1e8, -330.0, 0.0])
        ).tolist()
        self.residual = min(getattr(self._law, "theta_r", driest), driest)
        self.solid_capacity = (getattr(self._law, "solid_heat_capacity", None) or SOLID_CAPACITY) * (
            1 - self.porosity
        )
        """In J/(m³ K) of soil."""
        self._quartz, self.method = float(np.interp(moist / self.porosity, *_QUARTZ)), ""
        given = getattr(self._law, "thermal_conductivity", None)
        self._given = Johansen() if given is None else given
        if self._given == Johansen():
            self.method = (
                f"The thermal conductivity of {field} is Johansen's (1975), for a porosity of "
                f"{self.porosity:.2f} "
                f"and a share of quartz of {self._quartz:.2f}, which is estimated from its retention curve."
            )

    def tables(self, count: int) -> Array:
        """λ thawed and frozen, at so many even water contents from 0 to saturation."""
        thawed, frozen = self._of("thermal_conductivity", self._given, count)
        if (given := getattr(self._law, "frozen_conductivity", None)) is not None:
            frozen = self._of("frozen_conductivity", given, count)[1]
        return np.array([thawed, frozen])

    def _of(self, key: str, given: Any, count: int) -> tuple[Array, Array]:
        saturation = np.linspace(0, 1, count)
        if isinstance(given, Johansen):
            return johansen(saturation, self.porosity, self._quartz if given.quartz is None else given.quartz)
        values = (
            at_heads(given, self.porosity * saturation) if callable(given) else np.full(count, given, float)
        )
        for value in values[~((values >= 0) & (values <= MOST))][:1]:
            raise InputError(
                f"{self._field}.{key}", f"gives {value:g}, but must be from 0 to {MOST:g} W/m/K."
            )
        return values, values
