"""The defects of the flow in macropores, which are of the same kinds as the matrix's."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rootfem.processes.base import SoilWater
from rootfem.processes.error_estimate.defects import Defect, Defects
from rootfem.solve.laws import Nodal
from rootfem.tabular import Array


class PoreDefects:
    """They count towards the indicators of the `matrix`'s own edges and nodes."""

    def __init__(self, soil: SoilWater, matrix: Defects) -> None:
        self._domains, self._parts = soil.domains, list[Any]()
        for one in soil.domains:
            if one.flow and one.curves:
                own = Defects(one.medium, soil.builder.layout, one.curves, one.flow, soil.outside, {}, True)
                _, *places = np.intersect1d(matrix.edge_keys(), own.edge_keys(), return_indices=True)
                self._parts.append((own, *places))

    def _each(self, indicator: Array, find: Callable[[Defects, Array], Any]) -> list[Any]:
        found = []
        for defects, shared, own in self._parts:
            found.append(find(defects, values := np.zeros(len(defects.flow.drop), indicator.dtype)))
            indicator[shared] += values[own]
        return found

    def added_to(self, defect: Defect, nodal: Nodal, span: float, indicator: Array) -> Defect:
        for more in self._each(indicator, lambda defects, values: defects.of(nodal, span, values)):
            defect = Defect(defect.water + more.water, defect.outflow + more.outflow, defect.flow)
        return defect

    def add_indicator(self, nodal: Nodal, before: Array, span: float, indicator: Array) -> None:
        self._each(indicator, lambda defects, values: defects.add_indicator(nodal, before, span, values))

    def at_matrix(self, values: Array) -> Array:
        """Moves what the owned rows of other pore domains have to the matrix's."""
        for one in self._domains:
            values[: len(one.rows)] += values[one.rows]
            values[one.rows] = 0.0
        return values
