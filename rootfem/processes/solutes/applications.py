"""Amounts of a solute that are put on or into the soil at given times."""

from bisect import bisect_left
from datetime import datetime

import numpy as np

from rootfem.errors import InputError, warn
from rootfem.physics.solutes.amounts import dose_in_kilograms_per_hectare, kilograms_per_hectare
from rootfem.physics.solutes.solute import Application, Solute
from rootfem.physics.timestamps import day_of
from rootfem.processes.solutes.water_fluxes import WaterFluxes
from rootfem.scheme.quadrature import Quadrature
from rootfem.tabular import Array


class Applications:
    """Those of one solute. Each takes effect just after its time."""

    def __init__(self, name: str, solute: Solute, fluxes: WaterFluxes) -> None:
        self.field, self._fluxes = f"solutes.{name}.applications", fluxes
        given: tuple[Application, ...] = tuple(solute.applications)  # type: ignore[arg-type]
        self._places, self._given = [], []
        for k, one in enumerate(given):
            field = self.field + f".{k + 1}" * (len(given) > 1)
            self._places.append((self._spread(field, one), one.depth == 0 or one.on is not None))
            size = 1.0
            if one.unit is not None:
                size = (dose_in_kilograms_per_hectare(one.unit) or 0.0) / (
                    kilograms_per_hectare(solute.unit) or 1.0
                )
            self._given += [(field, t, size * a, k) for t, a in zip(one.times, one.amount, strict=True)]

    def _spread(self, field: str, given: Application) -> Array:
        """The area of ground whose dose each of the soil's own nodes gets."""
        medium = self._fluxes.network.medium
        domain, shares = medium.domain, np.zeros(medium.domain.owned)
        if given.on is not None:
            shares = medium.areas(given.on, f"{field}.on")
        elif reach := given.mixing_depth:
            shares = Quadrature(medium).integrate(f"{field}.depth", lambda depth, x: depth <= reach, [reach])
        if not domain.comm.allreduce(shares.sum()):  # on the surface
            on_top = domain.surface.depth(domain.points[: domain.owned]) < 1e-6
            shares = medium.areas("", field, "up") * on_top
        if not (whole := domain.comm.allreduce(shares.sum())):
            raise InputError(field, "needs a domain with a surface, or `on` to name a boundary.")
        return shares * (domain.plan_area / whole)

    def breaks(self, until: float) -> Array:
        return np.array([time for time in self._times if 0 < time < until])

    def reset(self, until: float, start: datetime | None) -> None:
        """Before a run that begins on the date `start`."""
        self._events = sorted((day_of(f"{field}.times", t, start), a, k) for field, t, a, k in self._given)
        self._times = [time for time, *_ in self._events]
        if early := bisect_left(self._times, 0.0):
            warn(f"{self.field}: {early} of them come before the run starts, and are left out.")
        elif self._times and self._times[0] >= until:
            warn(f"{self.field} has none within the run.")

    def due(self, start: float, end: float) -> Array | None:
        """The amount for each of the network's owned nodes, at the start of this step."""
        first, last = (bisect_left(self._times, time * (1 - 1e-11)) for time in (start, end))
        if first == last:
            return None
        net = self._fluxes.network
        amounts, ponded = np.zeros(net.layout.owned), self._fluxes.ponded()
        for _, amount, k in self._events[first:last]:
            shares, lands = self._places[k]
            own = np.r_[amount * shares, np.zeros(len(amounts) - len(shares))]
            if lands:
                own[net.ponds[ponded]], own[net.surface[ponded]] = own[net.surface[ponded]], 0.0
            amounts += own
        return amounts
