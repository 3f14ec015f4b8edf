"""The state of a node that may freeze. Its loops are in frost.c.

The water's unknown s still gives all the water, frozen or not. Below the onset h(s)/12,460 cm/K, the liquid
is what the same curve holds at the unknown x for which h(x) = 12,460 cm/K × T, and the rest is ice.

Sand freezes within a hundredth of a kelvin, so T would be a poor unknown. The heat's unknown is
y = T - Λ (s - x), which is T in unfrozen soil, and about the enthalpy over the heat capacity in frozen soil.
The temperature, the ice and the liquid's laws then all have bounded slopes in s and y.

The liquid's head drives the flow, which draws water to the frost. Ice does not expand, so over the last 2% of
the pores the driving head rises to that of unfrozen soil, as the pressure in the ice would make it. That
keeps the total within θs. K is then cut by the ratio of the liquid's Φ to the driving one.

Newton's update is steered, node by node, along the unknowns in which the equations are nearly linear: the
liquid's, which both the flow and the conduction feel at once, and the total water. The ice follows from
those.
"""

import math
from collections.abc import Sequence

import numpy as np

from rootfem.physics.heat import constants
from rootfem.physics.heat.options import Heat
from rootfem.processes.base import SoilWater
from rootfem.scheme.laws import HEAD
from rootfem.solve.laws import Curve
from rootfem.solve.native.library import Struct, interface, library
from rootfem.tabular import Array

_FILLING = 0.98
"""The saturation from which the ice presses on the liquid."""
_USUAL_CAPACITY, _USUAL_CONDUCTIVITY = 2.5e6, 1.5
"""In SI units. They only scale the unknown and its updates."""


class Frost:
    """It amends the soil's laws, once they have been looked up. `residuals` has each material's θr.

    `rows` are the heat's unknowns at the medium's nodes, and `entries` numbers each material's nodes.
    """

    def __init__(self, soil: SoilWater, heat: Heat, residuals: Sequence[float]) -> None:
        medium, laws = soil.medium, soil.builder.laws
        self.rows = laws.attach(soil.builder.layout.index["heat"], Curve.identity())
        volumes = np.array(medium.volumes)
        nodes, self.materials = np.nonzero(volumes.T)
        self.entries = np.zeros(volumes.shape, int)
        self.entries[self.materials, nodes] = np.arange(len(nodes))
        sites = np.array(medium.sites)[self.materials, nodes]
        curves, index = laws.curves_of(medium.nodes)
        latent, filling, full = np.reshape([_landmarks(curve) for curve in curves], (-1, 3))[index].T
        self.given = np.full(soil.builder.layout.size, np.nan)
        self.struct = Struct(
            "Frost",
            laws=laws._struct,
            nodes=len(self.rows),
            own=soil.domain.owned,
            liquids=[(math.nan, 0.0, 0.0)] * (2 * len(self.rows)),
            sensible=_USUAL_CAPACITY / (constants.CLAPEYRON * constants.LATENT_HEAT),
            conduction=_USUAL_CONDUCTIVITY * 864e6 / (constants.CLAPEYRON * constants.LATENT_HEAT),
            freezes=heat.frost,
            viscous=heat.viscosity,
            water=medium.nodes,
            heat=self.rows,
            first=np.searchsorted(nodes, np.arange(len(self.rows) + 1)),
            site=sites,
            liquid=laws.liquid_of[sites],
            near=np.zeros(2 * len(self.rows), np.intc),
            volume=volumes[self.materials, nodes],
            residual=np.take(residuals, self.materials),
            frozen=np.zeros(len(nodes)),
            latent=latent,
            filling=filling,
            full=full,
            given=self.given,
            clapeyron=constants.CLAPEYRON,
            impedance=constants.IMPEDANCE * math.log(10),
        )
        seconds = np.r_[self.rows[nodes], self.rows[nodes], medium.nodes]
        amend, steer = (interface().addressof(library(), name) for name in ("freeze", "steer"))
        coupled = np.r_[sites, laws.liquid_of[sites], self.rows]
        laws.couple(self.struct, amend, steer, coupled, seconds, soil.builder.layout.own("heat"))
        self._laws, self._layout = laws, soil.builder.layout

    def set_temperatures(self, start: Array, temperatures: Array) -> None:
        """Give the owned unknowns `start` these temperatures at the own nodes, with their water as it is."""
        own = self.rows[: len(temperatures)]
        self.given[own] = temperatures
        start[own] = self._laws.evaluate(self._layout.spread(start)).floor[own]
        self.given[own] = np.nan


def _landmarks(curve: Curve) -> tuple[float, float, float]:
    """Λ, and the unknowns at which the ice begins to press and at which the pores are full."""
    assert curve.gauges is not None
    s, theta = curve.knots, curve.gauges[0]
    wet = theta[0] + _FILLING * (theta[-1] - theta[0])
    filling = float(np.interp(wet, theta, s))
    latent = constants.LATENT_HEAT / _USUAL_CAPACITY * (wet - theta[0]) / (filling - s[0])
    return latent, filling, float(s[np.searchsorted(curve.fields[HEAD], 0.0)])
