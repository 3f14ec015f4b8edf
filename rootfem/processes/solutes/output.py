"""What a run reports of its solutes. Amounts are concentration × volume."""

from typing import Any

import numpy as np

from rootfem.physics.solutes.amounts import kilograms_per_hectare
from rootfem.processes.solutes.species import OWN_LINES, Species
from rootfem.processes.solutes.transport import SoluteTransport
from rootfem.scheme.accounts import Account
from rootfem.scheme.probes import Probes
from rootfem.solve.native.library import library
from rootfem.tabular import NONE, Amount, Array, Quantities, per_time

_GAINS = ("production", "applied")


class SoluteOutput:
    def __init__(self, dissolved: SoluteTransport, probes: Probes) -> None:
        self._dissolved, self._probes, self._network = dissolved, probes, dissolved.fluxes.network
        self._domain, self._sum = self._network.medium.domain, self._network.layout.sum
        self._lines = {name: self._gather(one) for name, one in dissolved.species.items()}

    def _gather(self, one: Species) -> tuple[list[tuple[str, ...]], Array]:
        """The paths of a solute's lines, and the matrix that sums them from its totals."""
        accounts: list[Any] = self._dissolved.fluxes.system.accounts
        places: list[Any] = [_paths_of(account) for account in accounts]
        places += [[("outflow", name)] for name in one.inflows.holds] + [[(line,)] for line in OWN_LINES]
        paths: list[tuple[str, ...]] = [("outflow", name) for name in self._domain.boundaries]
        paths = list(dict.fromkeys(paths + [path for listed in places for path in listed]))
        if not one.given.applications:
            paths.remove(("applied",))
        signs = [
            [(path in listed) * (-1.0 if path[0] in _GAINS else 1.0) for listed in places] for path in paths
        ]
        return [("solutes", one.name, *path) for path in paths], np.array(signs)

    def lines(self, one: Species) -> dict[tuple[str, ...], float]:
        """The balance so far."""
        paths, signs = self._lines[one.name]
        *totals, stored = self._sum([*signs.dot(one.totals).tolist(), one.stored().sum()])
        lines = {path: total + 0.0 for path, total in zip(paths, totals, strict=True)}
        return lines | {("solutes", one.name, "storage_change"): stored - one.first_stored}

    def row(self, time: float) -> Quantities:
        row, amount = self._at_probes(), Amount(self._domain.amount)
        library().list_present_ports(self._dissolved.fluxes.c)
        for one in self._dissolved.species.values():
            row |= {path: (value, amount) for path, value in self.lines(one).items()}
            one.inflows.take(0, time)
            library().rate_ports(one.pointer)
            paths, signs = self._lines[one.name]
            for path, rate in zip(paths, self._sum(signs.dot(one.rates)).tolist(), strict=True):
                if path[2] != "applied":
                    row[(*path[:-1], f"{path[-1]}_rate")] = rate + 0.0, per_time(amount)
        return row

    def summary(self) -> Quantities:
        found, amount = self._at_probes(), self._domain.amount
        for chain in self._dissolved.chains:
            for one in chain.members:
                lines = self.lines(one)
                found |= {path: (value, amount) for path, value in lines.items()}
                left, exchanged = self._sum([one.totals.sum(), one.pointer.exchanged])
                missing = abs(left + lines["solutes", one.name, "storage_change"])
                own: dict[str, tuple[Any, Any]] = {
                    "initial_storage": (one.first_stored, amount),
                    "balance_error": (missing / max(exchanged, one.first_stored, 1e-300), NONE),
                    "min_concentration": (one.extremes()[0], NONE),
                    "max_concentration": (one.extremes()[1], NONE),
                    "steps": (chain.steps, NONE),
                }
                if one.given.unit is not None:
                    own["unit"] = one.given.unit, NONE
                if (mass := kilograms_per_hectare(one.given.unit)) and self._domain.plan_area:
                    own["to_kg_per_ha"] = mass / self._domain.plan_area, (-amount[0], 0)
                found |= {("solutes", one.name, key): pair for key, pair in own.items()}
        return found

    def _at_probes(self) -> Quantities:
        found: Quantities = {}
        for name, at_nodes in self.concentrations().items() if self._probes.names else ():
            values = self._probes.interpolate(at_nodes)
            found |= {("probes", probe, name): (value, NONE) for probe, value in values.items()}
        return found

    def concentrations(self) -> dict[str, Array]:
        """At the medium's nodes. Where a soil lacks a pore domain, that shows the matrix's."""
        found = {}
        for name, one in self._dissolved.species.items():
            found[name] = matrix = one.at_nodes()
            for pores in self._network.domains[1:]:
                found[f"{name}_in_{pores.name}"] = np.where(pores.present, one.at_nodes(pores.name), matrix)
        return found

    def fields(self) -> dict[str, Array]:
        """The same, and for a solute that is not all in the flowing water, the amount per volume of soil."""
        fields, net = self.concentrations(), self._network
        for name, one in self._dissolved.species.items():
            if one.sorbs or one.has_stores or net.links:
                amounts = net.by_domain(one.stored()).sum(axis=0)
                fields[f"{name}.total"] = amounts / net.medium.volume[: len(amounts)]
        return fields


def _paths_of(account: Account) -> list[tuple[str, ...]]:
    """The lines that an account of the water counts towards."""
    further: list[tuple[str, ...]] = [(account.solute_line,)] if account.solute_line else []
    further += [account.line] * (account.line[-1:] == (account.place,))
    if account.on_boundary:
        return [("outflow", account.place), *further]
    return further or ([] if account.solutes == "EVAPORATES" else [account.path])
