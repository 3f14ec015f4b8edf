"""The modified van Genuchten law, whose conductivity is pinned to a measured point below saturation."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rootfem.errors import InputError, check_number
from rootfem.physics.maths import math_for
from rootfem.physics.soils.laws import VanGenuchten, _Law, _mualem, _van_genuchten
from rootfem.tabular import Array


@dataclass(frozen=True, kw_only=True)
class ModifiedVanGenuchten(_Law):
    """Vogel and Císlerová (1988): θ = θa + (θm - θa)(1 + |αh|^n)^-m, kept between 0 and θs.

    Mualem's K passes through the measured `K_k` at `theta_k`, and from there rises linearly in h to Ks. By
    default θa = θr, θm = θk = θs and Kk = Ks, which is van Genuchten's law.

    Args:
        theta_r: The residual water content (cm³/cm³).
        theta_s: The water content at saturation (cm³/cm³).
        Ks: The vertical conductivity at saturation (cm/d).
        alpha: The inverse of a typical suction (1/cm).
        n: The exponent of the pore sizes, above 1 (-).
        l: The exponent of pore connectivity (-). It may be negative.
        theta_a: The curve's lower asymptote, at most `theta_r` (cm³/cm³).
        theta_m: Its upper asymptote, at least `theta_s` (cm³/cm³).
        theta_k: The water content at which the conductivity was measured (cm³/cm³).
        K_k: The conductivity there (cm/d).
        anisotropy: The horizontal conductivity over the vertical one, which the law itself gives (-).
        specific_storage: The water that a volume of soil stores for each unit of positive head (1/cm).
        thermal_conductivity: For heat: a number, a function of the water content such as ChungHorton, or by
            default Johansen (W/m/K).
        frozen_conductivity: The same with all the water frozen (W/m/K). By default it is Johansen's, or else
            as when thawed.
        solid_heat_capacity: The heat capacity of the solids, by default 1.92e6 (J/m³/K).
    """

    alpha: float
    n: float
    l: float = 0.5
    theta_a: float | None = None
    theta_m: float | None = None
    theta_k: float | None = None
    K_k: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        VanGenuchten(theta_r=0, theta_s=1, Ks=1, alpha=self.alpha, n=self.n, l=self.l)
        for name in ("alpha", "n"):  # its branches depend on them
            check_number(name, getattr(self, name))
        low, high, knee, measured = self._given()
        check_number("theta_a", low, at_least=-1, at_most=self.theta_r)
        check_number("theta_m", high, at_least=self.theta_s, at_most=10)
        check_number("theta_k", knee, above=self.theta_r, at_most=self.theta_s)
        check_number("K_k", measured, above=0, at_most=self.Ks)
        if self.K_k is None and knee < self.theta_s:
            raise InputError("K_k", "is missing. It is the conductivity at theta_k.")
        if knee == self.theta_s and measured < self.Ks:
            raise InputError("theta_k", "must be less than theta_s, since K_k is less than Ks.")

    def _given(self) -> list[float]:
        """θa, θm, θk and Kk."""
        given = self.theta_a, self.theta_m, self.theta_k, self.K_k
        defaults = self.theta_r, self.theta_s, self.theta_s, self.Ks
        return [default if value is None else value for value, default in zip(given, defaults, strict=True)]

    def _suction_at(self, theta: float) -> float:
        low, high, *_ = self._given()
        logarithm = math.log((high - low) / (theta - low)) * self.n / (self.n - 1)
        return math.expm1(min(logarithm, 700)) ** (1 / self.n) / self.alpha

    def _saturation(self, suction: Array) -> Array:
        xp, (low, high, *_) = math_for(suction), self._given()
        suction = xp.maximum(suction, self._suction_at(self.theta_s))
        theta = low + (high - low) * _van_genuchten(self.alpha * suction, self.n)[0]
        return (theta - self.theta_r) / (self.theta_s - self.theta_r)

    def water_content(self, h: Any) -> Any:
        return math_for(h).maximum(super().water_content(h), 0.0)

    def _relative_conductivity(self, suction: Array) -> Array:
        xp, (*_, theta_k, K_k) = math_for(suction), self._given()
        entry, knee = self._suction_at(self.theta_s), self._suction_at(theta_k)
        saturation, integral = _van_genuchten(self.alpha * xp.maximum(suction, knee), self.n)
        at_knee = _van_genuchten(np.array(self.alpha * knee), self.n)
        drier = K_k / self.Ks * _mualem(saturation / at_knee[0], integral / at_knee[1], self.l)
        if knee <= entry:
            return drier
        return drier + (1 - K_k / self.Ks) * xp.clip((knee - suction) / (knee - entry), 0.0, 1.0)
