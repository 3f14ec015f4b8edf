"""The accounts that water is booked to. Whoever takes water in or out declares its own."""

from dataclasses import dataclass, field, replace
from typing import Literal, Self


@dataclass(frozen=True)
class Account:
    """Results name it by its `kind`, summed over all places unless it is shown `by_place`.

    Two accounts are the same if they have one kind and one place.
    """

    kind: str
    label: str = field(compare=False)
    """Its words in the report, where {} stands for the place."""
    place: str = ""
    by_place: bool = field(default=False, compare=False)
    gain: bool = field(default=False, compare=False)
    """Whether results count it as positive when water enters. Terms always give what leaves."""
    on_boundary: bool = field(default=False, compare=False)
    """Whether its place is a boundary, whose net outflow it is then part of."""
    soaks_in: bool = field(default=False, compare=False)
    """Whether it is part of the infiltration, on ground that is under the atmosphere."""
    solutes: Literal["CARRIES", "EVAPORATES", "TRANSPIRES", "TURNS_BACK"] = field(
        default="CARRIES", compare=False
    )
    """What its water does with solutes: takes them along, leaves them, gives the roots a share, or keeps them
    from arriving."""
    meets: Literal["AT_SOIL", "AT_POND", "AT_POND_IF_ANY"] = field(default="AT_SOIL", compare=False)
    """Where it does that."""
    solute_line: str = field(default="", compare=False)
    """A line of each solute's balance that it counts towards, besides that of its boundary or its own."""

    line: tuple[str, ...] = field(default=(), compare=False)
    """Its keys in the summary, if not its kind."""

    def at(self, place: str) -> Self:
        return replace(self, place=place)

    @property
    def path(self) -> tuple[str, ...]:
        """Its keys in the summary."""
        return (self.kind, self.place) if self.by_place else self.line or (self.kind,)


OUTFLOW = Account("outflow", "Boundary “{}”", by_place=True, on_boundary=True)
TERMS = Account("terms", "Term “{}”", by_place=True)
