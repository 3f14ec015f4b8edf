"""Makes the processes of a soil's structure from a model's arguments."""

from collections.abc import Mapping
from typing import Any

from rootfem.errors import InputError
from rootfem.geometry.domain import Domain
from rootfem.physics.soils.structure import Macropores, StillWater, in_regions
from rootfem.processes.base import Process
from rootfem.processes.pores.macropores import MacroporeFlow
from rootfem.processes.pores.still_water import StillWaterExchange


def pore_processes(
    domain: Domain, macropores: Any, still_water: Any, boundaries: Mapping[str, Any], **others: bool
) -> list[Process]:
    """`others` says whether the model has each of the arguments that are for one pore domain alone."""
    fast = in_regions("macropores", macropores, Macropores, domain.regions)
    still = in_regions("still_water", still_water, StillWater, domain.regions)
    for name, kind in boundaries.items():
        if getattr(kind, "macropore_share", None) and not fast:
            raise InputError(f"boundaries.{name}.macropore_share", "needs a soil that has macropores.")
    for name in (name for name, given in others.items() if given and (fast or still)):
        raise InputError(
            name, f"is for one pore domain, and cannot go with {'macropores' if fast else 'still water'}."
        )
    return [*[MacroporeFlow(fast)] * bool(fast), *[StillWaterExchange(still)] * bool(still)]
