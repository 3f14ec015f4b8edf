"""The solute that comes in at the top and the bottom of a project's column."""

from typing import Any

import numpy as np

from rootfem.errors import InputError
from rootfem.hydrus.conditions import Rates, split
from rootfem.hydrus.document import Document
from rootfem.hydrus.project import Project
from rootfem.hydrus.records import UNMARKED
from rootfem.hydrus.solutes import solute_names
from rootfem.tabular import NONE

_OUTLETS = ("free-drainage", "seepage-face", "deep-drainage", "drains", "sealed")


def concentrations(
    project: Project, side: str, boundary: dict[str, Any], rates: Rates, case: Document
) -> dict[str, Any]:
    """The further entries of a boundary."""
    if not (given := project.transport):
        return {}
    end = side[:3].title()
    code, names, kind = given[f"k{end}Ch"], solute_names(project), boundary["type"]
    if code <= 0 and (kind in _OUTLETS or boundary.get("inflow") == 0):
        return {}
    if code == 0 and kind != "atmosphere":
        return {"concentration": dict.fromkeys(names, "soil")}
    pulse = given["tPulse"] - project["tInit"]
    if project["AtmBC"] and project.selector.version > UNMARKED:
        pulse = np.inf
    rates, found = split(rates, np.array([pulse])), {}
    during = rates["time"] - np.diff(rates["time"], prepend=0) / 2 < pulse
    for k, name in enumerate(names, 1):
        values = rates[f"c{end}{k}"] if project.has_records else np.full(len(during), given[f"c{end}{k}"])
        if values.min() < 0:
            file = project.atmosphere if project.has_records else project.selector
            raise InputError(str(file.path), f"c{end} must not be negative, but is {values.min():g}.")
        if project.has_records and values[~during].any():
            project.notices.append(f"c{end} of ATMOSPH.IN ends at tPulse, {given['tPulse']:g}, as in HYDRUS.")
        if (values := values * during).any() or code > 0:
            found[name] = case.steps(f"{side}_{name}", name, rates["time"], values, NONE)
        if code <= 0 and kind == "atmosphere" and "evaporation" in rates:
            _doubt_light_rain(project, rates, values)
    return {"held_concentration" if code > 0 else "concentration": found} if found else {}


def _doubt_light_rain(project: Project, rates: Rates, values: Any) -> None:
    brought = values * rates["rain"] * np.diff(rates["time"], prepend=0)
    if (light := brought[rates["rain"] <= rates["evaporation"]].sum()) > 0.01 * brought.sum():
        project.notices.append(
            f"{light / brought.sum():.0%} of a solute comes with rain that is less than the evaporation. It "
            "enters the soil here. HYDRUS lets solute in only with a net infiltration."
        )
