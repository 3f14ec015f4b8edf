"""A project's solutes. One that cannot be carried over is named, and then all are left out.

They are named `solute`, or `solute_1` and so on. Values that differ by material become lists by layer.

- Bulk.d., Ks, Nu and Beta become the `bulk_density`, and `Kd` or a `freundlich` or `langmuir` law. A density
  in another unit than g/cm³ is scaled by powers of 1000, and Ks inversely.
- DisperL, DifW and lTort become `dispersivity`, `diffusion` and `tortuosity`. Conc, with lInitM, gives
  `initial`.
- Frac, ThImob and Alfa become `immobile_water` if ThImob is above 0, or else `kinetic_sites`. With iModel 6,
  Alfa is the `exchange_rate`, and Frac the share of the sites that the flowing water touches.
- SConc is `initial_immobile` or `initial_kinetic`. With lInitM or lInitEq, the stores start in equilibrium.
- SnkL1, SnkS1 and their primed likes become `decay` and `decay_sorbed`. The primed share feeds the next
  solute, in its flowing water.
- SnkL0 and SnkS0 become `production_dissolved` and `production_sorbed`.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from rootfem.errors import InputError
from rootfem.hydrus.column import Layer
from rootfem.hydrus.document import Document
from rootfem.hydrus.project import Project
from rootfem.tabular import NONE, Array

_OTHERS = {
    "iBacter": "the attachment of particles (iBacter)",
    "lDualNEq": "kinetic sites within two-domain transport (lDualNEq)",
    "lWatDep": "reactions that depend on the water content (lWatDep)",
    "warms": "reactions that depend on the temperature (lTDep)",
}
_FITTED = {
    "DisperL": ("dispersivity",),
    "DifW": ("diffusion",),
    "Kd": ("Kd", "sorption.Kf", "sorption.capacity"),
    "Beta": ("sorption.exponent",),
    "Nu": ("sorption.affinity",),
    "Frac": ("kinetic_sites.fraction", "immobile_water.sorption_fraction"),
    "ThImob": ("immobile_water.water_content",),
    "Alfa": ("kinetic_sites.rate", "immobile_water.rate", "exchange_rate"),
    "SnkL0": ("production_dissolved",),
    **dict.fromkeys(["SnkL1", "SnkL1'"], ("decay",)),
    **dict.fromkeys(["SnkS1", "SnkS1'"], ("decay_sorbed",)),
}


def solute_names(project: Project) -> list[str]:
    count = project.transport["NS"]
    return ["solute"] if count == 1 else [f"solute_{k}" for k in range(1, count + 1)]


def _obstacle(project: Project) -> str | None:
    given = project.transport
    if project["lHP1"]:
        return "geochemistry (lHP1)"
    for flag, what in _OTHERS.items():
        if given.get(flag):
            return what
    if given["kTopCh"] not in (-1, 0, 1) or given["kBotCh"] not in (-1, 0, 1):
        return "a volatile solute" if given["kTopCh"] == -2 else "this type of boundary (kTopCh, kBotCh)"
    for own in (own for solute in given["solutes"] for own in solute):
        if own["Henry"]:
            return "a volatile solute (Henry)"
        for name, value in own.items():
            if (
                value < 0
                or (name == "Frac" and value > 1)
                or (name == "Beta" and own["Kd"] and not 0.1 <= value <= 5)
            ):
                return f"a {name} of {value:g}"
    if min(project.nodes[f"Conc{k + 1}"].min() for k in range(given["NS"])) < 0:
        return "a negative initial concentration"
    return None


def choose_solutes(project: Project) -> None:
    """Empty `project.transport` if the solutes cannot come along, unless the project stands on them."""
    if project.transport and (obstacle := _obstacle(project)):
        for flag, why in (
            (project["lSolRed"], "salinity stress needs them"),
            (not project["lWat"], "water flow is off"),
        ):
            if flag:
                cause = f"the solutes cannot be imported, for {obstacle}, and {why}."
                raise InputError(str(project.selector.path), cause)
        project.transport = {}
        project.leave_out(f"Solute transport (lChem) is left out, for {obstacle}.")
    if not (project["lWat"] or project.transport or project.thermal):
        raise project.selector.error(
            "water flow (lWat) is off, and there is no solute or heat, so nothing is imported.", "lWat"
        )


def _mass_scale(project: Project) -> float:
    """HYDRUS takes the bulk density in any unit that suits Ks. This power of 1000 brings it to g/cm³."""
    most = max(own["Bulk"] for own in project.transport["solutes"][0])
    return 1000.0 ** math.ceil(math.log(most / 5, 1000)) if most else 1.0


def with_densities(project: Project, layers: list[Layer]) -> list[Layer]:
    if not project.transport:
        return layers
    densities = [own["Bulk"] / _mass_scale(project) for own in project.transport["solutes"][0]]

    def more(layer: Layer) -> dict[str, Any]:
        density, own = densities[layer.material - 1], project.transport["solutes"][0][layer.material - 1]
        found: dict[str, Any] = {"bulk_density": density} if density else {}
        if still := layer.entries.get("immobile"):
            found["immobile"] = still | {"sorption_fraction": 1 - own["Frac"]}
        return found

    return [replace(one, entries=one.entries | more(one)) for one in layers]


def _is_linear(own: dict[str, float]) -> bool:
    return not own["Nu"] and abs(own["Beta"] - 1) <= 1e-3


def _entries(project: Project, own: dict[str, float], curved: bool) -> dict[str, Any]:
    """Those of one material, but for `diffusion`. `curved` says that sorption is nonlinear in any."""
    strength = own["Kd"] * _mass_scale(project) * bool(own["Bulk"])
    entries: dict[str, Any] = {"dispersivity": own["DisperL"]}
    if not curved:
        entries["Kd"] = strength
    elif own["Nu"]:
        shape = {"capacity": strength / own["Nu"], "affinity": own["Nu"], "exponent": own["Beta"]}
        entries["sorption"] = {"law": "langmuir", **shape}
    else:
        entries["sorption"] = {
            "law": "freundlich",
            "Kf": strength,
            "exponent": own["Beta"] if strength else 1,
        }
    slow = 1 - own["Frac"]
    if own["SnkS0"] * own["Bulk"] * slow and not (strength or own["ThImob"]):
        project.leave_out("The delay of production (SnkS0) on kinetic sites that sorb nothing is left out.")
    entries["kinetic_sites"] = {"fraction": slow * bool(strength and not own["ThImob"]), "rate": own["Alfa"]}
    entries["immobile_water"] = {
        "water_content": own["ThImob"],
        "rate": own["Alfa"],
        "sorption_fraction": slow,
    }
    if project["iModel"] == 6:
        del entries["kinetic_sites"], entries["immobile_water"]
        entries["exchange_rate"] = own["Alfa"]
    return entries | {
        "decay": own["SnkL1"] + own["SnkL1'"],
        "decay_sorbed": own["SnkS1"] + own["SnkS1'"],
        "production_sorbed": own["SnkS0"] * own["Bulk"],
        "production_dissolved": own["SnkL0"],
    }


def _by_layer(project: Project, solute: list[dict[str, float]], layers: list[Layer]) -> dict[str, list[Any]]:
    """The keys that have any effect."""
    used = [solute[layer.material - 1] for layer in layers]
    curved = any(own["Kd"] and not _is_linear(own) for own in used)
    rows = [_entries(project, own, curved) for own in used]
    columns = {key: [row[key] for row in rows] for key in rows[0]}
    sorbs = curved or any(columns["Kd"])

    def matters(key: str, values: list[Any]) -> bool:
        if key == "decay_sorbed":
            return sorbs and any(values + columns["decay"])
        amounts = [next(iter(value.values())) if isinstance(value, dict) else value for value in values]
        return key in ("dispersivity", "exchange_rate") or any(amounts)

    return {key: values for key, values in columns.items() if matters(key, values)}


def _formed(project: Project, parent: dict[str, float], water: float) -> float:
    """The share of a parent's decay that feeds the next solute."""
    phases = [(water, parent["SnkL1"], parent["SnkL1'"])]
    phases.append((parent["Bulk"] * parent["Kd"], parent["SnkS1"], parent["SnkS1'"]))
    shares = {passed / (lost + passed) for size, lost, passed in phases if size * (lost + passed)}
    if max(shares, default=0) - min(shares, default=0) > 1e-6:
        project.leave_out(
            "That dissolved and sorbed solute feed the next one in different shares is left out. Their "
            "mean at the initial water content stands for both."
        )
    whole = sum(size * (lost + passed) for size, lost, passed in phases)
    return sum(size * passed for size, _, passed in phases) / whole if whole else 0.0


