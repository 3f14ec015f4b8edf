"""The error that the steps leave in an equation's unknown."""

from typing import Any

import numpy as np
from mpi4py import MPI  # noqa: F401

# isort: split

from rootfem.solve.layout import Layout
from rootfem.solve.step import GAMMA
from rootfem.tabular import Array


class StepError:
    """Sets a step against the first-order one that keeps its first stage's rates, where the unknown changes.

    Each part of a mixed element is judged against its own range so far, or against `scale` if that is more.
    """

    def __init__(self, u: Any, layout: Layout, scale: float) -> None:
        space, self._layout, self._scale = u.function_space, layout, scale
        parts = range(space.num_sub_spaces) if u.ufl_element().is_mixed else ()
        groups = [np.ravel(space.sub(k).collapse()[1]) for k in parts] or [np.arange(layout.owned)]
        self._groups = [group[group < layout.owned] for group in groups]
        self.ranges = np.tile([np.inf, -np.inf], (len(groups), 1))
        """The least and the greatest value of each part so far."""

    def _widened(self, values: Array) -> Array:
        largest = self._layout.largest
        return np.array(
            [
                (-largest(-values[group].min(initial=low)), largest(values[group].max(initial=high)))
                for group, (low, high) in zip(self._groups, self.ranges, strict=True)
            ]
        )

    def accept(self, values: Array) -> None:
        self.ranges = self._widened(values)

    def of(self, start: Array, inner: Array, end: Array, weight: float) -> float:
        change, worst = end - start, 0.0
        errors = GAMMA / (1 - weight) * np.abs(change - (inner - start) / GAMMA)
        for group, (low, high) in zip(self._groups, self._widened(end), strict=True):
            motion = np.abs(change[group]) + errors[group]
            squares, moving = self._layout.sum([motion @ errors[group] ** 2, motion.sum()])
            scale = max(high - low, 0.01 * max(-low, high), self._scale)
            worst = max(worst, (squares / (moving + 1e-300)) ** 0.5 / scale)
        return worst
