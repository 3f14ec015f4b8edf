"""How far the mesh resolves each solute."""

from collections.abc import Iterator

import numpy as np

from rootfem.processes.solutes.output import SoluteOutput
from rootfem.processes.solutes.transport import SoluteTransport
from rootfem.scheme.resolution import Resolution
from rootfem.tabular import Array


class SoluteResolution(Resolution):
    """Each node counts by its water, and so does each pore domain at a node."""

    quantity, _level = "concentrations", 0.98

    def __init__(self, transport: SoluteTransport, output: SoluteOutput) -> None:
        self._species, self._output, self._fluxes = transport.species, output, transport.fluxes
        self._network = net = transport.fluxes.network
        super().__init__(list(self._species), "solute", net.layout, net.medium.domain.owned)
        self._ends, self._overlap = net.ends[:, : len(net.lengths)], net.overlap[: len(net.lengths)]

    def _fields(self) -> Iterator[tuple[Array, Array, Array]]:
        layout, rows, (first, second) = self._layout, self._network.by_domain, self._ends
        for one in self._species.values():
            lent = self._overlap * (one.c[first] - one.c[second])
            bend = layout.collect(
                np.bincount(first, lent, layout.size) - np.bincount(second, lent, layout.size)
            )
            water = rows(self._fluxes.water)
            shares, bends = water / water.sum(axis=0), rows(bend) / rows(self._network.volumes)
            yield (
                water.sum(axis=0),
                (shares * rows(one.c)).sum(axis=0),
                np.sqrt((shares * bends**2).sum(axis=0)),
            )

    def totals(self) -> list[dict[str, float]]:
        """With a floor for one that hardly moves."""
        found = (self._output.lines(one) for one in self._species.values())
        return [
            {".".join(path): value for path, value in lines.items()}
            | {"at the start": 1e-3 * one.first_stored}
            for lines, one in zip(found, self._species.values(), strict=True)
        ]
