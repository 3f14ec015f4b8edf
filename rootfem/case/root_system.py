"""The top level of a case for the root-system model, with one plant or several."""

from typing import Annotated, Any

from rootfem.case import domains
from rootfem.case.base import Quantity, under
from rootfem.case.field import each, one_or_more
from rootfem.case.networks import Network
from rootfem.case.richards import Richards
from rootfem.errors import InputError
from rootfem.tabular import LENGTH

_ENDLESS = 1e6


class RootSystem(Richards):
    roots: Annotated[Any, one_or_more(Network)]

    def check(self) -> None:
        if self.solutes:
            raise InputError(
                "solutes", "are not carried in this model. Upscale the roots in the richards model."
            )
        self.refuse("crop", reason="on a root system, whose demand and roots are its own")
        super().check()
        if getattr(self.domain, "shape", "box") != "box":
            raise InputError("domain.shape", 'must be "box" in this model.')
        plants = dict(each("roots", self.roots))
        for count, (key, plant) in enumerate(plants.items()):
            with under(key):
                if len(plants) > 1:
                    plant.require("name")
                if plant.name in [other.name for other in plants.values()][:count] or plant.name == "":
                    raise InputError("name", f"{plant.name!r} is empty, or another plant's too.")
                if plant.collar is not None and len(plant.collar) != 3:
                    raise InputError("collar", "must be three numbers: x, y and z.")
        if isinstance(self.domain, domains.Box):
            self._confine(list(plants.values()), self.domain)

    def _confine(self, plants: list[Network], box: domains.Box) -> None:
        """By default, a generated plant stays within the box, unless it can come back through a side."""
        collars: list[Any] = [plant.collar or [0, 0, 0] for plant in plants]
        middle = box.centre or [(min(along) + max(along)) / 2 for along in zip(*collars, strict=True)]
        for plant, collar in zip(plants, collars, strict=True):
            room = {"depth": box.depth + collar[2]}
            for k, (size, axis) in enumerate([("width", "x"), ("length", "y")]):
                across = getattr(box, size) - 2 * abs(collar[k] - middle[k])
                room[size] = _ENDLESS if axis in (box.periodic or ()) else across
            for size, value in room.items():
                if plant.generate and getattr(plant.generate, size) is None:
                    setattr(plant.generate, size, Quantity.parse(value, LENGTH, self.context.units))

    def case_key(self, field: str) -> str:
        for key, plant in each("roots", self.roots):
            if plant.name and f"{field}.".startswith(own := f"roots.{plant.name}."):
                rest = field.removeprefix(own[:-1])
                return key + (rest if rest != ".architecture" else ".file" if plant.file else ".generate")
        return super().case_key(field)

    def _inputs(self) -> dict[str, Any]:
        given, plants = super()._inputs(), {}
        for key, plant in each("roots", self.roots):
            with under(key):
                plants[plant.name] = plant.build()
        return given | {"roots": plants.get(None, plants)}

    def _kind(self) -> Any:
        from rootfem.models.root_system import model as root_system

        return root_system.RootSystem

    def _shape(self, given: dict[str, Any], **options: Any) -> Any:
        from rootfem.geometry.shapes import box_around

        plants = given["roots"].values() if isinstance(given["roots"], dict) else [given["roots"]]
        return box_around([plant.architecture for plant in plants], **options)
