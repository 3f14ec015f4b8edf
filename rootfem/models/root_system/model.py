"""A whole root system in 3-D soil, with the head drop around each root taken into account."""

from typing import Any

import numpy as np
from scipy import sparse

from rootfem.errors import InputError
from rootfem.geometry.domain import Domain
from rootfem.geometry.roots.architecture import RootArchitecture
from rootfem.models.common.boundary_terms import holding_head
from rootfem.models.common.medium import Medium
from rootfem.models.common.parts import Parts
from rootfem.models.common.transient import Quantities, Run
from rootfem.models.richards.collar import Collar
from rootfem.models.richards.model import Richards
from rootfem.models.richards.uptake import TRANSPIRATION, Uptake
from rootfem.models.root_system.contact import contact, pieces_needed
from rootfem.models.root_system.xylem import Xylem
from rootfem.physics.roots import RootNetwork
from rootfem.solve.curves import AIR_DRY, SoilCurves
from rootfem.solve.laws import HEAD, POTENTIAL, THETA, Curve, Nodal
from rootfem.solve.layout import Block
from rootfem.solve.switches import Fixed
from rootfem.solve.terms import Linear, Pivots, Source, Stage
from rootfem.tabular import FLOW, LENGTH, Array, Dimension, Grid


class RootSystem(Richards):
    """Richards' equation in 3-D, coupled to the xylem of a RootNetwork. It takes what Richards takes."""

    name = "root-system"
    _hysteresis = False
    # A node inside a knot of roots may be asked for more than Φ = 0 gives. Its Φ there is not real.
    _overdraft = True

    def __init__(self, domain: Domain, *, roots: RootNetwork, **richards: Any) -> None:
        if isinstance(domain, Domain) and domain.dim != 3:
            raise InputError("domain", "must be three-dimensional.")
        if not isinstance(roots, RootNetwork) or not isinstance(roots.architecture, RootArchitecture):
            raise InputError("roots", "must be a RootNetwork of a RootArchitecture in this model.")
        if richards.get("solutes"):
            raise InputError("solutes", "are not carried in this model. Give UpscaledRoots to Richards.")
        super().__init__(domain, roots=roots, **richards)

    def _choose_uptake(self, roots: Any) -> Uptake:
        return _Network(self._medium, roots)

    def _fields(self, run: Run) -> dict[str, Any]:
        fields = super()._fields(run)
        heads = fields["head"].x.array
        heads[heads <= AIR_DRY] = run.tracked["root_head"]
        return fields


