"""Soil laws: water content and conductivity (cm/d) as functions of pressure head (cm, negative when dry).

Each gives an array for numbers, and UFL for a DOLFINx function, a constant or any other UFL expression.
In a weak form, their parameters may be UFL too.
"""

from dataclasses import dataclass, field, replace
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from rootfem.errors import InputError, check_number
from rootfem.physics.arrays import as_floats
from rootfem.physics.heat.conductivity import check_conductivity
from rootfem.physics.maths import is_symbolic, math_for
from rootfem.physics.parameters import check_parameter, parameters_of
from rootfem.physics.soils.picture import Pictured
from rootfem.tabular import Array

_BY_VOLUME = (
    *("theta_r", "theta_s", "theta_a", "theta_m", "theta_k", "water_contents"),
    *("Ks", "K_k", "conductivities", "specific_storage"),
)
THERMAL = ("thermal_conductivity", "frozen_conductivity", "solid_heat_capacity")
"""The parameters of a law that only heat reads."""


class Soil(Protocol):
    """What a soil law must offer. It may also carry the other parameters that all built-in laws have."""

    def water_content(self, h: Any) -> Any: ...

    def conductivity(self, h: Any) -> Any: ...


@dataclass(frozen=True, kw_only=True)
class _Medium(Pictured):
    anisotropy: float = 1.0
    """Horizontal over vertical conductivity. The law itself gives the vertical one."""
    specific_storage: float = 0.0
    """Water stored per volume and per cm of positive head."""
    thermal_conductivity: Any = field(default=None, repr=False)
    frozen_conductivity: Any = field(default=None, repr=False)
    solid_heat_capacity: float | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        check_parameter("anisotropy", self.anisotropy, above=0)
        check_parameter("specific_storage", self.specific_storage, at_least=0)
        check_conductivity("thermal_conductivity", self.thermal_conductivity)
        check_conductivity("frozen_conductivity", self.frozen_conductivity)
        if (given := self.solid_heat_capacity) is not None and not 1e4 <= check_number(
            "solid_heat_capacity", given
        ) <= 1e7:
            raise InputError(
                "solid_heat_capacity", f"is in J/(m³ K), as 1.92e6 is, and no solid has {given:g}."
            )

    def with_stones(self, stones: float) -> Self:
        """The soil with stones in it, which neither hold nor pass any water.

        Its water contents and conductivities are 1 - stones times the fine earth's. An initial or a measured
        water content is then that of the whole soil.

        Args:
            stones: Their share of the soil's volume (-).
        """
        if 1 < check_number("stones", stones, at_least=0) < 100:
            raise InputError(
                "stones", f"must be less than 1, not {stones:g}. Its unit is a fraction, not percent."
            )
        fine = 1 - check_number("stones", stones, below=1)
        own = {name: value for name in _BY_VOLUME if (value := getattr(self, name, None)) is not None}
        scaled: dict[str, Any] = {k: fine * (np.asarray(v) if np.iterable(v) else v) for k, v in own.items()}
        return replace(self, **scaled)


@dataclass(frozen=True, kw_only=True)
class _Law(_Medium):
    theta_r: float
    theta_s: float
    Ks: float

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("theta_r", "theta_s"):
            check_parameter(name, value := getattr(self, name))
            if not is_symbolic(value) and 1 < value <= 100:
                cause = f"must be at most 1, not {value:g}. Its unit is a fraction, not percent."
                raise InputError(name, cause)
        check_parameter("theta_r", self.theta_r, at_least=0, below=1)
        check_parameter("theta_s", self.theta_s, above=self.theta_r, at_most=1)
        check_parameter("Ks", self.Ks, above=0)

    def water_content(self, h: Any) -> Any:
        """The volume of water in a volume of soil.

        Args:
            h: The pressure head (cm).
        """
        return self.theta_r + (self.theta_s - self.theta_r) * self._saturation(self._suction(h))

    def conductivity(self, h: Any) -> Any:
        """Vertical hydraulic conductivity, in cm/d.

        Args:
            h: The pressure head (cm).
        """
        return self.Ks * self._relative_conductivity(self._suction(h))

    def _suction(self, h: Any) -> Any:
        return _suction(math_for(h, *parameters_of(self).values()).asarray(h))

    def _saturation(self, suction: Array) -> Array:
        raise NotImplementedError

    def _relative_conductivity(self, suction: Array) -> Array:
        raise NotImplementedError


def _suction(h: ArrayLike) -> Array:
    xp = math_for(h)
    return xp.maximum(-xp.asarray(h), 0.0)


