"""What the water that comes through a boundary holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from rootfem.errors import InputError
from rootfem.physics.forcing import Forcing, check_forcing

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
    """By solute: the `concentration` of water that enters, and a `held_concentration` of the soil's own."""

    concentration: Concentrations = field(default=None, repr=False, hash=False)
    held_concentration: Concentrations = field(default=None, repr=False, hash=False)

    def __post_init__(self) -> None:
        check_concentrations("concentration", self.concentration, not hasattr(self, "weather"))
        check_concentrations("held_concentration", self.held_concentration)
        for solute in set(self.concentration or ()) & set(self.held_concentration or ()):
            raise InputError(f"concentration.{solute}", "would have no effect beside a held concentration.")
