"""The equations that join the soil to the xylem of its plants."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from rootfem.errors import InputError
from rootfem.physics.plants.roots import RootNetwork
from rootfem.processes.base import Plan, SoilView, SoilWater
from rootfem.processes.root_system.contact import contact
from rootfem.processes.root_system.crowding import Crowding
from rootfem.processes.root_system.forest import Forest, PlantedRoots
from rootfem.processes.root_system.partition import node_owners
from rootfem.processes.uptake.collar import withdraw
from rootfem.processes.uptake.sink import POTENTIAL_TRANSPIRATION, TRANSPIRATION, Uptake
from rootfem.scheme.boundaries import holding_head
from rootfem.scheme.laws import HEAD, POTENTIAL, THETA
from rootfem.solve.laws import Curve
from rootfem.solve.layout import Block
from rootfem.solve.switches import Fixed, Withdrawal
from rootfem.solve.terms import Linear, Pivots, Source, Stage
from rootfem.tabular import Array


def by_name(roots: Any) -> Mapping[str, RootNetwork]:
    """A plant that stands alone has no name."""
    return roots if isinstance(roots, Mapping) and roots else {"": roots}


def _in_the_root(point: Array) -> str:
    return "in the root at x = {:.4g}, y = {:.4g}, z = {:.4g} cm".format(*point)


def _own_part(scale: Callable[[], Array], own: Array, stage: Stage) -> Array:
    return scale()[own]


def _refuse_change() -> None:
    raise InputError(
        "conductivity_factor",
        "cannot change during a run of a root system, since the drop in head around each root was worked out "
        "for its first values. Between runs it may.",
    )


class Network(Uptake):
    """Water passes from the soil's nodes to a sleeve of soil around each wall, and on to the xylem.

    With Q the flow into a sleeve, and q = κ (w - ψ) that through its wall, whose head is w: Φ(sleeve) = W Φ -
    f C Q and Φ(w) = Φ(sleeve) - (1 - f) C q. `near_field` explains W and C, and `contact` the sleeves. ψ is
    the head at the xylem's nodes. Each rank owns the Q, sleeves, w and ψ of some branches, and sees all.
    """

    follows_motion = False
    exact_blocks = ("supply", "sleeve", "wall", "xylem")

    def declare(self, plan: Plan) -> None:
        # A node inside a knot of roots may be asked for more than Φ = 0 gives. Its Φ there is not real.
        plan.overdraft = True

    def place(self, soil: SoilView) -> Mapping[str, Block]:
        super().place(soil)
        if (medium := soil.medium).tensors is not None:
            raise InputError(
                "conductivity_factor", "cannot be a matrix around a root system. Give an anisotropy."
            )
        self.forest = Forest(medium.domain, by_name(self.roots))
        self._time, (self._through, self._operators) = 0.0, self.forest.conductances(0.0)
        self.contact = contact(medium, self.forest)
        self._wall_lengths = self._by_wall(self.forest.lengths)
        self._collars: dict[str, Withdrawal] = {}
        last_pieces = np.zeros(len(self._wall_lengths), int)
        last_pieces[self.contact.wall_of] = np.arange(len(self.contact.wall_of))
        tips = self.forest.ends[last_pieces, 1]
        unknowns = 1 + 3 * np.bincount(tips, minlength=len(self.forest.nodes))
        owners = node_owners(self.forest, self.comm.size, unknowns)
        self._wall_owners = owners[tips]
        walls = Block.dealt(self.comm, self._wall_owners)
        self._blocks = dict.fromkeys(self.exact_blocks, walls) | {"xylem": Block.dealt(self.comm, owners)}
        return {name: block for name, (block, _) in self._blocks.items()}

    def _by_wall(self, values: Array) -> Array:
        return np.bincount(self.contact.wall_of, values)

    def breaks(self, until: float) -> Array:
        """Steps land on the times at which segments appear."""
        return np.unique(
            np.concatenate([one.xylem.appears for one in self.forest.plants if one.xylem.roots.growing])
        )

    def attach(self, soil: SoilWater) -> None:
        super().attach(soil)
        builder, curves, forest = soil.builder, soil.curves, self.forest
        builder.exact_blocks = self.exact_blocks
        soil.medium.on_change.append(_refuse_change)
        self._supplies, self._sleeves, self._walls, self._nodes = (
            builder.layout.index[name][places] for name, (_, places) in self._blocks.items()
        )
        builder.laws.attach(np.r_[self._supplies, self._nodes], Curve.identity())
        leak = float(np.mean(self._through / forest.lengths)) / (2 * np.pi) or 1e-6
        for m in np.unique(self.contact.materials).tolist():
            inside = self.contact.materials == m
            builder.laws.attach(self._walls[inside], curves.for_wall([m], leak)[0])
            builder.laws.attach(self._sleeves[inside], curves.for_soil([m], gravity=False)[0])
        nodes, walls = (self._blocks[name][0].ids for name in ("xylem", "wall"))
        builder.places["xylem"] = lambda k: _in_the_root(forest.nodes[nodes[k]])
        builder.places["wall"] = lambda k: _in_the_root(
            forest.nodes[forest.ends[self.contact.wall_of == walls[k], 1][0]]
        )
        builder.places["supply"] = builder.places["sleeve"] = builder.places["wall"]
        if forest.growing:
            builder.forcings["roots.architecture"] = self
            builder.before_stage.append(self._age)
        self._add_soil_terms()
        c, scale = self.contact, 2 * np.pi * self._wall_lengths
        row_sums = c.itself * self._wall_lengths + self.comm.allreduce(c.between @ self._wall_lengths)
        outer, softness = 1 / np.maximum(4 * np.pi * row_sums, 1.5), c.factors**-0.5
        own, ranks = self._blocks["wall"][0].ids, range(self.comm.size)
        between = sparse.csr_array(
            sparse.diags_array(scale * softness) @ c.between @ sparse.diags_array(softness)
        )
        first, *others = self.comm.alltoall([between[self._wall_owners == rank] for rank in ranks])
        self._inflows = self._find_inflows()
        builder.terms.append(
            Crowding(
                sum(others, first),
                own,
                outer,
                self._supplies,
                self._walls,
                lambda: self._inflows,
                forest.growing,
            )
        )
        self._add_root_terms(outer, scale * c.itself / c.factors)
        for plant in forest.plants:
            self._add_collar(plant)
        if self._collars:
            builder.leading = np.concatenate([one.nodes for one in self._collars.values()])
            builder.event = lambda: any(one.limited for one in self._collars.values())

    def _add_collar(self, plant: PlantedRoots) -> None:
        builder, roots = self.builder, plant.xylem.roots
        collar = self._nodes[plant.nodes][:1]
        collar = collar[collar < builder.layout.owned]
        if roots.collar_head is not None:
            head = builder.follow(f"{plant.field}.collar_head", roots.collar_head)
            builder.conditions.append(Fixed(collar, holding_head(builder, collar, head), None))
        elif roots.demand is not None and roots.limit_head is not None:
            demand = builder.follow(f"{plant.field}.demand", roots.demand, 0)
            builder.monitors[POTENTIAL_TRANSPIRATION.at(plant.name)] = demand
            self._collars[plant.name] = withdraw(
                builder,
                collar,
                demand,
                roots.limit_head,
                roots.stomata,
                f"{plant.field}.stomata",
                feeds=TRANSPIRATION.at(plant.name),
            )

    def _age(self, stage: Stage) -> None:
        if stage.time != self._time:
            self._time, (self._through, self._operators) = stage.time, self.forest.conductances(stage.time)
            self._inflows = self._find_inflows()

    def _find_inflows(self) -> sparse.csr_array:
        """The matrix that gives the flow through each wall from the local heads. It keeps its zeros."""
        wall_of, ends = self.contact.wall_of, self._nodes[self.forest.ends.T]
        places = np.tile(wall_of, 3), np.r_[self._walls[wall_of], *ends]
        weights = np.outer([1, -0.5, -0.5], self._through).ravel()
        return sparse.csr_array((weights, places), (len(self._walls), self.builder.layout.size))

    def _add(
        self, rows: Array, sites: Array, field: int, weights: Any, scale: Any = None, account: Any = None
    ) -> None:
        """A linear term in the own rows. Its weights are multiplied by `scale()`, anew if a plant grows."""
        own = np.flatnonzero(rows < self.builder.layout.owned)
        weights, factor = np.broadcast_to(weights, len(rows))[own], None
        if scale and self.forest.growing:
            factor = partial(_own_part, scale, own)
        elif scale:
            weights = weights * scale()[own]
            own, weights = own[weights != 0], weights[weights != 0]
        self.builder.terms.append(Linear(rows[own], sites[own], field, weights, factor, account))

    def _add_inflow(self, rows: Array, walls: Array, weights: Array, account: Any = None) -> None:
        """Add weight × the inflow through a wall to a row, for each entry."""
        wall_of, entries = self.contact.wall_of, np.arange(len(rows))
        members = sparse.csr_array((np.ones(len(wall_of)), (wall_of, np.arange(len(wall_of)))))
        pairs = (
            sparse.csr_array((weights, (entries, walls)), (len(rows), len(self._walls))) @ members
        ).tocoo()
        self._add(
            rows,
            self._walls[walls],
            HEAD,
            weights,
            lambda: self._by_wall(self._through)[walls],
            account,
        )
        for end in self._nodes[self.forest.ends[pairs.col].T]:
            self._add(rows[pairs.row], end, HEAD, -pairs.data / 2, lambda: self._through[pairs.col], account)

    def _open(self) -> Array:
        """What turns each wall's equation into a rate of water; 0 for a wall that lets none through."""
        return 2 * np.pi * self._wall_lengths * (self._by_wall(self._through) > 0)

    def _add_soil_terms(self) -> None:
        builder, medium, c = self.builder, self.medium, self.contact
        rows, self._sites = medium.nodes[c.nodes], np.array(medium.sites)[c.materials[c.walls], c.nodes]
        sites, first, index = np.unique(self._sites, return_index=True, return_inverse=True)
        lent = np.bincount(index, c.weights * c.sleeves[c.walls], len(sites))
        builder.storage.append(Linear(rows[first], sites, THETA, -lent))
        builder.terms.append(Linear(rows, self._supplies[c.walls], HEAD, c.weights))
        scale = 2 * np.pi * self._wall_lengths[c.walls]
        builder.terms.append(Linear(self._supplies[c.walls], self._sites, POTENTIAL, -scale * c.weights))

    def _add_root_terms(self, outer: Array, resistance: Array) -> None:
        """With each wall's f, and its own `resistance`."""
        builder, forest, wall_of = self.builder, self.forest, self.contact.wall_of
        supplies, sleeves, walls, nodes = self._supplies, self._sleeves, self._walls, self._nodes
        scale = 2 * np.pi * self._wall_lengths
        self._add(supplies, sleeves, POTENTIAL, scale)
        self._add(supplies, supplies, HEAD, outer * resistance)

        mine, my_nodes = self._blocks["sleeve"][0].ids, self._blocks["xylem"][0].ids
        builder.volumes[sleeves[mine]], builder.counted[sleeves[mine]] = self.contact.sleeves[mine], True
        builder.storage.append(Linear(sleeves[mine], sleeves[mine], THETA, self.contact.sleeves[mine]))
        self._add(sleeves, supplies, HEAD, -1.0)
        for number, plant in enumerate(forest.plants):
            own = np.unique(wall_of[forest.owner == number])
            self._add_inflow(sleeves[own], own, np.ones(len(own)), TRANSPIRATION.at(plant.name))

        # The head of a sleeve drops out of its own row when it is full, or steady.
        builder.terms.append(Pivots(sleeves[mine], POTENTIAL, scale[mine]))

        self._add(walls, walls, POTENTIAL, 1.0, self._open)
        self._add(walls, sleeves, POTENTIAL, -1.0, self._open)
        self._add_inflow(walls, np.arange(len(walls)), (1 - outer) * resistance)
        # A closed wall has no head of its own. It is held near the xylem's, by a weight that drowns the rest.
        for sites, sign in ((walls[wall_of], 1.0), (nodes[forest.ends[:, 1]], -1.0)):
            self._add(
                walls[wall_of], sites, HEAD, sign, lambda: forest.lengths * (self._open() == 0)[wall_of]
            )

        rows, columns = self._operators[:2]
        self._add(nodes[rows], nodes[columns], HEAD, 1.0, lambda: self._operators[2])
        self.builder.terms.append(Source(nodes[my_nodes], 1.0, lambda stage: self._operators[3][my_nodes]))
        for end in nodes[forest.ends.T]:
            self._add(end, end, HEAD, 0.5, lambda: self._through)
            self._add(end, walls[wall_of], HEAD, -0.5, lambda: self._through)

    def assembled(self, soil: SoilWater) -> None:
        """Roots at rest with the soil around them."""
        builder, c, s = self.builder, self.contact, soil.start
        heads = builder.laws.evaluate(builder.layout.spread(s)).values[HEAD, self._sites]
        walls = self.comm.allreduce(np.bincount(c.walls, c.weights * heads, len(self._walls)).astype(float))
        local = builder.layout.spread(s)
        local[self._walls] = builder.laws.unknown_at(self._walls, walls)
        local[self._sleeves] = builder.laws.unknown_at(self._sleeves, walls)
        local[self._nodes] = walls.mean()
        for end in self.forest.ends.T:
            local[self._nodes[end]] = walls[c.wall_of]
        s[:] = local[: len(s)]