def _van_genuchten(scaled_suction: Array, n: float) -> tuple[Array, Array]:
    """Se and Mualem's integral 1 - (1 - Se^(1/m))^m, free of cancellation at both ends."""
    xp, m = math_for(scaled_suction), 1 - 1 / n
    with np.errstate(divide="ignore"):
        power = n * xp.log(scaled_suction)
    return xp.exp(-m * xp.logaddexp(0, power)), -xp.expm1(-m * xp.logaddexp(0, -power))


def _mualem(saturation: Array, integral: Array, l: float) -> Array:
    """Se^l times the integral squared, in logarithms, since l may be negative."""
    xp, tiny = math_for(saturation), float(np.finfo(float).tiny)
    logarithm = l * xp.log(xp.maximum(saturation, tiny)) + 2 * xp.log(xp.maximum(integral, tiny))
    return xp.where(integral > tiny, xp.exp(xp.minimum(logarithm, 700)), 0.0)


@dataclass(frozen=True, kw_only=True)
class VanGenuchten(_Law):
    """van Genuchten (1980) with Mualem's conductivity: Se = (1 + |αh|^n)^-m, m = 1 - 1/n.

    A negative `air_entry` keeps the soil saturated down to that head (Ippisch et al. 2006).

    With α of 1e-11 /cm or less the soil is a porous plate, as HYDRUS users write one. It then stays
    saturated, with K = Ks, down to a head of -100,000 cm.

    Args:
        theta_r: The residual water content (cm³/cm³).
        theta_s: The water content at saturation (cm³/cm³).
        Ks: The vertical conductivity at saturation (cm/d).
        alpha: The inverse of a typical suction (1/cm).
        n: The exponent of the pore sizes, above 1 (-).
        l: The exponent of pore connectivity (-). It may be negative.
        air_entry: The head down to which the soil stays saturated (cm). The solver does not need it.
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
    air_entry: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_parameter("alpha", self.alpha, above=0)
        check_parameter("n", self.n, above=1)
        check_parameter("l", self.l, above=-2 * self.n / (self.n - 1))  # or K would rise as the soil dries
        check_parameter("air_entry", self.air_entry, at_most=0)

    def _scaled(self, suction: Array) -> tuple[Array, Array]:
        suction = math_for(suction).maximum(suction, -self.air_entry)
        saturation, integral = _van_genuchten(self.alpha * suction, self.n)
        if not is_symbolic(self.air_entry) and self.air_entry == 0:
            return saturation, integral
        entry = math_for(self.alpha, self.n, self.air_entry).asarray(abs(self.alpha * self.air_entry))
        at_entry = _van_genuchten(entry, self.n)
        return saturation / at_entry[0], integral / at_entry[1]

    def _saturation(self, suction: Array) -> Array:
        return self._scaled(suction)[0]

    def _relative_conductivity(self, suction: Array) -> Array:
        return _mualem(*self._scaled(suction), self.l)


@dataclass(frozen=True, kw_only=True)
class BrooksCorey(_Law):
    """Brooks and Corey (1964): Se = (air_entry/h)^λ and K = Ks Se^(l + 2 + 2/λ), with λ = `pore_index`.

    Args:
        theta_r: The residual water content (cm³/cm³).
        theta_s: The water content at saturation (cm³/cm³).
        Ks: The vertical conductivity at saturation (cm/d).
        air_entry: The head at which air enters, which is negative (cm).
        pore_index: The index λ of the pore sizes (-).
        l: The exponent of pore connectivity (-). It may be negative.
        anisotropy: The horizontal conductivity over the vertical one, which the law itself gives (-).
        specific_storage: The water that a volume of soil stores for each unit of positive head (1/cm).
        thermal_conductivity: For heat: a number, a function of the water content such as ChungHorton, or by
            default Johansen (W/m/K).
        frozen_conductivity: The same with all the water frozen (W/m/K). By default it is Johansen's, or else
            as when thawed.
        solid_heat_capacity: The heat capacity of the solids, by default 1.92e6 (J/m³/K).
    """

    air_entry: float
    pore_index: float
    l: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_parameter("air_entry", self.air_entry, below=0)
        check_parameter("pore_index", self.pore_index, above=0)
        check_parameter("l", self.l, above=-2 - 2 / self.pore_index)

    def _saturation(self, suction: Array) -> Array:
        xp = math_for(suction)
        return xp.power(xp.maximum(suction / -self.air_entry, 1.0), -self.pore_index)

    def _relative_conductivity(self, suction: Array) -> Array:
        return math_for(suction).power(self._saturation(suction), self.l + 2 + 2 / self.pore_index)


@dataclass(frozen=True, kw_only=True)
class Gardner(_Law):
    """Gardner (1958): K = Ks exp(αh), and Se = exp(αh). The water contents matter in transient runs only.

    Args:
        theta_r: The residual water content (cm³/cm³).
        theta_s: The water content at saturation (cm³/cm³).
        Ks: The vertical conductivity at saturation (cm/d).
        alpha: The rate at which ln K falls with suction (1/cm).
        anisotropy: The horizontal conductivity over the vertical one, which the law itself gives (-).
        specific_storage: The water that a volume of soil stores for each unit of positive head (1/cm).
        thermal_conductivity: For heat: a number, a function of the water content such as ChungHorton, or by
            default Johansen (W/m/K).
        frozen_conductivity: The same with all the water frozen (W/m/K). By default it is Johansen's, or else
            as when thawed.
        solid_heat_capacity: The heat capacity of the solids, by default 1.92e6 (J/m³/K).
    """

    alpha: float
    theta_r: float = 0.05
    theta_s: float = 0.45

    def __post_init__(self) -> None:
        super().__post_init__()
        check_parameter("alpha", self.alpha, above=0)

    def _saturation(self, suction: Array) -> Array:
        return math_for(suction).exp(-self.alpha * suction)

    def _relative_conductivity(self, suction: Array) -> Array:
        return self._saturation(suction)


@dataclass(frozen=True, kw_only=True)
class Kosugi(_Law):
    """Kosugi (1996): Se = Q(x) and K = Ks Se^l Q(x + σ)², x = ln(h/median_head)/σ, Q the normal tail.

    Args:
        theta_r: The residual water content (cm³/cm³).
        theta_s: The water content at saturation (cm³/cm³).
        Ks: The vertical conductivity at saturation (cm/d).
        median_head: The head at which Se is a half (cm).
        sigma: The standard deviation of the logarithm of the pore radius (-).
        l: The exponent of pore connectivity (-). It may be negative.
        anisotropy: The horizontal conductivity over the vertical one, which the law itself gives (-).
        specific_storage: The water that a volume of soil stores for each unit of positive head (1/cm).
        thermal_conductivity: For heat: a number, a function of the water content such as ChungHorton, or by
            default Johansen (W/m/K).
        frozen_conductivity: The same with all the water frozen (W/m/K). By default it is Johansen's, or else
            as when thawed.
        solid_heat_capacity: The heat capacity of the solids, by default 1.92e6 (J/m³/K).
    """

    median_head: float
    sigma: float
    l: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        check_parameter("median_head", self.median_head, below=0)
        check_parameter("sigma", self.sigma, above=0)
        check_parameter("l", self.l, at_least=-2)

    def _tail(self, suction: Array, shift: float) -> Array:
        xp = math_for(suction)
        with np.errstate(divide="ignore"):
            return xp.ndtr(-xp.log(suction / -self.median_head) / self.sigma - shift)

    def _saturation(self, suction: Array) -> Array:
        return self._tail(suction, 0.0)

    def _relative_conductivity(self, suction: Array) -> Array:
        return _mualem(self._tail(suction, 0.0), self._tail(suction, self.sigma), self.l)


@dataclass(frozen=True, kw_only=True)
class Durner(_Law):
    """Durner (1994): two van Genuchten pore systems, the second of weight `w2`, and Mualem's K.

    Args:
        theta_r: The residual water content (cm³/cm³).
        theta_s: The water content at saturation (cm³/cm³).
        Ks: The vertical conductivity at saturation (cm/d).
        alpha: van Genuchten's α of the first pore system (1/cm).
        n: Its n (-).
        alpha2: The α of the second (1/cm).
        n2: Its n (-).
        w2: The second system's share of the pores (-).
        l: The exponent of pore connectivity (-). It may be negative.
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
    alpha2: float
    n2: float
    w2: float
    l: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, least in (("alpha", 0), ("alpha2", 0), ("n", 1), ("n2", 1)):
            check_parameter(name, getattr(self, name), above=least)
        check_parameter("w2", self.w2, at_least=0, at_most=1)
        if not any(map(is_symbolic, (self.n, self.n2, self.w2))):
            n = min(n for n, weight in ((self.n, 1 - self.w2), (self.n2, self.w2)) if weight > 0)
            check_parameter("l", self.l, above=-2 * n / (n - 1))  # or K would rise as the soil dries

    def _mixed(self, suction: Array) -> tuple[Array, Array]:
        first, first_integral = _van_genuchten(self.alpha * suction, self.n)
        second, second_integral = _van_genuchten(self.alpha2 * suction, self.n2)
        share = self.w2 * self.alpha2 / ((1 - self.w2) * self.alpha + self.w2 * self.alpha2)
        return (1 - self.w2) * first + self.w2 * second, (
            1 - share
        ) * first_integral + share * second_integral

    def _saturation(self, suction: Array) -> Array:
        return self._mixed(suction)[0]

    def _relative_conductivity(self, suction: Array) -> Array:
        return _mualem(*self._mixed(suction), self.l)


