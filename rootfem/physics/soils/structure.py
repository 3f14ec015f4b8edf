"""The pores of a structured soil that its own law leaves out: macropores, and water that does not flow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rootfem.errors import InputError, check_choice, check_number
from rootfem.physics.soils.hysteresis import Hysteretic

_SLABS, _GAMMA = 3.0, 0.4
"""β for slabs of matrix between cracks, and the γ of Gerke and van Genuchten (1993b)."""
_GEOMETRY = ("beta", "gamma", "a", "Ka")


def _check_share(name: str, value: Any) -> None:
    if value is not None:
        check_number(name, value, at_least=0, at_most=1)


@dataclass(frozen=True, kw_only=True)
class Macropores:
    """Cracks and channels in which water flows past the matrix (Gerke and van Genuchten 1993).

    The soil's own law is then the matrix's. Each law is per volume of its own domain, and every total is for
    the whole soil. The macropores start at the matrix's head, and give it

        Γ = exchange × (kr(hf) + kr(hm)) / 2 × (hf − hm)

    where kr is the matrix's relative conductivity. Roots and evaporation take from the matrix.

    In the results, `water_content` is the whole soil's and `head` the matrix's. The fields and the probes
    also have `macropore_head` and `macropore_water_content`, which is per volume of macropores, and the
    fields have `macropore_flux`, which is part of `flux`. The summary and the series have under `macropores`:

    - `storage_change`;
    - `outflow.BOUNDARY`, which is net, and is part of the soil's `outflow.BOUNDARY`;
    - `exchange`, which is the net water that they gave the matrix. The three kinds add up to 0.

    Args:
        fraction: Their share w of the soil's volume (-).
        law: Their own soil law.
        exchange: The coefficient of exchange (1/cm/d). It is β γ Ka / a², and may be given as those four.
        beta: The shape of the matrix's blocks (-): 3 for slabs, which is the default, and 15 for spheres.
        gamma: A factor of scale (-), by default 0.4.
        a: The distance from the middle of a block to a macropore (cm).
        Ka: The conductivity of the macropores' walls at saturation (cm/d).
        sorption_fraction: The share of a solute's sorption sites that they touch (-), by default `fraction`.
    """

    fraction: float
    law: Any
    exchange: float | None = None
    beta: float | None = None
    gamma: float | None = None
    a: float | None = None
    Ka: float | None = None
    sorption_fraction: float | None = None

    def __post_init__(self) -> None:
        if not 0 < check_number("fraction", self.fraction) < 1:
            hint = " Its unit is a fraction, not percent." * (1 <= self.fraction < 100)
            raise InputError("fraction", f"must be between 0 and 1, not {self.fraction:g}.{hint}")
        methods = (getattr(self.law, name, None) for name in ("water_content", "conductivity"))
        if isinstance(self.law, Hysteretic) or not all(map(callable, methods)):
            raise InputError("law", "must be a soil law without hysteresis, such as VanGenuchten.")
        _check_share("sorption_fraction", self.sorption_fraction)
        given = [name for name in _GEOMETRY if getattr(self, name) is not None]
        for name in given:
            check_number(name, getattr(self, name), **{"at_least" if name == "Ka" else "above": 0})
        if self.exchange is not None:
            check_number("exchange", self.exchange, at_least=0)
            if given:
                raise InputError(given[0], "cannot be combined with `exchange`, which includes it.")
        elif not given:
            raise InputError("exchange", "is missing. Give it, or `a` and `Ka`.")
        elif missing := [name for name in ("a", "Ka") if name not in given]:
            raise InputError(missing[0], "is missing. Give `a` and `Ka`, or else `exchange` alone.")

    @property
    def coefficient(self) -> float:
        """The coefficient of exchange, however it was given, in 1/cm/d."""
        if self.exchange is not None:
            return self.exchange
        return self.contact(1.0) * (self.gamma or _GAMMA) * (self.Ka or 0.0)

    def contact(self, Ks: float) -> float:
        """β/a², in 1/cm². With `exchange` alone, the walls are taken to conduct as the matrix does.

        Args:
            Ks: The matrix's conductivity at saturation (cm/d).
        """
        return (self.beta or _SLABS) / self.a**2 if self.a else self.coefficient / (_GAMMA * Ks)


@dataclass(frozen=True, kw_only=True)
class StillWater:
    """Water within aggregates, which does not flow: dual porosity (Šimůnek et al. 2003).

    It adds to the water of the soil's law, and gains rate × (Se − its own Se), where Se is the law's
    effective saturation. It starts at that Se. Beside macropores, it is per volume of the matrix.

    In the results, `water_content` includes it, and the fields and the probes also have
    `still_water_content`. The summary and the series have `still_water.storage_change`.

    Args:
        theta_r: Its least content (cm³/cm³).
        theta_s: Its greatest content (cm³/cm³).
        rate: The rate of exchange (1/d).
        a: The distance from the middle of an aggregate to its face, over which solutes diffuse (cm).
        sorption_fraction: The share of a solute's sorption sites that it touches (-), by default its share of
            the water at saturation.
    """

    theta_r: float
    theta_s: float
    rate: float
    a: float = 1.0
    sorption_fraction: float | None = None

    def __post_init__(self) -> None:
        check_number("theta_r", self.theta_r, at_least=0, below=1)
        check_number("theta_s", self.theta_s, above=self.theta_r, below=1)
        check_number("rate", self.rate, at_least=0)
        check_number("a", self.a, above=0)
        _check_share("sorption_fraction", self.sorption_fraction)

    @property
    def contact(self) -> float:
        """β/a² for slabs, in 1/cm²."""
        return _SLABS / self.a**2


def in_regions[T](field: str, given: Any, kind: type[T], regions: Sequence[str]) -> dict[str, T]:
    """One for all regions, or a dict of some, as a dict."""
    found = dict(given) if isinstance(given, Mapping) else dict.fromkeys(regions, given)
    for name, one in found.items():
        check_choice(field, name, regions)
        if not isinstance(one, kind | None):
            raise InputError(field, f"must be {kind.__name__}, or a dict of them by region, not {one!r}.")
    return {name: one for name, one in found.items() if one is not None}
