"""What the water that comes through a boundary holds, and how warm the boundary is."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from rootfem.errors import InputError, check_number
from rootfem.physics.forcing import Forcing, check_forcing
from rootfem.physics.heat.temperature import air_temperature, check_temperature

Concentrations = Mapping[str, Forcing | str] | None
AS_IN_SOIL = "soil"
"""In place of a concentration: water enters with that of the soil where it does so, which is no gradient."""


def check_concentrations(name: str, given: Concentrations, may_follow_soil: bool = False) -> None:
    if given is None:
        return
    if not isinstance(given, Mapping):
        raise InputError(name, 'must be a dict by solute, such as {"nitrate": 5}.')
    for solute, value in given.items():
        if not (may_follow_soil and isinstance(value, str) and value == AS_IN_SOIL):
            check_forcing(f"{name}.{solute}", value, at_least=0)


@dataclass(frozen=True, kw_only=True)
class Inlet:
    """What any boundary may say of solutes and of heat."""

    concentration: Concentrations = field(default=None, repr=False, hash=False)
    held_concentration: Concentrations = field(default=None, repr=False, hash=False)
    temperature: Forcing | None = field(default=None, repr=False, hash=False)
    heat_transfer: float | None = field(default=None, repr=False, hash=False)

    def __post_init__(self) -> None:
        check_temperature("temperature", self.temperature)
        if self.heat_transfer is not None:
            check_number("heat_transfer", self.heat_transfer, at_least=0)
            if air_temperature(self)[1] is None:
                raise InputError("heat_transfer", "would have no effect without a `temperature`.")
        check_concentrations("concentration", self.concentration, not hasattr(self, "weather"))
        check_concentrations("held_concentration", self.held_concentration)
        for solute in set(self.concentration or ()) & set(self.held_concentration or ()):
            raise InputError(f"concentration.{solute}", "would have no effect beside a held concentration.")
