"""A root system as a tree of leaky pipes: its conductance, and where it takes water from a soil at rest."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rootfem.errors import InputError
from rootfem.geometry.roots.architecture import RootArchitecture
from rootfem.physics.forcing import TimeTable
from rootfem.physics.plants.roots import Conductance
from rootfem.tabular import Array

MAX_LAYERS = 10_000


class Pipes:
    """An architecture with the conductances of a RootNetwork. Ages are the plant's, in days."""

    def __init__(
        self, whole: RootArchitecture, axial_conductance: Conductance, radial_conductivity: Conductance
    ) -> None:
        from scipy import sparse
        from scipy.sparse.csgraph import breadth_first_order

        if not isinstance(whole, RootArchitecture):
            raise InputError("roots.architecture", "must be a RootArchitecture, as from geometry.read_rsml.")
        self.whole, self.lengths = whole, whole.lengths
        self._given = {"axial_conductance": axial_conductance, "radial_conductivity": radial_conductivity}
        count, (parents, children) = len(whole.nodes), whole.segments.T
        tree = sparse.csr_array((np.ones(count - 1), (parents, children)), (count, count))
        self._outward = np.argsort(children)[breadth_first_order(tree, 0, return_predecessors=False)[1:] - 1]
        self._ends = whole.segments[self._outward].T.tolist()
        latest = [-np.inf] * count
        for parent, child, time in zip(*self._ends, whole.emergence[self._outward].tolist(), strict=True):
            latest[child] = max(latest[parent], time)
        self.appears: Array = np.array(latest)[children]
        """The age at which each segment appears: never before those that it hangs from."""

    def absorbing(self, age: float) -> Array:
        """Which segments have appeared, and are no mere joins."""
        return self.whole.absorbing & (self.appears <= age)

    def conductances(self, age: float) -> tuple[Array, Array]:
        """Each segment's axial conductance and radial conductivity, whether or not it has appeared."""
        ages = np.maximum(age - self.whole.emergence, 0)
        return self._at("axial_conductance", ages, 1e-300), self._at("radial_conductivity", ages, 0.0)

    def _at(self, name: str, ages: Array, least: float) -> Array:
        given, values = self._given[name], np.empty(len(ages))
        for kind in np.unique(self.whole.type).tolist():
            if isinstance(given, Mapping) and kind not in given:
                raise InputError(f"roots.{name}", f"gives no value for roots of type {kind}.")
            law, chosen = given[kind] if isinstance(given, Mapping) else given, self.whole.type == kind
            if isinstance(law, TimeTable) and law.interpolation == "linear":
                values[chosen] = np.interp(ages[chosen], law.times, law.values)
            else:
                values[chosen] = [law(age) for age in ages[chosen].tolist()] if callable(law) else law
        if not np.all(np.isfinite(values) & (values >= least)):
            raise InputError(f"roots.{name}", "must be finite and positive at every age.")
        return values

    def standard_inflow(self, age: float, in_soil: Array | float = 1.0) -> Array:
        """Each segment's uptake (cm²/d) for a unit of head between a soil at rest and the collar.

        The sum is the plant's conductance Krs, and each one's part of that is its standard uptake fraction.
        `in_soil` is the share of each wall that touches soil. A uniform leaky pipe is exactly a resistor with
        a leak at each end (Meunier et al. 2017), so one pass inward and one outward solve the tree.
        """
        axial, radial = self.conductances(age)
        wall = 2 * np.pi * self.whole.radius * self.lengths * radial * self.absorbing(age) * in_soil
        decay = np.clip(np.sqrt(wall * self.lengths / axial), 1e-8, 500)
        along = np.maximum(axial / self.lengths * decay / np.sinh(decay), 1e-300)
        leak = wall * np.tanh(decay / 2) / decay
        rows = list(
            zip(*self._ends, along[self._outward].tolist(), leak[self._outward].tolist(), strict=True)
        )
        # At a node: the conductance to the soil of all beyond it, and its suction relative to the collar's.
        beyond, suction = [0.0] * len(self.whole.nodes), [1.0] * len(self.whole.nodes)
        for parent, child, pipe, end in reversed(rows):
            load = end + beyond[child]
            suction[child] = passed = pipe / (pipe + load)
            beyond[parent] += end + passed * load
        for parent, child, _, _ in rows:
            suction[child] *= suction[parent]
        return leak * np.array(suction)[self.whole.segments].sum(axis=1)


@dataclass(frozen=True)
class RootProfile:
    """By layer: the absorbing root's length, its mean radius, and its part of the plant's conductance."""

    length: Array
    radius: Array
    conductance: Array


class Layers:
    """Shares the segments among level layers, from z = `top` down to the last root or to a depth of `bottom`.

    `edges` are the layers' depths, and `inside` is the share of each segment that lies in any.
    """

    def __init__(self, pipes: Pipes, thickness: float, bottom: float = np.inf, top: float = 0.0) -> None:
        from scipy import sparse

        self._pipes, whole = pipes, pipes.whole
        upper, lower = np.sort(top - whole.nodes[whole.segments, 2], axis=1).T
        # A level segment on an edge belongs to the layer below, whatever the rounding.
        level = lower - upper < 1e-9
        self._depths = upper, lower = upper + 1e-9 * level, lower + 2e-9 * level
        count = max(np.ceil(min(lower.max(), bottom * (1 - 1e-12)) / thickness), 1)
        if count > MAX_LAYERS:
            raise InputError("roots.layer_thickness", f"would make over {MAX_LAYERS:,} layers.")
        self.edges: Array = np.minimum(thickness * np.arange(count + 1), bottom)
        first, last = (np.clip(end // thickness, 0, count - 1).astype(int) for end in (upper, lower))
        spans = last - first + 1
        segment = np.repeat(np.arange(len(spans)), spans)
        layer = np.arange(len(segment)) - (np.cumsum(spans) - spans - first)[segment]
        overlap = np.minimum(lower[segment], self.edges[layer + 1])
        overlap -= np.maximum(upper[segment], self.edges[layer])
        shares = np.maximum(overlap, 0) / (lower - upper)[segment]
        self._shares = sparse.csr_array((shares, (layer, segment)), (int(count), len(spans)))
        self.inside: Array = self._shares.sum(axis=0)

    def outside(self, age: float) -> tuple[float, float]:
        """The shares of the root length that lie above the layers, and below them."""
        lengths, (upper, lower) = self._pipes.lengths * self._pipes.absorbing(age), self._depths
        parts = np.clip(np.array([-upper, lower - self.edges[-1]]) / (lower - upper), 0, 1)
        above, below = parts @ lengths / (lengths.sum() or 1.0)
        return float(above), float(below)

    def profile(self, age: float) -> RootProfile:
        pipes = self._pipes
        lengths = pipes.lengths * pipes.absorbing(age)
        length, inflow = self._shares @ lengths, pipes.standard_inflow(age, self.inside)
        radius = self._shares @ (lengths * pipes.whole.radius) / np.maximum(length, 1e-300)
        return RootProfile(length, radius, self._shares @ (inflow / np.maximum(self.inside, 1e-300)))
