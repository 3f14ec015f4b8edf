"""[observations.NAME]: measurements to set beside the run."""

from collections.abc import Collection
from typing import Annotated, Any, Literal

from rootfem.case.base import Context, File, Length, Quantity, checked, describe, under
from rootfem.case.soil_sources import Density
from rootfem.case.values import Sheet
from rootfem.errors import InputError, check_number
from rootfem.files.measured_columns import Request
from rootfem.files.observations import read_measured
from rootfem.files.units import to_internal
from rootfem.physics import observations
from rootfem.physics.observations import dimension_in_soil
from rootfem.tabular import KELVINS, NONE, Degrees, Dimension

_PLACE = ("depth", "top", "bottom", "x", "y", "probe")


def _amount(value: Any, context: Context) -> Any:
    """A number with or without a unit, whose dimension only the model may know."""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise InputError("", f"must be a number, not {describe(value)}.")
    return value


class Observations(Sheet):
    """Each `[observations.NAME]` sets measurements beside a run. A name has letters, digits, `-` and `_`."""

    file: File
    """A long or a wide table."""
    quantity: str
    sigma: Annotated[Any, checked(_amount)] = None
    scale: Literal["linear", "log"] | None = None
    limit: Annotated[Any, checked(_amount)] = None
    unit: str | None = None
    date_format: str | None = None
    good_flags: list[str | int] | None = None
    cumulative: bool | None = None
    sign: Literal[1, -1] | None = None
    bulk_density: Density | None = None
    """Converts water contents by mass (g/cm³). By default it is the soil's."""
    depth: Length | None = None
    top: Length | None = None
    bottom: Length | None = None
    x: Length | None = None
    y: Length | None = None
    probe: str | None = None

    def check(self) -> None:
        if self.quantity != "water_content":
            self.refuse("bulk_density", reason="but on water contents")
        if dimension_in_soil(self.quantity) is not None:
            self.refuse("cumulative", reason=f"for {self.quantity!r}, which is no amount")
        if (dimension := dimension_in_soil(self.quantity)) is None:
            hint = '; a solute is "concentration.NAME"' * ("." not in self.quantity)
            self.refuse(*_PLACE, reason=f"for {self.quantity!r}, which has no place{hint}")
        else:
            spread = NONE if self.scale == "log" else KELVINS if isinstance(dimension, Degrees) else dimension
            for key, own in (("sigma", spread), ("limit", dimension)):
                if (given := getattr(self, key)) is not None:
                    with under(key):
                        setattr(self, key, Quantity.parse(given, own, self.context.units, head=True))
        if self.sigma is not None and not isinstance(self.sigma, str):
            check_number("sigma", self.sigma, above=0)

    def read(self, dimension: Dimension, probes: Collection[str], soil: Any) -> observations.Observations:
        """The bulk density of a single `soil` serves water contents that are by mass."""
        units, clock = self.context.units, self.context.clock
        own = self.arguments("unit", "date_format", "good_flags", "cumulative", "sign", "sheet", "decimal")
        request = Request(
            quantity=self.quantity,
            columns=self.columns,
            bulk_density=float(self.bulk_density or getattr(soil, "bulk_density", None) or 0) or None,
            start=clock.origin,
            until=clock.until,
            place=self.arguments(*_PLACE),
            own_sigma=self.sigma is None and self.scale != "log",
            units=units,
            dimension=dimension,
            probes=tuple(probes),
            **own,
        )
        found = read_measured(self.file, request)

        def internal(key: str) -> Any:
            if (given := getattr(self, key)) is None or isinstance(given, Quantity):
                return self.argument(key)
            return to_internal(given, found.dimension or dimension, units, field=key, head=True)

        return found._with(internal("sigma"), self.scale or "linear", internal("limit"))