def _sorbed(own: dict[str, float], c: Array) -> Array:
    power = c ** (1 if _is_linear(own) else own["Beta"])
    return own["Kd"] * power / (1 + own["Nu"] * power)


def _dissolved(own: dict[str, float], theta: Array, totals: Array) -> Array:
    """The concentrations at which a volume of soil holds these amounts."""
    if _is_linear(own):
        return totals / (theta + own["Bulk"] * own["Kd"])
    high = totals / theta
    low = 1e-100 * high
    for _ in range(70):  # bisection on the logarithm
        middle = np.sqrt(low * high)
        over = theta * middle + own["Bulk"] * _sorbed(own, middle) > totals
        low, high = np.where(over, low, middle), np.where(over, middle, high)
    return high


def _initial(
    project: Project, number: int, layers: list[Layer], contents: list[Array], case: Document
) -> dict[str, Any]:
    """The entries for time 0. SConc has one only if its store is out of equilibrium somewhere."""
    given, nodes = project.transport, project.nodes
    values, stored = nodes[f"Conc{number}"].astype(float), nodes[f"SConc{number}"].clip(0)
    profiles = {"initial": values}
    for layer, theta in zip(layers, contents, strict=True):
        own, c = given["solutes"][number - 1][layer.material - 1], values[layer.nodes]
        if given.get("lInitM"):
            c[:] = _dissolved(own, theta, c)
        elif given.get("lInitEq"):
            continue
        elif own["ThImob"] or "immobile" in layer.entries:
            if not np.allclose(stored[layer.nodes], c, rtol=1e-3, atol=0):
                profiles["initial_immobile"] = stored
        elif (1 - own["Frac"]) * own["Kd"] * own["Bulk"] and not np.allclose(
            stored[layer.nodes], (1 - own["Frac"]) * _sorbed(own, c), rtol=1e-3, atol=0
        ):
            profiles["initial_kinetic"] = stored * _mass_scale(project)
    return {
        key: case.line(f"{key}_{number}", "concentration", "depth", nodes["depth"], own, NONE)
        if np.ptp(own)
        else own[0]
        for key, own in profiles.items()
    }