@dataclass(frozen=True, kw_only=True)
class Haverkamp(_Law):
    """Haverkamp et al. (1977): Se = A/(A + |h|^β) and K = Ks B/(B + |h|^γ), with h in cm.

    Args:
        theta_r: The residual water content (cm³/cm³).
        theta_s: The water content at saturation (cm³/cm³).
        Ks: The vertical conductivity at saturation (cm/d).
        A: The scale of the retention curve (cm^β).
        beta: Its exponent (-).
        B: The scale of the conductivity curve (cm^γ).
        gamma: Its exponent (-).
        anisotropy: The horizontal conductivity over the vertical one, which the law itself gives (-).
        specific_storage: The water that a volume of soil stores for each unit of positive head (1/cm).
        thermal_conductivity: For heat: a number, a function of the water content such as ChungHorton, or by
            default Johansen (W/m/K).
        frozen_conductivity: The same with all the water frozen (W/m/K). By default it is Johansen's, or else
            as when thawed.
        solid_heat_capacity: The heat capacity of the solids, by default 1.92e6 (J/m³/K).
    """

    A: float
    beta: float
    B: float
    gamma: float

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("A", "beta", "B", "gamma"):
            check_parameter(name, getattr(self, name), above=0)

    def _saturation(self, suction: Array) -> Array:
        return self.A / (self.A + math_for(suction).power(suction, self.beta))

    def _relative_conductivity(self, suction: Array) -> Array:
        return self.B / (self.B + math_for(suction).power(suction, self.gamma))


