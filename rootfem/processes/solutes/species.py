"""One solute's state, and the arrays that its steps work in."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rootfem.errors import InputError
from rootfem.physics.solutes.solute import ActiveUptake, Solute
from rootfem.processes.solutes.chemistry import Chemistry
from rootfem.processes.solutes.inflow import InflowConcentrations
from rootfem.processes.solutes.initial import at_own_nodes
from rootfem.processes.solutes.water_fluxes import WaterFluxes
from rootfem.solve.linear.edge_matrix import EdgeMatrix
from rootfem.solve.native.library import Struct, doubles, library
from rootfem.tabular import Array

OWN_LINES = ("uptake", "decay", "production", "applied")
"""The last lines of `totals`, as in solutes.h. All lines count what leaves the soil."""
_SHARED = ("owed", "reference", "peak")
_OWN = ("exchanged", "lowest", "highest")


class Species:
    """`c` is the concentration at the network's nodes. `totals` and `rates` are this rank's parts."""

    def __init__(
        self,
        name: str,
        given: Solute,
        chemistry: Sequence[Chemistry],
        fluxes: WaterFluxes,
        matrix: EdgeMatrix,
        inflows: InflowConcentrations,
        parent: "Species | None",
    ) -> None:
        self.name, self.given, self.inflows, self._network = name, given, inflows, fluxes.network
        net, size = fluxes.network, fluxes.network.layout.size
        owned, sites, edges = net.layout.owned, len(net.site_nodes), net.ends.shape[1]
        lines = len(fluxes.system.accounts) + len(inflows.holds) + len(OWN_LINES)
        self._state = np.zeros(size + 3 * sites + 2 * lines)
        self.c, stores, books = np.split(self._state, [size, size + 3 * sites])
        self._stores, (self.totals, self.rates) = stores.reshape(3, sites), books.reshape(2, lines)
        self.root_shares = np.zeros(net.in_soil)
        self.warmth = np.ones(owned)
        self.first_stored, self.chemistry = 0.0, chemistry

        def anywhere(*names: str) -> bool:
            return any(material[name] for material in chemistry for name in names)

        self.has_stores, self.sorbs = anywhere("kinetic", "immobile"), anywhere("sorbing")
        makes = anywhere("decay", "decay_sorbed", "production", "production_dissolved", "production_sorbed")
        self.dispersivities = np.array([material["longitudinal"] for material in chemistry])
        active = given.active_uptake or ActiveUptake(0.0, 1.0)
        held = net.marks(inflows.held, -1)
        self.struct: Struct = Struct(
            "Species",
            fluxes=fluxes.struct,
            parent=parent and parent.struct,
            chemistry=list(chemistry),
            holds=len(inflows.holds),
            lines=lines,
            linear=all(material.isotherm.table is None for material in chemistry),
            reacts=makes or self.has_stores or parent is not None,
            stores=self.has_stores,
            own_tortuosity=anywhere("diffusion")
            and (given.tortuosity != Solute.tortuosity or anywhere("immobile")),
            held=held,
            lean=self._lean(net.marks((inflows.held >= 0) | (fluxes.plan > 0), 0)),
            inflows=inflows.values,
            warmth=self.warmth,
            root_shares=self.root_shares,
            immobile=self._stores[2],
            totals=self.totals,
            rates=self.rates,
            passive=given.passive_uptake,
            half_saturation=active.half_saturation,
            threshold=active.min_concentration,
            includes_passive=active.includes_passive,
            compensation=active.compensation,
            **matrix.members,
        )
        between = net.edge_materials[len(net.lengths) :][: len(net.link_volumes)]
        rates = np.array([one.solute.exchange_rate for one in chemistry], float)[between]
        diffusion = np.array([one["diffusion"] for one in chemistry])[between]
        self.struct.set(
            link_rate=np.nan_to_num(rates) * net.link_volumes, link_diffusion=np.isnan(rates) * diffusion
        )
        sizes: dict[str, Any] = dict.fromkeys(["mass", "residual"], size) | dict.fromkeys(
            ["dispersion", "coupling"], edges
        )
        sizes |= dict.fromkeys(["capacity", "start", "base", "slope"], owned)
        sizes |= dict.fromkeys(["store_start", "store_base", "store_mass"], 2 * sites)
        sizes |= {"sorbing": sites, "losses": 6 * sites, "gains": 2 * owned, "work": 7 * size + 1}
        self.struct.set(stage_rates=np.zeros(2 * lines), **{key: np.zeros(n) for key, n in sizes.items()})
        self.pointer, self._next = self.struct.c, [np.zeros(n) for n in (size, sites, sites)]
        self._held_by_c = [
            [doubles(a) for a in arrays] for arrays in ((self.c, *self._stores[:2]), self._next)
        ]
        self.pointer.now, self.pointer.next = self._held_by_c

    def _lean(self, layered: Array) -> Array:
        """The share of each edge's flow that is added as diffusion, if it runs forward and if backward.

        Flow from a pond or between pore domains is upwinded. So is flow into a `layered` node, where the
        concentration may change within less than a cell, as far as dispersion does not already keep the
        solution free of ripples.
        """
        net, count = self._network, len(self._network.lengths)
        ponds = np.full((2, net.ends.shape[1] - count), 0.5)
        share = np.maximum(0.5 - self.dispersivities[net.edge_materials[:count]] / net.lengths, 0.0)
        ends = layered[net.ends[:, :count]]
        return np.hstack([share * (ends[::-1] > ends), ponds])

    def start(self, initial: Array) -> None:
        """From the concentration at the soil's own nodes."""
        net, own = self._network, self.pointer
        self._state[:] = 0.0
        self.c[:] = net.layout.spread(np.r_[np.tile(initial, len(net.domains)), initial[net.surface]])
        own.owed = own.exchanged = own.peak = 0.0
        own.lowest, own.highest, own.reference = np.inf, -np.inf, net.layout.largest(initial.max(initial=0))
        library().fill_stores(own)
        self._start_stores()
        self.first_stored = float(net.layout.sum([self.stored().sum()])[0])

    def _start_stores(self) -> None:
        """Those that do not start in equilibrium."""
        net, given, sites = self._network, self.given, len(self._network.water_sites)
        nodes = net.site_nodes[:sites] % max(net.medium.domain.owned, 1)
        if given.initial_kinetic is not None:
            amounts = at_own_nodes(f"solutes.{self.name}.initial_kinetic", given.initial_kinetic, net.medium)
            solids = np.array([one.density * bool(one["kinetic"]) for one in self.chemistry])[
                net.site_materials
            ]
            self._stores[0, :sites] = amounts[nodes] * (solids * net.site_volumes)[:sites]
        if given.initial_immobile is not None:
            field, still = (
                f"solutes.{self.name}.initial_immobile",
                [one for one in net.domains if not one.flow],
            )
            if not (still or given.immobile_water):
                raise InputError(field, "would have no effect, as there is no immobile or still water.")
            values = at_own_nodes(field, given.initial_immobile, net.medium)
            self._stores[1, :sites] = values[nodes]
            for pores in still:
                self.c[net.layout.index[pores.name]] = net.medium.with_ghosts(values)
            library().note_range(self.pointer)

    def warm(self, temperatures: Array, weight: float) -> None:
        """Take the rates of decay of a step, from its two stages' temperatures at the own nodes."""
        factors = [weight, 1 - weight] @ (self.given.q10 or 1.0) ** (
            (temperatures - self.given.decay_temperature) / 10
        )
        self.warmth[:] = np.r_[factors, factors[self._network.surface]]

    def at_nodes(self, domain: str = "soil") -> Array:
        """The concentration in a pore domain at the medium's nodes."""
        return self.c[self._network.layout.index[domain]]

    def stored(self) -> Array:
        """The amount at each owned node, in all phases."""
        amounts = np.empty(self._network.layout.owned)
        library().stored_solute(self.pointer, doubles(amounts))
        return amounts

    def snapshot(self) -> tuple[Array, list[float]]:
        return self._state.copy(), [getattr(self.pointer, name) for name in (*_SHARED, *_OWN)]

    def revert(self, state: Array, numbers: Sequence[float]) -> None:
        self._state[:] = state
        for name, value in zip((*_SHARED, *_OWN), numbers, strict=True):
            setattr(self.pointer, name, value)

    def extremes(self) -> tuple[float, float]:
        """The lowest and the highest concentration in the soil so far."""
        largest = self._network.layout.largest
        return 0.0 - largest(-self.pointer.lowest), largest(self.pointer.highest)

    def checkpoint(self) -> dict[str, Array]:
        net, own = self._network, self.pointer
        numbers = [
            *(getattr(own, name) for name in _SHARED),
            *net.layout.sum([own.exchanged]),
            *self.extremes(),
        ]
        saved = {
            "c": net.layout.export(self.c[: net.layout.owned]),
            "books": np.array(net.layout.sum([self.totals, self.rates])),
            "numbers": np.array(numbers),
        }
        return saved | (
            {"stores": np.array([net.export(row) for row in self._stores])} if self.has_stores else {}
        )

    def restore(self, saved: Mapping[str, Array]) -> None:
        net = self._network
        self.revert(np.zeros(len(self._state)), saved["numbers"].tolist())
        self.c[:] = net.layout.spread(net.layout.restore(saved["c"]))
        if self.has_stores:
            self._stores[:] = [net.restore(rows) for rows in saved["stores"]]
        if net.layout.comm.rank == 0:
            self.totals[:], self.rates[:] = saved["books"]
        else:
            self.pointer.exchanged = 0.0
