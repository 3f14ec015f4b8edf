"""The solute that comes in at the ends of a project's column, and that its roots take.

- A kTopSolute or kBotSolute of 1 is a `held_concentration`, and −1 is a `concentration`. 0 is one of `"soil"`
  at the bottom, and the same as −1 at the top.
- Their values in time are SolTop, SolBot and tPulse, or cTop and cBot of ATMOSPH.IN. tPulse ends those of
  ATMOSPH.IN too if lVariabBC is off, or the file has no version line.
- cRootMax is the `passive_uptake`, and SPot, rKM, cMin, OmegaS and lOmegaW are the `active_uptake`, towards
  which passive uptake counts. With ATMOSPH.IN, the column cBot then takes SPot's place, and no solute enters
  at the bottom.
- Solute reduction becomes `salinity`: an `osmotic_head` if it is additive, or else `c50` or a `threshold`.

Water that leaves through the top evaporates, and leaves its solute behind as in HYDRUS. Rain always brings
its solute here, while HYDRUS lets it in only when rain exceeds evaporation; a notice gives the share where
that matters.
"""

from typing import Any

import numpy as np

from rootfem.errors import InputError
from rootfem.hydrus.conditions import Rates, split
from rootfem.hydrus.document import Document
from rootfem.hydrus.project import Project
from rootfem.hydrus.records import UNMARKED
from rootfem.hydrus.solutes import solute_names
from rootfem.tabular import NONE, SPEED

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
    if code == 0 and side == "bottom":  # at the top, HYDRUS takes 0 as -1
        return {"concentration": dict.fromkeys(names, "soil")}
    pulse = given["tPulse"] - project["tInit"]
    if project["AtmBC"] and project.selector.version > UNMARKED:
        pulse = np.inf
    rates, found = split(rates, np.array([pulse])), {}
    during = rates["time"] - np.diff(rates["time"], prepend=0) / 2 < pulse
    for k, name in enumerate(names, 1):
        values = rates[f"c{end}{k}"] if project.has_records else np.full(len(during), given[f"c{end}{k}"])
        if side == "bottom" and _demand_is_recorded(project):
            values = np.zeros(len(values))
        if values.min() < 0:
            file = project.atmosphere if project.has_records else project.selector
            raise InputError(str(file.path), f"c{end} must not be negative, but is {values.min():g}.")
        if project.has_records and values[~during].any():
            project.notices.append(f"c{end} of ATMOSPH.IN ends at tPulse, {given['tPulse']:g}, as in HYDRUS.")
        if (values := values * during).any() or code > 0:
            found[name] = case.steps(f"{side}_{name}", name, rates["time"], values, NONE)
        if code <= 0 and kind == "atmosphere" and "evaporation" in rates:
            _warn_if_rain_is_light(project, rates, values)
    entries: dict[str, Any] = {"held_concentration" if code > 0 else "concentration": found} if found else {}
    # Unless its concentration is held, no solute leaves through HYDRUS's top.
    return entries | ({"evaporates": True} if (side, kind) == ("top", "head") and code <= 0 else {})


def _demand_is_recorded(project: Project) -> bool:
    """With active uptake, the column cBot of ATMOSPH.IN replaces SPot, and nothing comes in at the bottom."""
    return project.has_records and project["SPot"] is not None


def root_uptake(project: Project, rates: Rates, case: Document, number: int) -> dict[str, Any]:
    """The entries of a solute for its passive and active uptake."""
    most = project[f"cRootMax{number}"] or 0
    entries: dict[str, Any] = {"passive_uptake": most} if most > 0 else {}
    demands = (
        rates["cBot1"] if _demand_is_recorded(project) else np.full(len(rates["time"]), project["SPot"] or 0)
    )
    if demands.max() <= 0:
        return entries
    options = {"min_concentration": max(project["cMin"] or 0, 0), "includes_passive": most > 0}
    options |= {
        "compensation": project["OmegaS"] < 1 and max(project["OmegaS"], 1e-6),
        "water_stress": project["lOmegaW"],
    }
    rate = case.steps("active_uptake", "max_rate", rates["time"], demands.clip(0), SPEED)
    active = {"max_rate": rate, "half_saturation": max(project["rKM"], 1e-12)}
    return entries | {"active_uptake": active | {key: value for key, value in options.items() if value}}


def _warn_if_rain_is_light(project: Project, rates: Rates, values: Any) -> None:
    brought = values * rates["rain"] * np.diff(rates["time"], prepend=0)
    if (light := brought[rates["rain"] <= rates["evaporation"]].sum()) > 0.01 * brought.sum():
        project.notices.append(
            f"{light / brought.sum():.0%} of a solute comes with rain that is less than the evaporation. It "
            "enters the soil here. HYDRUS lets solute in only with a net infiltration."
        )