@dataclass(frozen=True, kw_only=True, eq=False)
class TabulatedSoil(_Medium):
    """Measured points, joined linearly in θ and ln K against ln(1 + |h|/cm).

    The wettest point holds up to saturation. Beyond the driest, θ and K go on falling as powers of the head.

    Args:
        heads: The heads of the points (cm).
        water_contents: The water content at each (cm³/cm³).
        conductivities: The conductivity at each (cm/d).
        anisotropy: The horizontal conductivity over the vertical one, which the law itself gives (-).
        specific_storage: The water that a volume of soil stores for each unit of positive head (1/cm).
        thermal_conductivity: For heat: a number, a function of the water content such as ChungHorton, or by
            default Johansen (W/m/K).
        frozen_conductivity: The same with all the water frozen (W/m/K). By default it is Johansen's, or else
            as when thawed.
        solid_heat_capacity: The heat capacity of the solids, by default 1.92e6 (J/m³/K).
    """

    heads: ArrayLike
    water_contents: ArrayLike
    conductivities: ArrayLike

    def __post_init__(self) -> None:
        super().__post_init__()
        h, theta, k = (as_floats(c, getattr(self, c)) for c in ("heads", "water_contents", "conductivities"))
        if h.ndim != 1 or h.size < 2 or not h.shape == theta.shape == k.shape:
            raise InputError("heads", "needs two or more points, each with a water content and conductivity.")
        if not np.all(np.isfinite(h) & (h <= 0)) or np.unique(h).size < h.size:
            raise InputError("heads", "must be distinct, and zero or negative.")
        order = np.argsort(-h)
        for name, column, most in (("water_contents", theta, 1.0), ("conductivities", k, 1e300)):
            if not np.all((column > 0) & (column <= most)):
                raise InputError(
                    name,
                    "must be positive" + (" and at most 1: the unit is a fraction." if most == 1 else "."),
                )
            if np.any(np.diff(column[order]) > 0) or column.min() == column.max():
                raise InputError(name, "must fall as the head falls.")

    def _follow(self, h: ArrayLike, values: ArrayLike, logarithmic: bool) -> Array:
        xp, knots = math_for(h), np.log1p(_suction(self.heads))
        order = np.argsort(knots)
        x, knots, y = xp.log1p(_suction(h)), knots[order], np.asarray(values, float)[order]
        inside = xp.exp(xp.interp(x, knots, np.log(y))) if logarithmic else xp.interp(x, knots, y)
        exponent = float(np.log(y[-1] / y[-2]) / (knots[-1] - knots[-2]))
        return inside * xp.exp(exponent * xp.maximum(x - knots[-1], 0))

    def water_content(self, h: Any) -> Any:
        """The volume of water in a volume of soil.

        Args:
            h: The pressure head (cm).
        """
        return self._follow(h, self.water_contents, logarithmic=False)

    def conductivity(self, h: Any) -> Any:
        """The vertical hydraulic conductivity, in cm/d.

        Args:
            h: The pressure head (cm).
        """
        return self._follow(h, self.conductivities, logarithmic=True)
