"""What the top level of every case has, whatever its model."""

from collections.abc import Mapping
from functools import partial
from typing import Any, ClassVar

from rootfem.case.base import Context, Quantity, Section, default, under
from rootfem.case.fit import Fit
from rootfem.case.observations import Observations
from rootfem.errors import InputError, check_choice, warn
from rootfem.parallel import on_all
from rootfem.physics.observations import CONCENTRATION, IN_SOIL, check_set_names
from rootfem.tabular import LENGTH, NONE, Dimension


class CaseUnits(Section):
    """Bare numbers and all results are in these units."""

    length: str = "cm"
    """The unit of length, such as "m"."""
    time: str = "d"
    """The unit of time, such as "h"."""


class Model(Section):
    renamed: ClassVar[dict[str, str]] = {}
    """The case's key for each Python argument that has another name."""

    format: int = 1
    """The version of the case file's format. A newer one than 1 is refused."""
    model: str
    """Which model solves the case."""
    units: CaseUnits = default({})
    """The units of bare numbers, and of all results."""
    left_out: list[str] | None = None
    """Sentences on what the case lacks of its source, as an import writes them. Each run repeats them."""
    observations: dict[str, Observations] | None = None
    """Measurements by name, for a model in time."""
    fit: Fit | None = None
    """The keys that `rootfem fit` changes."""
    map: dict[str, Any] | None = None
    """The rasters with which `rootfem map` changes keys from cell to cell."""
    uncertain: dict[str, Any] | str | None = None
    """The keys that `rootfem sensitivity` and `rootfem ensemble` vary, or the folder of a fit."""

    def entries(self) -> dict[str, Any]:
        """A run ignores [fit], [map] and [uncertain], and its observations come last."""
        own = {
            key: value for key, value in super().entries().items() if key not in ("fit", "map", "uncertain")
        }
        return dict(sorted(own.items(), key=lambda entry: entry[0] == "observations"))

    def make(self, comm: Any) -> Any:
        """The model. All ranks call this together."""
        raise NotImplementedError

    def model_post_init(self, context: Any) -> None:
        for sentence in self.left_out or ():
            warn(f"This case is not the whole of its source. {sentence}")

    def check_observations(self) -> None:
        if self.observations and self.context.clock.until is None:
            raise InputError("observations", "need a run in time, and this is a steady solve.")
        check_set_names(self.observations or ())

    def observed(self, model: Any) -> Any:
        """The model, with the case's observations beside it if there are any."""
        if not self.observations:
            return model
        from rootfem.models.observe.observed import Observed

        in_soil = IN_SOIL | {CONCENTRATION + name: NONE for name in dict(self).get("solutes") or ()}

        def read(name: str, section: Observations, series: Mapping[str, Dimension]) -> Any:
            known, probes = in_soil | dict(series), dict(self).get("probes") or ()
            with under(f"observations.{name}"):
                dimension = known[check_choice("quantity", section.quantity, known)]
                return on_all(model.comm, lambda: section.read(dimension, probes, dict(self).get("soil")))

        found = {
            name: read(name, section, {}) if section.quantity in in_soil else partial(read, name, section)
            for name, section in self.observations.items()
        }
        return Observed(model, found)

    def case_key(self, field: str) -> str:
        """The key of the case that a model's error is about."""
        argument, dot, rest = field.partition(".")
        if argument in type(self).model_fields:
            return field
        for table, section in self:
            if isinstance(section, Section) and table in ("numerics", "time", "pot", "surface", "domain"):
                keys = type(section).model_fields
                if argument in keys and argument not in self.renamed:
                    return f"{table}.{field}"
        return self.renamed.get(argument, argument) + dot + rest


def one_soil(soil: Any) -> None:
    with under("soil"):
        soil.refuse("bottom", "region", reason="with a single soil; layers and regions are a list, [[soil]]")


def one_domain(soil: Any) -> None:
    one_soil(soil)
    with under("soil"):
        soil.refuse("macropores", "immobile", reason="in this model, whose soil has one pore domain")


def probe(value: Any, context: Context) -> Any:
    if not isinstance(value, list):
        return Quantity.parse(value, LENGTH, context.units)
    if not 1 <= len(value) <= 3:
        raise InputError("", "must be a depth, [x, depth] or [x, y, depth].")
    return [Quantity.parse(coordinate, LENGTH, context.units) for coordinate in value]


TRANSIENT_KEYS = {
    "until": "time.end",
    "initial_head": "initial.head",
    "initial_water_content": "initial.water_content",
}