def _whole_content(layer: Layer, heads: Array) -> Array:
    theta = layer.soil.water_content(heads[layer.nodes])
    if still := layer.entries.get("immobile"):
        saturation = (theta - layer.entries["theta_r"]) / (layer.wettest - layer.entries["theta_r"])
        theta = theta + still["theta_r"] + (still["theta_s"] - still["theta_r"]) * saturation
    return theta


def write_solutes(
    project: Project,
    layers: list[Layer],
    heads: Array,
    uptake: Callable[[int], dict[str, Any]] | None,
    case: Document,
) -> None:
    """`uptake` gives the entries for the roots' uptake of the solute with that number."""
    if not (given := project.transport):
        return
    contents = [_whole_content(layer, heads) for layer in layers]
    wet = [(layer, max(float(theta.mean()), 1e-3)) for layer, theta in zip(layers, contents, strict=True)]
    mass, names = "".join(filter(str.isprintable, project["MUnit"]))[:20].strip(" -"), solute_names(project)
    for k, solute in enumerate(given["solutes"]):
        columns = _by_layer(project, solute, layers)
        if free := solute[0]["DifW"]:
            columns["diffusion"] = [free]
            if not given.get("lTort", True) or given.get("lMoldrup"):
                columns["tortuosity"] = ["moldrup" if given["lTort"] else "none"]
        entries: dict[str, Any] = {"unit": f"{mass}/{project.units.length}3"} if mass else {}
        entries |= _initial(project, k + 1, layers, contents, case)
        formed = [_formed(project, given["solutes"][k - 1][one.material - 1], w) for one, w in wet if k]
        if any(formed):
            entries["parent"] = names[k - 1]
            columns |= {"formation_fraction": formed} if min(formed) < 1 else {}
            if columns.keys() & {"kinetic_sites", "immobile_water"}:
                entries["forms_in_flowing_water"] = True
        for key, values in columns.items():
            entries[key] = values[0] if values.count(values[0]) == len(values) else values
        case.section(f"[solutes.{names[k]}]", entries | (uptake(k + 1) if uptake else {}))


def solute_bounds(
    project: Project, layers: list[Layer], material: int, limits: dict[str, tuple[float, float]]
) -> dict[str, Any]:
    """The entries of [fit] for the first solute, in the material of this index."""
    solute = project.transport["solutes"][0]
    own, entries = solute[material], {}
    present = {"diffusion": own["DifW"] or None}
    for entry, (value, *_) in _by_layer(project, solute, layers).items():
        present |= (
            {f"{entry}.{part}": value[part] for part in value} if isinstance(value, dict) else {entry: value}
        )
    for name, (low, high) in limits.items():
        key = next((key for key in _FITTED.get(name, ()) if present.get(key)), None)
        if key is None or len({layer.material for layer in layers}) > 1 or layers[0].material != material + 1:
            why = "it is 0 or has no key" if key is None else "the column has several materials"
            project.left_out_of_fit.append(
                f"The solute's {name} of material {material + 1} is not fitted, since {why}."
            )
            continue
        start: Any = present[key]
        if name == "Frac":
            low, high = 1 - min(high or 1, 1), 1 - low
        else:
            low, high = (
                (low or own[name] / 100) * start / own[name],
                (high or own[name] * 100) * start / own[name],
            )
        widest = {"Beta": (0.1, 5), "ThImob": (0, 0.89 * layers[0].wettest)}.get(name, (0, math.inf))
        low, high = max(min(low, start), widest[0]), min(max(high, start), widest[1])
        entries[f'"solutes.{solute_names(project)[0]}.{key}"'] = {"min": low, "max": high}
    return entries
