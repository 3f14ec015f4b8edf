"""[observations.NAME]: measurements to set beside the run."""

from collections.abc import Collection
from typing import Annotated, Any

from rootfem.case.base import Context, File, Length, Quantity, checked, describe
from rootfem.case.values import Sheet
from rootfem.errors import InputError, check_number
from rootfem.files.observations import read_measured
from rootfem.files.units import to_internal
from rootfem.physics import observations
from rootfem.physics.observations import dimension_in_soil
from rootfem.tabular import Dimension

_PLACE = ("depth", "top", "bottom", "x", "y", "probe")


def _amount(value: Any, context: Context) -> Any:
    """A number with or without a unit, whose dimension only the model may know."""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise InputError("", f"must be a number, not {describe(value)}.")
    return value


class Observations(Sheet):
    file: File
    quantity: str
    sigma: Annotated[Any, checked(_amount)] = None
    unit: str | None = None
    date_format: str | None = None
    depth: Length | None = None
    top: Length | None = None
    bottom: Length | None = None
    x: Length | None = None
    y: Length | None = None
    probe: str | None = None

    def check(self) -> None:
        if (dimension := dimension_in_soil(self.quantity)) is None:
            hint = '; a solute is "concentration.NAME"' * ("." not in self.quantity)
            self.refuse(*_PLACE, reason=f"for {self.quantity!r}, which has no place{hint}")
        elif self.sigma is not None:
            try:
                self.sigma = Quantity.parse(self.sigma, dimension, self.context.units, head=True)
            except InputError as error:
                raise InputError("sigma", error.cause) from None
        if self.sigma is not None and not isinstance(self.sigma, str):
            check_number("sigma", self.sigma, above=0)

    def read(self, dimension: Dimension, probes: Collection[str]) -> observations.Observations:
        units, sigma = self.context.units, self.sigma
        if sigma is not None:
            sigma = to_internal(sigma, dimension, units, field="sigma", head=True)
        how = (self.sheet_options(), self.arguments(*_PLACE), sigma, self.unit, self.date_format)
        return read_measured(self.file, self.quantity, units, *how, dimension, tuple(probes))
