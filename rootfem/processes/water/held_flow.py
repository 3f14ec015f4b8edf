"""Keeps the heads, and so the flow, as they are at the start."""

import numpy as np

from rootfem.errors import warn
from rootfem.processes.base import Process, RunState, SoilWater
from rootfem.scheme.accounts import Account
from rootfem.solve.switches import Fixed
from rootfem.tabular import Quantities

HELD_FLOW = Account("held_flow", "Taken to hold the flow", solutes="EVAPORATES")
"""The water that must be taken from the soil, or given to it, to keep its heads."""


class HeldFlow(Process):
    """It comes after all that add conditions."""

    def attach(self, soil: SoilWater) -> None:
        rows = soil.builder.layout.own("soil")[~soil.outside.held]
        soil.builder.conditions.append(Fixed(rows, lambda stage: soil.start[rows], HELD_FLOW))

    def summary(self, run: RunState) -> Quantities:
        ledger = run.stepper.ledger
        totals = np.abs(ledger.totals[ledger.accounts])
        made = totals[ledger.index[HELD_FLOW]]
        if made > 0.01 * totals.max() and made > 1e-9 * run.stepper.system.volume:
            warn(
                f"The flow that is held is not steady: {made / totals.max():.0%} of it arises or vanishes in "
                "the soil, as `held_flow`, which dilutes or concentrates the solutes."
            )
        return {}