class _Network(Collar):
    """Water passes from the soil's nodes to a sleeve of soil around each wall, and on to the xylem.

    With Q the flow into a sleeve, and q = κ (w - ψ) that through its wall, whose head is w:
    Φ(sleeve) = W Φ - f C Q and Φ(w) = Φ(sleeve) - (1 - f) C q. `near_field` explains W and C, and
    `root_contact` the sleeves. Rank 0 owns Q, the sleeves, w, and the head ψ at the xylem's nodes.
    """

    exact_blocks = ("supply", "sleeve", "wall", "xylem")

    def __init__(self, medium: Medium, roots: RootNetwork) -> None:
        self.medium, self.roots, self.comm = medium, roots, medium.domain.comm
        self.xylem = Xylem(roots, pieces_needed(medium.domain, roots.architecture))
        self.contact = contact(medium, self.xylem)
        self._wall_lengths = self._by_wall(self.xylem.lengths)
        self._time, self._hydraulics = 0.0, self.xylem.hydraulics(0.0)
        self._operators = self.xylem.operators(self._hydraulics)

    def _by_wall(self, values: Array) -> Array:
        return np.bincount(self.contact.wall_of, values)

    def blocks(self) -> dict[str, Block]:
        counts = dict.fromkeys(self.exact_blocks, len(self._wall_lengths)) | {"xylem": len(self.xylem.nodes)}
        return {name: Block.shared(self.comm, count) for name, count in counts.items()}

    def breaks(self, until: float) -> Array:
        """Steps land on the times at which segments appear."""
        return np.unique(self.xylem.appears)

    def attach(self, parts: Parts, curves: SoilCurves) -> None:
        self._parts, xylem, roots = parts, self.xylem, self.roots
        self._supplies, self._sleeves, self._walls, self._nodes = (
            parts.layout.index[b] for b in self.exact_blocks
        )
        parts.laws.attach(np.r_[self._supplies, self._nodes], Curve.identity())
        leak = float(np.mean(self._hydraulics.wall / xylem.lengths)) / (2 * np.pi) or 1e-6
        for m in np.unique(self.contact.materials).tolist():
            inside = self.contact.materials == m
            parts.laws.attach(self._walls[inside], curves.for_wall([m], leak)[0])
            parts.laws.attach(self._sleeves[inside], curves.for_soil([m], gravity=False)[0])
        parts.places["xylem"] = lambda k: "in the root at x = {:.4g}, y = {:.4g}, z = {:.4g} cm".format(
            *xylem.nodes[k]
        )
        parts.places["wall"] = lambda k: parts.places["xylem"](
            xylem.segments[self.contact.wall_of == k, 1][0]
        )
        parts.places["supply"] = parts.places["sleeve"] = parts.places["wall"]
        if roots.growing:
            parts.forcings["roots.architecture"] = self
            parts.before_stage.append(self._age)
        self._add_soil_terms()
        if self.comm.rank == 0:
            self._add_root_terms()

        collar = parts.layout.own("xylem")[:1]
        if roots.collar_head is not None:
            head = parts.follow("roots.collar_head", roots.collar_head)
            parts.conditions.append(Fixed(collar, holding_head(parts, collar, head), None))
        elif roots.demand is not None and roots.limit_head is not None:
            parts.leading = collar
            self.draw(
                parts, collar, parts.follow("roots.demand", roots.demand, 0), roots.limit_head, roots.stomata
            )

    def _age(self, stage: Stage) -> None:
        if stage.time != self._time:
            self._time, self._hydraulics = stage.time, self.xylem.hydraulics(stage.time)
            self._operators = self.xylem.operators(self._hydraulics)

    def _add(
        self, rows: Array, sites: Array, field: int, weights: Any, scale: Any, account: Any = None
    ) -> None:
        """A linear term, whose weights are multiplied by `scale()` anew if the plant grows."""
        if self.roots.growing:
            self._parts.terms.append(Linear(rows, sites, field, weights, lambda stage: scale(), account))
        else:
            self._parts.terms.append(Linear(rows, sites, field, weights * scale(), None, account))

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
            lambda: self._by_wall(self._hydraulics.wall)[walls],
            account,
        )
        for end in self._nodes[self.xylem.segments[pairs.col].T]:
            self._add(
                rows[pairs.row], end, HEAD, -pairs.data / 2, lambda: self._hydraulics.wall[pairs.col], account
            )

    def _open(self) -> Array:
        """What turns each wall's equation into a rate of water; 0 for a wall that lets none through."""
        return 2 * np.pi * self._wall_lengths * (self._by_wall(self._hydraulics.wall) > 0)

    def _add_soil_terms(self) -> None:
        parts, medium, c = self._parts, self.medium, self.contact
        rows, self._sites = medium.nodes[c.nodes], np.array(medium.sites)[c.materials[c.walls], c.nodes]
        parts.storage.append(Linear(rows, self._sites, THETA, -c.weights * c.sleeves[c.walls]))
        parts.terms.append(Linear(rows, self._supplies[c.walls], HEAD, c.weights))
        scale = 2 * np.pi * self._wall_lengths[c.walls]
        parts.terms.append(Linear(self._supplies[c.walls], self._sites, POTENTIAL, -scale * c.weights))

    def _add_root_terms(self) -> None:
        parts, xylem, wall_of = self._parts, self.xylem, self.contact.wall_of
        supplies, sleeves, walls, nodes = self._supplies, self._sleeves, self._walls, self._nodes
        scale, correction = 2 * np.pi * self._wall_lengths, sparse.coo_array(self.contact.correction)
        row, column, resistance = correction.row, correction.col, scale[correction.row] * correction.data
        resistance = resistance / np.sqrt(self.contact.factors[row] * self.contact.factors[column])
        outer = (1 / np.maximum(4 * np.pi * (correction.tocsr() @ self._wall_lengths), 1.5))[row]
        parts.terms.append(Linear(supplies, sleeves, POTENTIAL, scale))
        parts.terms.append(Linear(supplies[row], supplies[column], HEAD, outer * resistance))

        parts.volumes[sleeves], parts.counted[sleeves] = self.contact.sleeves, True
        parts.storage.append(Linear(sleeves, sleeves, THETA, self.contact.sleeves))
        parts.terms.append(Linear(sleeves, supplies, HEAD, -1.0))
        self._add_inflow(sleeves, np.arange(len(walls)), np.ones(len(walls)), TRANSPIRATION)

        # The head of a sleeve drops out of its own row when it is full, or steady.
        parts.terms.append(Pivots(sleeves, POTENTIAL, scale))

        self._add(walls, walls, POTENTIAL, 1.0, self._open)
        self._add(walls, sleeves, POTENTIAL, -1.0, self._open)
        self._add_inflow(walls[row], column, (1 - outer) * resistance)
        # A closed wall has no head of its own. It is held near the xylem's, by a weight that drowns the rest.
        for sites, sign in ((walls[wall_of], 1.0), (nodes[xylem.segments[:, 1]], -1.0)):
            self._add(walls[wall_of], sites, HEAD, sign, lambda: xylem.lengths * (self._open() == 0)[wall_of])

        rows, columns = self._operators[:2]
        self._add(nodes[rows], nodes[columns], HEAD, 1.0, lambda: self._operators[2])
        self._parts.terms.append(Source(nodes, 1.0, lambda stage: self._operators[3]))
        for end in nodes[xylem.segments.T]:
            self._add(end, end, HEAD, 0.5, lambda: self._hydraulics.wall)
            self._add(end, walls[wall_of], HEAD, -0.5, lambda: self._hydraulics.wall)

    def start(self, s: Array, heads: Array) -> None:
        """Roots at rest with the soil around them."""
        parts, c = self._parts, self.contact
        soil = parts.laws.evaluate(parts.layout.spread(s)).values[HEAD, self._sites]
        walls = self.comm.allreduce(np.bincount(c.walls, c.weights * soil, len(self._walls)).astype(float))
        if self.comm.rank == 0:
            s[self._walls] = parts.laws.unknown_at(self._walls, walls)
            s[self._sleeves] = parts.laws.unknown_at(self._sleeves, walls)
            s[self._nodes[self.xylem.segments[:, 1]]] = walls[c.wall_of]
            s[self._nodes[0]] = walls[c.wall_of[self.xylem.segments[:, 0] == 0]].mean()

    def taken(self, run: Run) -> Array:
        c, layout = self.contact, self._parts.layout
        inflow = self._by_wall(self._flows(run)[2])
        return layout.collect(
            np.bincount(self.medium.nodes[c.nodes], c.weights * inflow[c.walls], layout.size)
        )

    def root_head(self, nodal: Nodal) -> float:
        return float(nodal.values[HEAD, self._nodes[0]])

    def summary(self, run: Run) -> Quantities:
        conductance = self.xylem.standard_uptake(run.time)[0]
        return super().summary(run) | {("root_conductance",): (conductance, (2, -1))}

    def _flows(self, run: Run) -> tuple[Array, Array, Array]:
        """The head at each node of the xylem; and each piece's wall head and inflow."""
        xylem, values = self.xylem, run.stepper.now.nodal.values[HEAD]
        heads, walls = values[self._nodes], values[self._walls[self.contact.wall_of]]
        return heads, walls, xylem.hydraulics(run.time).wall * (walls - heads[xylem.segments].mean(axis=1))

    def _segments(self, run: Run) -> tuple[Array, Array, dict[str, tuple[Array, Dimension]]]:
        xylem, (heads, walls, inflow) = self.xylem, self._flows(run)
        columns = xylem.segment_columns(run.time, heads, inflow)
        columns["wall_head"] = (xylem.by_segment(walls * xylem.lengths) / xylem.whole.lengths, LENGTH)
        return heads, inflow, columns

    def tables(self, run: Run) -> dict[str, dict[str, tuple[Any, Dimension]]]:
        _, inflow, columns = self._segments(run)
        depths = self.medium.domain.surface.depth(self.xylem.nodes)[self.xylem.segments]
        # Layers of 1, 2 or 5 times a power of ten, between 10 and 25 of them.
        wanted = max(depths.max(), self.xylem.lengths.max()) / 25
        thickness = min(
            t for t in 10.0 ** np.floor(np.log10(wanted)) * np.array([1, 2, 5, 10]) if t >= wanted
        )
        thickness = max(thickness, 1.0) if depths.max() >= 10 else thickness
        edges = thickness * np.arange(np.floor(depths.max() / thickness) + 2)
        top, extent = depths.min(axis=1), np.maximum(np.ptp(depths, axis=1), 1e-9)
        above = np.clip((edges[:, None] - top) / extent, 0, 1)
        layers = {
            "depth": (edges[:-1] + thickness / 2, LENGTH),
            "thickness": (thickness, LENGTH),
            "root_length": (np.diff(above @ (self.xylem.lengths * self.xylem.absorbing)), LENGTH),
            "uptake_rate": (np.diff(above @ inflow), FLOW),
        }
        return {"segments": dict(columns), "layers": layers}

    def grids(self, run: Run) -> dict[str, Grid]:
        heads, _, columns = self._segments(run)
        return {"roots": self.xylem.grid(heads, columns)} if self.comm.rank == 0 else {}
