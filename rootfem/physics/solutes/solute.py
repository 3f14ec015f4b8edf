"""Dissolved substances. Concentrations are in any one unit, and amounts are concentration × cm³."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any

import numpy as np

from rootfem.errors import InputError, check_choice, check_number
from rootfem.physics.forcing import Forcing, check_forcing
from rootfem.physics.heat.temperature import check_temperature
from rootfem.physics.plants.densities import DepthProfile
from rootfem.physics.solutes.amounts import dose_in_kilograms_per_hectare, kilograms_per_hectare
from rootfem.physics.solutes.sorption import Freundlich, Langmuir
from rootfem.physics.timestamps import check_moment

type ByRegion[T] = T | Mapping[str, T]
TORTUOSITIES = ("millington-quirk", "moldrup", "none")


@dataclass(frozen=True)
class KineticSites:
    """Sorption sites that near their equilibrium at first order.

    Args:
        fraction: Their share of all the sites (-).
        rate: The rate at which they near it (1/d).
    """

    fraction: float
    rate: float

    def __post_init__(self) -> None:
        check_number("fraction", self.fraction, at_least=0, at_most=1)
        check_number("rate", self.rate, at_least=0)


@dataclass(frozen=True)
class ImmobileWater:
    """Water that does not flow, and gains rate × (c - its own concentration) per volume of soil.

    In dry soil it shrinks, so that a tenth of the water always flows. Solute diffuses in the flowing water
    alone, and the results give that water's concentration.

    Args:
        water_content: The water that does not flow (cm³/cm³).
        rate: The rate of exchange (1/d).
        sorption_fraction: The share of the sites that it touches (-), by default its share of the water at
            saturation.
    """

    water_content: float
    rate: float
    sorption_fraction: float | None = None

    def __post_init__(self) -> None:
        check_number("water_content", self.water_content, at_least=0, below=1)
        check_number("rate", self.rate, at_least=0)
        if self.sorption_fraction is not None:
            check_number("sorption_fraction", self.sorption_fraction, at_least=0, at_most=1)


@dataclass(frozen=True)
class ActiveUptake:
    """An uptake of max_rate × c/(half_saturation + c) per area of ground, shared out by root density.

    With all its options, it is the rule of Šimůnek and Hopmans (2009), which HYDRUS follows.

    Args:
        max_rate: The uptake from a strong solution (c × cm/d). It may vary in time.
        half_saturation: The concentration at which it is half of that (c).
        min_concentration: The concentration that c counts from, below which the roots take none (c).
        includes_passive: Whether max_rate is the plant's whole demand, towards which passive uptake counts.
        compensation: As for water: the rest of the roots make up a shortfall while the roots' mean of the
            factor in c is above this (-). At 1 they make up none.
        water_stress: Whether max_rate falls with the transpiration's share of its potential.
    """

    max_rate: Forcing
    half_saturation: float
    _: KW_ONLY
    min_concentration: float = 0.0
    includes_passive: bool = False
    compensation: float = 1.0
    water_stress: bool = False

    def __post_init__(self) -> None:
        check_forcing("max_rate", self.max_rate, at_least=0)
        check_number("half_saturation", self.half_saturation, above=0)
        check_number("min_concentration", self.min_concentration, at_least=0)
        check_number("compensation", self.compensation, above=0, at_most=1)


@dataclass(frozen=True, eq=False)
class Application:
    """Doses of a solute, each of which dissolves at once, just after its time.

    Args:
        times: Their times (d) or dates.
        amount: The amount per area of ground, or a list with one for each time (c × cm).
        unit: Another unit for the amounts, such as "kg/ha".
        depth: Each dose is mixed into the soil above this depth (cm), by default 1 cm. At 0 it lands on the
            surface, or in a pond.
        on: Or the boundary that gets it all.
    """

    times: Any
    amount: Any
    _: KW_ONLY
    unit: str | None = None
    depth: float | None = None
    on: str | None = None

    def __post_init__(self) -> None:
        listed = np.iterable(self.times) and not isinstance(self.times, str)
        object.__setattr__(self, "times", times := tuple(self.times) if listed else (self.times,))
        for time in times:
            check_moment("times", time)
        listed = np.iterable(self.amount) and not isinstance(self.amount, str)
        amounts = list(self.amount) if listed else [self.amount] * len(times)
        if len(amounts) != len(times):
            raise InputError("amount", f"has {len(amounts)} values for {len(times)} times.")
        object.__setattr__(self, "amount", tuple(check_number("amount", a, at_least=0) for a in amounts))
        if self.unit is not None and not dose_in_kilograms_per_hectare(str(self.unit)):
            raise InputError("unit", f'must be a mass per area, such as "kg/ha", not {self.unit!r}.')
        if self.depth is not None:
            check_number("depth", self.depth, at_least=0)
            if self.on is not None:
                raise InputError("depth", "would have no effect beside `on`.")

    @property
    def mixing_depth(self) -> float:
        """The depth that it is mixed to, which is 0 on the surface or on a boundary."""
        return 0.0 if self.on is not None else 1.0 if self.depth is None else self.depth


@dataclass(frozen=True, kw_only=True, eq=False)
class Solute:
    """A salt, nutrient or pesticide that the water carries.

    Concentrations are in any one unit, c. A property of the soil may be a dict by the domain's regions.

    Amounts are concentration × volume: per area in a column, and per length in a slab. A CSV header leaves
    out the solute's own unit, so with mg/L, "(cm)" stands for mg/L × cm. The summary has under
    `solutes.NAME`:

    - `outflow.BOUNDARY`, which is net, and for an atmosphere includes its `runoff`;
    - `uptake`, `decay`, `applied`, and `production`, which includes what the parent gives;
    - `initial_storage` and `storage_change`, in all phases and in ponds;
    - `balance_error`, which is what is unexplained, over the larger of all that moved and all that was there;
    - `min_concentration` and `max_concentration`, in the soil over the run;
    - `to_kg_per_ha`, the factor from an amount to kg/ha, if the unit is a mass per volume.

    The series has the same lines with their rates, and `probes.PROBE.NAME`. The profiles, the fields and a
    column's table `moisture` have `NAME`. For a solute that sorbs or has a store, `NAME.total` is the amount
    per volume of soil.

    In a soil with macropores or still water, `NAME` is the matrix's concentration, and `NAME_in_macropores`
    and `NAME_in_still_water` stand beside it. `macropores.outflow.BOUNDARY` is the part of the outflow
    through a head, a flux, a seepage face or free drainage that went by the macropores. Doses and
    `production` go to the matrix.

    Args:
        dispersivity: The dispersivity along the flow (cm).
        unit: A label for c. With a mass per volume, such as "mg N/L", amounts are given in kg/ha too.
        initial: The concentration at time 0 (c). It may vary with depth.
        initial_kinetic: The amount on a gram of soil's kinetic sites at time 0 (c × cm³/g), likewise. By
            default they start in equilibrium.
        initial_immobile: The concentration in immobile or still water at time 0 (c), likewise. By default it
            is `initial`.
        transverse_dispersivity: The dispersivity across the flow (cm), by default a tenth of `dispersivity`.
        diffusion: The coefficient of diffusion in free water (cm²/d).
        tortuosity: The law by which the soil hinders diffusion: "millington-quirk", "moldrup" or "none".
        Kd: The coefficient of linear sorption (cm³/g). Sorption needs the soil's bulk density.
        sorption: Or an isotherm, which gives the amount sorbed on a gram of soil (c × cm³/g). It must be 0 at
            c = 0, and must not fall at any concentration that the run reaches.
        kinetic_sites: Sorption sites that are not in equilibrium.
        immobile_water: Water that does not flow.
        exchange_rate: The rate of mixing between the matrix and its macropores or still water, per volume of
            soil (1/d). By default it is that of `diffusion` through the blocks of soil.
        macropore_dispersivity: The dispersivity in the macropores (cm), by default `dispersivity`.
        decay: The rate of first-order decay in the water (1/d).
        decay_sorbed: The same for what is sorbed (1/d), by default `decay`.
        q10: With heat, the factor by which decay quickens for each 10 K (-). Without it, decay is the same
            at any temperature.
        decay_temperature: The temperature that the rates of decay are for (°C).
        parent: The solute whose decay feeds this one. A parent may have several daughters.
        formation_fraction: The amount that is formed for each unit of the parent that decays (-).
        forms_in_flowing_water: Whether all that the parent gives goes to the flowing water, as in HYDRUS-1D,
            and not to the store that it decayed in.
        production: The production per volume of soil, in the flowing water (c/d).
        production_dissolved: The production per volume of water, in all the water (c/d).
        production_sorbed: The production per volume of soil, shared evenly among the sorption sites of all
            the stores (c/d).
        passive_uptake: The highest concentration that goes into the roots with their water (c).
        active_uptake: What the roots take on top of that.
        applications: One dose or a list of doses, such as of fertiliser.
    """

    dispersivity: ByRegion[float]
    unit: str | None = None
    initial: float | DepthProfile | Callable[..., Any] = 0.0
    initial_kinetic: float | DepthProfile | Callable[..., Any] | None = None
    initial_immobile: float | DepthProfile | Callable[..., Any] | None = None
    transverse_dispersivity: ByRegion[float] | None = None
    diffusion: ByRegion[float] = 0.0
    tortuosity: str = "millington-quirk"
    Kd: ByRegion[float] | None = None
    sorption: ByRegion[Callable[[Any], Any]] | None = None
    kinetic_sites: ByRegion[KineticSites] | None = None
    immobile_water: ByRegion[ImmobileWater] | None = None
    exchange_rate: ByRegion[float] | None = None
    macropore_dispersivity: ByRegion[float] | None = None
    decay: ByRegion[float] = 0.0
    decay_sorbed: ByRegion[float] | None = None
    q10: float | None = None
    decay_temperature: float = 20.0
    parent: str | None = None
    formation_fraction: ByRegion[float] = 1.0
    forms_in_flowing_water: bool = False
    production: ByRegion[float] = 0.0
    production_dissolved: ByRegion[float] = 0.0
    production_sorbed: ByRegion[float] = 0.0
    passive_uptake: float = 0.0
    active_uptake: ActiveUptake | None = None
    applications: Application | tuple[Application, ...] | list[Application] = ()

    def __post_init__(self) -> None:
        if self.unit is not None and not isinstance(self.unit, str):
            raise InputError("unit", 'must be a label, such as "mg/L".')
        for name in ("initial", "initial_kinetic", "initial_immobile"):
            if isinstance(given := getattr(self, name), DepthProfile):
                check_number(name, given.values.min(), at_least=0)
            elif not callable(given) and (given is not None or name == "initial"):
                check_number(name, given, at_least=0)
        if self.initial_kinetic is not None and self.kinetic_sites is None:
            raise InputError("initial_kinetic", "would have no effect without `kinetic_sites`.")
        for name, kinds in _LOCAL.items():
            self._check_local(name, kinds)
        if self.Kd is not None and self.sorption is not None:
            raise InputError("Kd", "give either this or `sorption`.")
        if self.kinetic_sites is not None and self.Kd is None and self.sorption is None:
            raise InputError("kinetic_sites", "would have no effect without `Kd` or `sorption`.")
        if self.parent is None and self.formation_fraction != 1:
            raise InputError("formation_fraction", "would have no effect without a `parent`.")
        if self.parent is None and self.forms_in_flowing_water:
            raise InputError("forms_in_flowing_water", "would have no effect without a `parent`.")
        check_temperature("decay_temperature", check_number("decay_temperature", self.decay_temperature))
        if self.q10 is not None:
            check_number("q10", self.q10, above=0, at_most=20)
        check_choice("tortuosity", self.tortuosity, TORTUOSITIES)
        if self.passive_uptake != np.inf:
            check_number("passive_uptake", self.passive_uptake, at_least=0)
        if not isinstance(self.active_uptake, ActiveUptake | None):
            raise InputError("active_uptake", "must be an ActiveUptake(max_rate, half_saturation).")
        self._check_applications()

    def _check_local(self, name: str, kinds: tuple[type, ...]) -> None:
        given = getattr(self, name)
        if given is None and _DEFAULTS[name] is None:
            return
        for region, value in given.items() if isinstance(given, Mapping) else [(None, given)]:
            field = name if region is None else f"{name}.{region}"
            if not kinds:
                check_number(field, value, at_least=0)
            elif name == "sorption":
                if not callable(value):
                    raise InputError(
                        field, f"must be Freundlich, Langmuir or a function of c, not {value!r}."
                    )
            elif not isinstance(value, kinds):
                raise InputError(field, f"must be {' or '.join(k.__name__ for k in kinds)}, not {value!r}.")

    def _check_applications(self) -> None:
        given = self.applications
        listed = tuple(given) if isinstance(given, list | tuple) else (given,)
        if not all(isinstance(one, Application) for one in listed):
            raise InputError("applications", "must be an Application, or a list of them.")
        object.__setattr__(self, "applications", listed)
        if any(one.unit for one in listed) and not kilograms_per_hectare(self.unit):
            raise InputError("unit", 'must be a mass per volume, such as "mg/L", to apply a mass per area.')

    def by_region(self) -> dict[str, Mapping[str, Any]]:
        """The members that are given as dicts."""
        return {name: given for name in _LOCAL if isinstance(given := getattr(self, name), Mapping)}

    def within(self, region: Any) -> "Solute":
        """The solute with one region's values. What a dict leaves out takes its default."""
        if isinstance(self.dispersivity, Mapping) and region not in self.dispersivity:
            raise InputError("dispersivity", f"gives no value for the region {region!r}.")
        own = {name: given.get(region, _DEFAULTS[name]) for name, given in self.by_region().items()}
        if own.get("Kd", self.Kd) is None and own.get("sorption", self.sorption) is None:
            own["kinetic_sites"] = None
        if own.get("kinetic_sites", self.kinetic_sites) is None:
            own["initial_kinetic"] = None
        return replace(self, **own)

    @property
    def isotherm(self) -> Callable[[Any], Any]:
        """That of a solute which is the same in all regions."""
        given: Any = self.sorption or self.Kd or 0.0
        return given if self.sorption else Freundlich(given, 1.0)


_LOCAL: dict[str, tuple[type, ...]] = dict.fromkeys(
    ["dispersivity", "transverse_dispersivity", "diffusion", "Kd", "decay", "decay_sorbed"], ()
)
_LOCAL |= dict.fromkeys(["formation_fraction", "production", "production_dissolved", "production_sorbed"], ())
_LOCAL |= dict.fromkeys(["exchange_rate", "macropore_dispersivity"], ())
_LOCAL |= {
    "sorption": (Freundlich, Langmuir),
    "kinetic_sites": (KineticSites,),
    "immobile_water": (ImmobileWater,),
}
_DEFAULTS = {member.name: member.default for member in fields(Solute)}
