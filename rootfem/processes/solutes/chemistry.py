"""A solute's parameters in each material, checked against the model's other inputs."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

from rootfem.errors import InputError, check_choice, check_number
from rootfem.geometry.domain import Domain, check_names
from rootfem.physics.arrays import at_heads
from rootfem.physics.solutes.solute import Solute
from rootfem.processes.solutes.dispersion import diffusion_path, dispersivities
from rootfem.processes.solutes.isotherms import Isotherm
from rootfem.scheme.grids import TAKEN_NAMES
from rootfem.solve.native.library import doubles, interface
from rootfem.tabular import Array


def check_solutes(given: Any) -> dict[str, Solute]:
    """The solutes, each after its parent."""
    solutes = check_names("solutes", given, '{"nitrate": Solute(dispersivity=5)}')
    for name, solute in solutes.items():
        if not isinstance(solute, Solute):
            raise InputError(f"solutes.{name}", f"must be a Solute, not {solute!r}.")
        if name in TAKEN_NAMES or "." in name:
            raise InputError(
                f"solutes.{name}", "cannot be a solute's name, as the results use it or its dot."
            )
        if solute.parent is not None:
            check_choice(f"solutes.{name}.parent", solute.parent, solutes)
    return {one: solutes[one] for name in solutes for one in lineage(solutes, name)}


def lineage(solutes: Mapping[str, Solute], name: str) -> list[str]:
    """From the first forebear to the solute itself."""
    line = [name]
    while (parent := solutes[line[0]].parent) is not None:
        if parent in line:
            raise InputError(
                f"solutes.{name}.parent", f"leads in a circle: {' from '.join([*line[::-1], parent])}."
            )
        line.insert(0, parent)
    return line


class Chemistry(dict[str, Any]):
    """The members of the structure Chemistry, with the `solute` and the soil's `density` behind them."""

    def __init__(
        self, members: Mapping[str, Any], solute: Solute, isotherm: Isotherm, density: float
    ) -> None:
        table = interface().NULL if isotherm.table is None else doubles(isotherm.table)
        super().__init__(members, sorbing=isotherm.strength * density, isotherm=table)
        self.solute, self.isotherm, self.density = solute, isotherm, density

    def sorbed(self, c: Array) -> Array:
        """The amount in a volume of soil."""
        return self.density * at_heads(self.solute.isotherm, c)


class SoluteParameters:
    """What the solutes need to know of each of a domain's regions."""

    def __init__(self, domain: Domain, solutes: Mapping[str, Solute], bulk_density: Any) -> None:
        self.solutes = solutes
        by_region = {
            f"solutes.{name}.{key}": given
            for name, one in solutes.items()
            for key, given in one.by_region().items()
        }
        if isinstance(bulk_density, Mapping):
            by_region["bulk_density"] = bulk_density
        for field, given in by_region.items():
            for region in given:
                check_choice(field, region, domain.regions)
        self._by_region = list(by_region.values()) if solutes else []
        self._densities = {region: _density(bulk_density, region) for region in domain.regions}

    def kind(self, region: str) -> Hashable:
        """The same for regions that solutes cannot tell apart."""
        return tuple(given.get(region) for given in self._by_region)

    def chemistry(
        self,
        name: str,
        region: str,
        saturated: float,
        domain: str = "soil",
        share: float = 1,
        sorbent: float = 1,
    ) -> Chemistry:
        """Per volume of a pore domain, which has this water content at saturation.

        It has a `share` of the region's volume, and `sorbent` of its sorption sites.
        """
        try:
            own: Any = self.solutes[name].within(region)
            if domain != "soil":
                own = replace(own, immobile_water=None, production=0.0)
            if domain == "macropores" and own.macropore_dispersivity is not None:
                own = replace(own, dispersivity=own.macropore_dispersivity)
        except InputError as error:
            raise InputError(f"solutes.{name}.{error.field}", error.cause) from None
        isotherm = Isotherm.of(f"solutes.{name}.sorption", own.isotherm)
        strength = isotherm.strength
        if strength and self._densities[region] is None:
            raise InputError("bulk_density", f"is needed for the region {region!r}, where {name} sorbs.")
        still, slow, remote = own.immobile_water, own.kinetic_sites, 0.0
        if still and still.water_content >= 0.9 * saturated:
            raise InputError(
                f"solutes.{name}.immobile_water.water_content",
                f"must be under 90% of the soil's at saturation, which is {saturated:.3g}.",
            )
        if still and still.water_content:
            remote = (
                still.water_content / saturated
                if still.sorption_fraction is None
                else still.sorption_fraction
            )
        kinetic = (1 - remote) * slow.fraction if slow and strength else 0.0
        along, across = dispersivities(own)
        flowing = saturated - (still.water_content if still else 0.0)
        path, power = diffusion_path(flowing, own.tortuosity) if own.diffusion else (1.0, 1.0)
        members = {
            "longitudinal": along,
            "transverse": across,
            "diffusion": own.diffusion,
            "path": path,
            "path_power": power,
            "instant": max(1 - remote - kinetic, 0.0),
            "kinetic": kinetic,
            "remote": remote,
            "kinetic_rate": slow.rate if slow else 0.0,
            "immobile": still.water_content if still else 0.0,
            "exchange": still.rate if still else 0.0,
            "decay": own.decay,
            "decay_sorbed": _or(own.decay_sorbed, own.decay),
            "formation": own.formation_fraction,
            "production": own.production / share,
            "production_dissolved": own.production_dissolved,
            "production_sorbed": own.production_sorbed * sorbent / share,
            "forms_in_flow": bool(own.forms_in_flowing_water),
        }
        return Chemistry(members, own, isotherm, (self._densities[region] or 0.0) * sorbent / share)


def _or(given: float | None, default: float) -> float:
    return default if given is None else given


def _density(given: Any, region: str) -> float | None:
    field, value = (
        (f"bulk_density.{region}", given.get(region))
        if isinstance(given, Mapping)
        else ("bulk_density", given)
    )
    if value is not None and check_number(field, value, above=0) > 5:
        raise InputError(field, f"is in g/cm³, and no soil has {value:g}. It may be meant in kg/m³.")
    return value
