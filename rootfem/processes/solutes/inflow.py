"""The concentration of each account's water as it enters, and the other values that a solute is given."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from rootfem.errors import InputError, check_choice
from rootfem.parallel import on_all
from rootfem.physics.boundaries import Boundary, FreeDrainage, SeepageFace
from rootfem.physics.forcing import Forcing, value_at
from rootfem.physics.groundwater import DeepDrainage, Drains
from rootfem.physics.solutes.solute import Solute
from rootfem.physics.weather.irrigation import Irrigation
from rootfem.processes.irrigation.events import Irrigator
from rootfem.scheme.boundaries import BoundaryPatch
from rootfem.scheme.builder import SystemBuilder
from rootfem.solve.terms import Stage

Feed = float | Callable[[Stage], float]


def check_inlets(
    boundaries: Mapping[str, Boundary], irrigation: Mapping[str, Irrigation], solutes: Mapping[str, Solute]
) -> None:
    """Each concentration must be that of a solute, and of water that can enter."""
    named = {f"{field}.concentration": one.concentration for field, one in irrigation.items()}
    for name, kind in boundaries.items():
        if kind.concentration and isinstance(kind, FreeDrainage | SeepageFace | Drains | DeepDrainage):
            raise InputError(
                f"boundaries.{name}.concentration", "would have no effect, as no water enters here."
            )
        named[f"boundaries.{name}.concentration"] = kind.concentration
        named[f"boundaries.{name}.held_concentration"] = kind.held_concentration
    for field, given in named.items():
        if given and not solutes:
            raise InputError(field, "would have no effect, as the model has no solutes.")
        for solute in given or ():
            check_choice(field, solute, solutes)


class InflowConcentrations:
    """`values` has a row for each stage; see Species in solutes.h.

    `holds` names the boundaries that hold the concentration, and `held` is the index of the last such at each
    own node, or -1.
    """

    def __init__(
        self,
        name: str,
        solute: Solute,
        builder: SystemBuilder,
        boundaries: Mapping[str, Boundary],
        faces: Mapping[str, BoundaryPatch],
        irrigators: Mapping[Irrigator, Mapping[str, Any]],
        area: float,
    ) -> None:
        """Each of the `irrigators` comes with the concentrations of its water."""
        self._name, self._builder, self._boundaries, self._faces = name, builder, boundaries, faces
        self._irrigators = irrigators
        self.holds = [key for key, kind in boundaries.items() if name in (kind.held_concentration or ())]
        self.held = np.full(len(builder.layout.own("soil")), -1)
        accounts: list[Any] = builder.system.accounts
        inflows = [self._of_account(account.kind, account.place) for account in accounts]
        for k, key in enumerate(self.holds):
            self.held[faces[key].nodes] = k
            inflows.append(
                self._given(f"boundaries.{key}.held_concentration", boundaries[key].held_concentration)
            )
        self.brings = any(callable(feed) or feed > 0 for feed in inflows)
        """Whether any of the solute may come in."""
        most = solute.active_uptake.max_rate if solute.active_uptake else 0.0
        rate = builder.follow(f"solutes.{name}.active_uptake.max_rate", most, 0)
        inflows.append((lambda stage: area * rate(stage)) if callable(most) else area * most)
        self.values = np.tile([0.0 if callable(feed) else feed for feed in inflows], (2, 1))
        self._varying = [(k, feed) for k, feed in enumerate(inflows) if callable(feed)]

    def take(self, row: int, time: float) -> None:
        if self._varying:
            stage = Stage(time)
            values = on_all(self._builder.layout.comm, lambda: [feed(stage) for _, feed in self._varying])
            self.values[row, [k for k, _ in self._varying]] = values

    def _given(self, field: str, concentrations: Mapping[str, Any] | None) -> Feed:
        given = (concentrations or {}).get(self._name, 0.0)
        if isinstance(given, str):
            return np.nan
        return self._builder.follow(f"{field}.{self._name}", given, 0) if callable(given) else float(given)

    def _of_account(self, kind: str, boundary: str) -> Feed:
        def own() -> Feed:
            return self._given(
                f"boundaries.{boundary}.concentration", self._boundaries[boundary].concentration
            )

        def of(one: Irrigator) -> Feed:
            return self._given(f"{one.field}.concentration", self._irrigators[one])

        if kind in ("outflow", "rain"):
            return own()
        if boundary in self._faces and (passed_on := self._faces[boundary].from_rain.get(kind)):
            falling = own()
            return falling and passed_on(falling if callable(falling) else lambda stage: falling)
        if kind == "irrigation":
            wetting = [one for one in self._irrigators if boundary in one.focus]
            return _mixed([(partial(_focused, one, boundary), of(one)) for one in wetting])
        if kind == "interception":
            face: Any = self._faces[boundary]
            sprinkled = [
                (rate, of(one)) for one in self._irrigators for on, _, rate in one.caught if on is face
            ]
            return _mixed([(face.canopy.rate, own()), *sprinkled])
        return 0.0


def _focused(irrigator: Irrigator, boundary: str, time: float) -> float:
    return irrigator.focus[boundary] * irrigator.rate(time)


def _mixed(waters: Sequence[tuple[Forcing, Feed]]) -> Feed:
    """The concentration of a mixture of flows, each given with its own."""
    if len({feed for _, feed in waters}) == 1:
        return waters[0][1]

    def mixture(stage: Stage) -> float:
        rates = [value_at(rate, stage.time) for rate, _ in waters]
        values = [feed(stage) if callable(feed) else feed for _, feed in waters]
        return sum(rate * value for rate, value in zip(rates, values, strict=True)) / (sum(rates) or 1.0)

    return mixture
