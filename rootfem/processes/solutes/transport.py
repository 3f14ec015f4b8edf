"""All the solutes of a model, as a companion of its water."""

from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any

import numpy as np

from rootfem.errors import InputError
from rootfem.processes.solutes.applications import Applications
from rootfem.processes.solutes.chemistry import lineage
from rootfem.processes.solutes.decay_chain import DecayChain
from rootfem.processes.solutes.forecast import Forecast
from rootfem.processes.solutes.species import Species
from rootfem.processes.solutes.water_fluxes import WaterFluxes
from rootfem.processes.uptake.salt import Salt
from rootfem.processes.uptake.sink import Uptake
from rootfem.solve.companion import Companion
from rootfem.solve.native.library import doubles, library
from rootfem.tabular import Array

_MOST_ROWS = 400
"""The water's steps are shortened for the solutes' sake to this share of the run, and no further."""


class SoluteTransport(Companion):
    """`initial` has each solute's concentration at the soil's own nodes, and `temperatures` reads theirs."""

    def __init__(
        self,
        fluxes: WaterFluxes,
        species: Mapping[str, Species],
        initial: Mapping[str, Array],
        applications: Mapping[str, Applications],
        uptake: Uptake,
        salt: Salt | None,
        forecast: Forecast | None,
        temperatures: Callable[[], Array] | None,
    ) -> None:
        self.fluxes, self.species, self.applications = fluxes, species, applications
        self._initial, self._uptake, self._salt, self._library = initial, uptake, salt, library()
        self._layout, given = fluxes.network.layout, {name: one.given for name, one in species.items()}
        founders = {name: lineage(given, name)[0] for name in species}
        self.chains = [
            DecayChain([one for name, one in species.items() if founders[name] == founder], self._layout)
            for founder in dict.fromkeys(founders.values())
        ]
        self._active = [one for one in species.values() if one.given.active_uptake]
        self._warmed = [one for one in species.values() if one.given.q10]
        self._temperatures, self._stages = temperatures, np.zeros((2, fluxes.network.medium.domain.owned))
        self._tried: Any = None
        self._forecast, self._checked = forecast, [one for one in (salt, forecast) if one]

    def start(self) -> None:
        self.fluxes.start()
        for name, one in self.species.items():
            one.start(self._initial[name])
        for chain in self.chains:
            chain.step, chain.steps, chain.replays = np.inf, 0, False

    def open(self, until: float, tolerance: float, start: datetime | None) -> None:
        """Before a run."""
        if not until:
            raise InputError("solutes", "need a run in time. For a steady state, run until it is reached.")
        self.tolerance, self._finest = tolerance, until / _MOST_ROWS
        for applications in self.applications.values():
            applications.reset(until, start)
        if self._forecast:
            self._forecast.brief = 1e-3 * until

    def replay(self) -> None:
        self._finest = np.inf
        for chain in self.chains:
            chain.replays = True

    def longest_step(self) -> float:
        """Results are kept at the water's steps, so in steady flow these must still trace a breakthrough."""
        return max(3 * min(chain.step for chain in self.chains), self._finest)

    def halfway(self) -> None:
        self.fluxes.sample(False)
        if self._warmed and self._temperatures:
            self._stages[0] = self._temperatures()

    def error(self, start: float, end: float, weight: float) -> float:
        """Where solutes act on the water, its step stands on a forecast of them, which is checked."""
        if not self._checked:
            return 0.0
        before = self._snapshot()
        self._carry(start, end, weight)
        self._tried, missed = self._snapshot(), max(one.missed(self.species, end) for one in self._checked)
        self._revert(before)
        return missed / self.tolerance

    def accept(self, start: float, end: float, weight: float) -> None:
        if start == end:
            self._jump(start)
        elif not self._checked:
            self._carry(start, end, weight)
        else:
            self._revert(self._tried)
            if self._salt:
                self._salt.follow(self.species, end, self.fluxes.water)
            if self._forecast:
                self._forecast.follow(self.species, end)

    def _carry(self, start: float, end: float, weight: float) -> None:
        self.fluxes.follow(end - start, weight)
        if self._warmed and self._temperatures:
            self._stages[1] = self._temperatures()
        for one in self._warmed:
            one.warm(self._stages, weight)
        for one in self._active:
            self.fluxes.network.by_domain(one.root_shares)[0] = self._uptake.root_shares(end)
            if one.given.active_uptake and one.given.active_uptake.water_stress:
                one.pointer.potential = self._uptake.potential((start + end) / 2)
        for name, applications in self.applications.items():
            if (amounts := applications.due(start, end)) is not None:
                self._library.apply_solute(self.species[name].pointer, doubles(amounts))
        self._open(start + 1e-9 * (end - start))
        for chain in self.chains:
            chain.carry(start, end, self.tolerance)

    def _jump(self, time: float) -> None:
        self.fluxes.follow_jump()
        self._open(just_after := time * (1 + 1e-13))
        for chain in self.chains:
            chain.jump(just_after)

    def _open(self, time: float) -> None:
        for one in self.species.values():
            if one.inflows.holds:
                one.inflows.take(0, time)
            self._library.open_solute(one.pointer)

    def _snapshot(self) -> Any:
        steps = [(chain.step, chain.steps) for chain in self.chains]
        return self.fluxes.water.copy(), steps, [one.snapshot() for one in self.species.values()]

    def _revert(self, snapshot: Any) -> None:
        self.fluxes.water[:], steps, states = snapshot
        for chain, pair in zip(self.chains, steps, strict=True):
            chain.step, chain.steps = pair
        for one, state in zip(self.species.values(), states, strict=True):
            one.revert(*state)

    def checkpoint(self) -> dict[str, Array]:
        saved = {
            "names": np.array(list(self.species)),
            "water": self._layout.export(self.fluxes.water),
            "steps": np.array([(chain.step, chain.steps) for chain in self.chains]),
        }
        for k, one in enumerate(self.species.values()):
            saved |= {f"{k}_{name}": values for name, values in one.checkpoint().items()}
        for part in self._checked:
            saved |= part.checkpoint()
        return {f"solute_{name}": values for name, values in saved.items()}

    def restore(self, saved: Mapping[str, Array]) -> None:
        own = _under("solute_", saved)
        if list(own.get("names", ())) != list(self.species):
            raise InputError("restart", "was saved by a model with other solutes.")
        self.fluxes.water[:] = self._layout.restore(own["water"])
        for chain, (step, steps) in zip(self.chains, own["steps"].tolist(), strict=True):
            chain.step, chain.steps = step, int(steps)
        for k, one in enumerate(self.species.values()):
            one.restore(_under(f"{k}_", own))
        for part in self._checked:
            part.restore(own)

    def resume(self) -> None:
        self.fluxes.sample(True)


def _under(prefix: str, saved: Mapping[str, Array]) -> dict[str, Array]:
    return {name.removeprefix(prefix): saved[name] for name in saved if name.startswith(prefix)}
