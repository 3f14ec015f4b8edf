"""The five models by name, and the top level of a case for the single root and the pot."""

from typing import Annotated, Any

from rootfem.case import domains, plants
from rootfem.case.base import Context, Length, Section, Speed, checked, default, under
from rootfem.case.boundaries import (
    UniformInitial,
)
from rootfem.case.messages import first_error
from rootfem.case.richards import Richards, RootZone
from rootfem.case.root_system import RootSystem
from rootfem.case.soils import AnySoil
from rootfem.case.top import TRANSIENT_KEYS, CaseUnits, Model, one_domain, probe
from rootfem.errors import InputError
from rootfem.parallel import on_all

__all__ = ["MODELS", "CaseUnits", "Model", "Richards"]


class Surface(Section):
    """The ground of the single-root model."""

    infiltration: Speed = default(0)


def _porous_roots(value: Any, context: Context) -> Any:
    """One table for all roots, or one for each region of root, as [root.NAME]."""
    if not (isinstance(value, dict) and value and all(isinstance(one, dict) for one in value.values())):
        return plants.Porous.model_validate(value, context=context)
    roots = {}
    for name, one in value.items():
        with under(name), first_error():
            roots[name] = plants.Porous.model_validate(one, context=context)
    return roots


class SingleRoot(Model):
    domain: domains.RootDomain
    soil: AnySoil
    root: Annotated[Any, checked(_porous_roots)]
    surface: Surface = default({})
    probes: dict[str, Annotated[Any, checked(probe)]] | None = None
    numerics: domains.SingleRootNumerics = default({})

    def check(self) -> None:
        if self.soil.law != "gardner":
            raise InputError("soil.law", 'must be "gardner" in this model.')
        one_domain(self.soil)
        with under("soil"):
            self.soil.refuse("specific_storage", reason="in a steady solve")
        for name, root in self.root.items() if isinstance(self.root, dict) else [("", self.root)]:
            with under("root"), under(name):
                if isinstance(self.domain, domains.SoilCylinder):
                    root.require("radius", "length")
                else:
                    root.refuse("radius", "length", reason="with a mesh file")

    def make(self, comm: Any) -> Any:
        given = (
            self.arguments("soil", "root", "probes") | self.surface.arguments() | self.numerics.arguments()
        )
        from rootfem.models.single_root import model as single_root

        with under("domain"):
            if isinstance(self.domain, domains.MeshFile):
                domain = self.domain.read(comm)
                if domain.dim < 3 and not domain.axisymmetric:
                    if self.domain.axisymmetric is False:
                        raise InputError("axisymmetric", "must be true for a 2-D mesh in this model.")
                    domain = self.domain.read(comm, axisymmetric=True)
            else:
                domain = single_root.SoilCylinder(**self.domain.arguments())
        return single_root.SingleRoot(domain, **given, comm=comm)


class PotSize(Section):
    """The pot's size, and how its soil's edge moves."""

    half_distance: Length
    boundary: str = "moving"
    depth: Length | None = None


class Pot(Model):
    renamed = TRANSIENT_KEYS

    soil: AnySoil
    initial: UniformInitial
    pot: PotSize
    root: plants.Growing
    time: domains.Period
    probes: dict[str, Annotated[Any, checked(probe)]] | None = None
    numerics: domains.PotNumerics = default({})

    def check(self) -> None:
        one_domain(self.soil)
        if self.root.density is not None:
            with under("pot"):
                self.pot.require("depth")
            if self.root.density.depth is None and not isinstance(self.root.density, plants.Tabulated):
                self.root.density.depth = self.pot.depth

    def make(self, comm: Any) -> Any:
        given = on_all(comm, lambda: self.arguments("soil", "root", "probes") | self.argument("initial"))
        from rootfem.models.pot import model as pot

        return pot.Pot(**given, **self.pot.arguments(), **self.numerics.arguments(), comm=comm)


MODELS: dict[str, type[Model]] = {
    "single-root": SingleRoot,
    "richards": Richards,
    "pot": Pot,
    "root-zone": RootZone,
    "root-system": RootSystem,
}
