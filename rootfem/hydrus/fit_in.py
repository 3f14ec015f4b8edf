"""What FIT.IN says: the soil parameters to fit, with their limits, and the measurements with their weights.

The layout is that of block J in the HYDRUS-1D 4 manual, and of the inverse examples that come with it.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rootfem.hydrus.project import Project
from rootfem.hydrus.records import Records
from rootfem.hydrus.transport_in import OF_SOIL, REACTIONS
from rootfem.tabular import Array


@dataclass
class FitIn:
    starts: list[dict[str, float]] = field(default_factory=list)
    """For each material, the values of all its parameters."""
    limits: list[dict[str, tuple[float, float]]] = field(default_factory=list)
    """For each material, the least and the greatest value of those that are fitted. 0 means no limit."""
    data: dict[str, Array] = field(default_factory=dict)
    """The columns HO (a time, head or depth), FO (the value), iType, iPos, Weight, and each row's sigma."""
    solutes: dict[int, tuple[dict[str, float], dict[str, tuple[float, float]]]] = field(default_factory=dict)
    """The same two for the first solute, by the material's index."""
    ties: dict[str, Any] = field(default_factory=dict)
    """The flags that tie the wetting curve to the drying one."""
    others: list[str] = field(default_factory=list)
    """The other processes whose parameters are fitted."""


def read_fit_in(project: Project) -> FitIn:
    file, found = Records(project.selector.path.parent, "FIT.IN", project.selector.version), FitIn()
    for what in ("NCase", "a title", "a title"):
        file.text(what)
    sizes = file.headed("NOBB# MIT# iWeight#")
    if sizes["NOBB"] < 1:
        raise file.error("there are no measurements (NOBB).")
    if sizes["iWeight"] not in (0, 1, 2):
        raise file.error(f"iWeight must be 0, 1 or 2, not {sizes['iWeight']}.")
    flags = file.headed("lWatF? lChemF? NMat#", "lTempF?")
    if flags["NMat"] != project["NMat"]:
        raise file.error(f"NMat is {flags['NMat']}, but SELECTOR.IN has {project['NMat']} materials.")
    if flags["lWatF"] and file.headed("iModel# iHyst#") != {
        name: project[name] for name in ("iModel", "iHyst")
    }:
        raise file.error("the hydraulic model is not that of SELECTOR.IN.")
    if flags["lWatF"] and project["iHyst"]:
        found.ties = file.headed("iQSame# lAw2Ad? lKSame?")
    count = file.headed("NS#")["NS"] if flags["lChemF"] else 0

    for _ in range(flags["NMat"] if flags["lWatF"] else 0):
        starts, limits = _estimates(file, project.parameters)
        found.starts.append(starts)
        found.limits.append(limits)
    if count == 1 and project.transport:  # with more, the order of solutes and materials is not documented
        for material in range(flags["NMat"]):
            found.solutes[material] = _estimates(file, f"{OF_SOIL} DifW DifG {REACTIONS}")
    left = {"solute": flags["lChemF"] and not found.solutes, "heat": flags.get("lTempF")}
    found.others = [what for what, is_left in left.items() if is_left]
    # Their records are passed over: a heading and four rows for each material, and perhaps for each solute.
    while found.others and not (file.peek() or "").upper().startswith("HO"):
        file.text("the heading HO(N) of the measurements")

    file.text()
    rows = [file.row("HO FO iType# iPos# Weight") for _ in range(sizes["NOBB"])]
    found.data = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    with np.errstate(divide="ignore"):
        found.data["sigma"] = 1 / np.abs(found.data["Weight"] * _of_sets(found.data, sizes["iWeight"]))
    return found


def _estimates(file: Records, names: str) -> tuple[dict[str, float], dict[str, tuple[float, float]]]:
    starts, fitted, least, most = file.headed(names), file.row(names), file.row(names), file.row(names)
    return starts, {name: (least[name], most[name]) for name in starts if fitted[name]}


def _of_sets(data: dict[str, Array], weighting: int) -> Array:
    """The factor by which HYDRUS multiplies each row's weight, and so its residual.

    Each type is a set, but retention points (5) count with the water contents (2). Of the sizes of a set's n
    values, weighting 1 takes the least mean of any set over this mean, and weighting 2 takes 1 / (√n s.d.).
    """
    sets, factors = np.where(data["iType"] == 5, 2, data["iType"]), np.ones(len(data["FO"]))
    sizes = {kind: np.abs(data["FO"][sets == kind]) for kind in np.unique(sets)}
    for kind, own in sizes.items():
        if weighting == 1 and own.any():
            factors[sets == kind] = min(other.mean() for other in sizes.values() if other.any()) / own.mean()
        elif weighting == 2 and np.ptp(own):
            factors[sets == kind] = 1 / (np.sqrt(len(own)) * own.std())
    return factors
