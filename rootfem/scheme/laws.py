"""The soil's nodal laws: the names of their fields, and the further sites of hysteresis and frost."""

from dataclasses import dataclass

import numpy as np

from rootfem.solve.laws import EXCESS, SINK_FACTOR, STORED, VALUE, Curve, NodalLaws
from rootfem.tabular import Array

THETA, HEAD, PRESSURE, STRESS = STORED, VALUE, EXCESS, SINK_FACTOR
"""Water content, h, max(h, 0), and the roots' stress factor."""
POTENTIAL, CONDUCTIVITY, STEEP = range(4, 7)
"""Kirchhoff's potential, K, and the part of K that is upwinded."""


@dataclass(frozen=True, eq=False)
class Loop:
    """The main curves of a hysteretic material. K^(1/`root`) is about linear in θ."""

    drying: Curve
    wetting: Curve
    starts_wetting: bool
    residual: float
    root: float


@dataclass(frozen=True, eq=False)
class SoilCurve(Curve):
    loop: Loop | None = None


class SoilLaws(NodalLaws):
    """A hysteretic site has θ and K of its scanning curve, and the other fields of its drying curve.

    Each main curve has a site too. `partner_of` gives the drying one, and any other site is its own partner.

    Soil that may freeze has one more site, `liquid_of` its own, whose θ is the liquid water and whose other
    fields are those of unfrozen soil at the liquid's head. Its own site has all its water, and the K that ice
    leaves it.
    """

    def __init__(self, nodes: int) -> None:
        super().__init__(nodes)
        self.partner_of, self.liquid_of = np.arange(nodes), np.arange(nodes)
        self.has_liquid_sites = False
        self.hysteretic: list[tuple[Array, SoilCurve]] = []

    def attach(self, nodes: Array, curve: Curve) -> Array:
        sites = super().attach(nodes, curve)
        self.partner_of = np.r_[self.partner_of, len(self.partner_of) : self.sites]
        self.liquid_of = np.r_[self.liquid_of, len(self.liquid_of) : self.sites]
        if isinstance(curve, SoilCurve) and curve.loop is not None:
            drying, wetting = (self.attach(nodes, main) for main in (curve.loop.drying, curve.loop.wetting))
            self.partner_of[sites] = drying
            self.hysteretic.append((np.array([sites, drying, wetting]), curve))
        return sites

    def attach_soil(self, nodes: Array, curve: SoilCurve) -> Array:
        """The same for the nodes of the soil itself."""
        sites = self.attach(nodes, curve)
        if self.has_liquid_sites:
            liquid = self.attach(nodes, curve.loop.drying if curve.loop else curve)
            self.liquid_of[sites] = liquid
        return sites

    def pushing_sites(self) -> Array:
        return (self.liquid_of if self.has_liquid_sites else self.partner_of).astype(np.intc)
