"""The inverse solution of a project, as [observations] and [fit]. What cannot be carried over is named.

The soil starts from FIT.IN's initial estimates.

- A soil parameter that is fitted is a key of `[fit]`, which the layers of one material share through `also`.
  So is a solute's parameter, with one solute and one material.
- Its limits are `min` and `max`. For a limit of 0, which is none, a wide one stands in, such as a factor of
  100 on Alfa and 1000 on Ks.
- Types 0 and 3, at positions 1 and 2, are `outflow.top` and `outflow.bottom`, and their rates. At the bottom
  the sign changes.
- Types 1 and 2 are the `head` and the `water_content` at that observation node. Type 2 at position 0 or −N is
  the mean of the column, or of subregion N, which ends halfway between nodes.
- Types 12 and 13 are the same at a depth and a print time, if the top of the profile is at x = 0. Types 4 and
  14 are the first solute's concentration, likewise, or with heat and no solute the temperature.
- Types 5 and 6 are the material's `measured` points, with a `fit_sigma`.
- `sigma` is in proportion to 1 / weight, since HYDRUS multiplies each residual by its weight.

iWeight 1 divides the weights of each type by the mean size of its values, and iWeight 2 by √count times the
standard deviation of those sizes. Type 5 counts with type 2. Only the ratios matter, so all sigmas are scaled
by a power of ten, to about 3% of the values of the commonest type. A conductivity's sigma is turned into one
of log10 K, which weighs small misses alike.

If FIT.IN is missing, cannot be read or leaves nothing to fit, a notice says why, and the case is the direct
run. Rows of weight 0 are dropped. MIT is not used, since the search is another.
"""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from rootfem.case.overrides import lookup
from rootfem.errors import InputError
from rootfem.hydrus.column import Layer, initial_heads, keeps_water_contents, read_layers
from rootfem.hydrus.document import Document
from rootfem.hydrus.fit_in import FitIn, read_fit_in
from rootfem.hydrus.project import Project
from rootfem.hydrus.solutes import solute_bounds, solute_names
from rootfem.tabular import CELSIUS, LENGTH, NONE, SPEED, TIME, Array, Dimension

_KEYS = {"thr": "theta_r", "ths": "theta_s", "Alfa": "alpha", "Alfa2": "alpha2"}
_KEYS |= {"Qm": "theta_m", "Qa": "theta_a", "Qk": "theta_k", "Kk": "K_k"}
_KEYS |= {"thsW": "hysteresis.theta_s", "AlfaW": "hysteresis.alpha", "KsW": "hysteresis.Ks"}
_KEYS |= {"thrIm": "immobile.theta_r", "thsIm": "immobile.theta_s", "Omega": "immobile.rate"}
_KEYS_OF_MODEL = {2: {"Alfa": "air_entry", "n": "pore_index"}, 4: {"Alfa": "median_head", "n": "sigma"}}
_CURVES = {5: "water_contents", 6: "conductivities"}
_OTHER_TYPES = {
    4: "concentration or temperature",
    7: "prior alpha",
    8: "prior n",
    9: "prior thr",
    10: "prior ths",
    11: "prior Ks",
    14: "concentration",
    15: "sorbed concentration",
}


def read_inverse(project: Project) -> FitIn | None:
    """FIT.IN, whose initial estimates become the project's. If it is of no use, the direct run still is."""
    if not project["lInverse"]:
        return None
    given = project.materials
    try:
        found = read_fit_in(project)
        if found.starts:
            project.materials = [old | new for old, new in zip(given, found.starts, strict=True)]
        if project.materials != given:
            _check_estimates(project)
            project.notices.append("The soil has FIT.IN's initial estimates, which are not SELECTOR.IN's.")
    except InputError as error:
        project.materials = given
        project.leave_out(f"The inverse solution (lInverse) is left out. {error}", matters=False)
        return None
    for material, (starts, _) in found.solutes.items():
        own = project.transport["solutes"][0][material]
        if any(own[name] != value for name, value in starts.items()):
            project.notices.append(f"The solute has FIT.IN's initial estimates in material {material + 1}.")
        own |= starts
    if any(found.ties.get(flag) for flag in ("lAw2Ad", "lKSame")) or found.ties.get("iQSame", 1) > 1:
        project.left_out_of_fit.append(
            "During a fit, the wetting curve's parameters are not tied to the drying one's."
        )
    for process in found.others:
        project.left_out_of_fit.append(f"The {process} parameters of FIT.IN are not fitted.")
    found.data["sigma"] *= _common_factor(found.data)
    return found


def _check_estimates(project: Project) -> None:
    try:
        read_layers(project)
    except InputError as error:
        raise InputError("FIT.IN", error.cause.partition(": ")[2]) from None


def _common_factor(data: dict[str, Array]) -> float:
    """Only the ratios of weights matter. This power of ten gives each sigma the size of a likely error."""
    used = np.isfinite(data["sigma"])
    if not used.any():
        return 1.0
    commonest = used & (data["iType"] == Counter(data["iType"][used].tolist()).most_common(1)[0][0])
    likely = 0.03 * np.abs(data["FO"][commonest]).mean() or 1.0
    return 10.0 ** round(np.log10(likely / np.median(data["sigma"][commonest])))


def _rows(found: FitIn) -> list[dict[str, Any]]:
    columns = (values.tolist() for values in found.data.values())
    return [dict(zip(found.data, row, strict=True)) for row in zip(*columns, strict=True)]


def _leave_out(project: Project, rows: list[dict[str, Any]]) -> None:
    """One notice for each kind of row."""

    def kind(row: dict[str, Any]) -> str:
        if row["iType"] in _OTHER_TYPES:
            return f"{_OTHER_TYPES[row['iType']]} (type {row['iType']})"
        if not row["Weight"]:
            return "weight 0"
        return (
            f"type {row['iType']} at position {row['iPos']}, whose type, place or value is not possible here"
        )

    for what, count in Counter(map(kind, rows)).items():
        said = project.notices if what == "weight 0" else project.left_out_of_fit
        said.append(f"FIT.IN's data of {what}: {count} left out.")


def with_points(project: Project, found: FitIn, layers: list[Layer]) -> list[Layer]:
    """The layers, with the points of retention and conductivity in the first of each unscaled material."""
    points: dict[tuple[int, int], list[dict[str, Any]]] = defaultdict(list)
    homes = {layer.material: k for k, layer in reversed(list(enumerate(layers))) if _unscaled(project, layer)}
    unused: list[dict[str, Any]] = []
    for row in (row for row in _rows(found) if row["iType"] in _CURVES):
        possible = 0 <= row["FO"] <= 1 if row["iType"] == 5 else row["FO"] > 0
        known = possible and row["Weight"] and row["iPos"] in homes
        (points[homes[row["iPos"]], row["iType"]] if known else unused).append(row)
    _leave_out(project, unused)

    layers = list(layers)
    for (k, kind), rows in points.items():
        heads, values, sigma = (np.array([row[name] for row in rows]) for name in ("HO", "FO", "sigma"))
        if kind == 6:
            sigma = sigma / (values * np.log(10))  # of log10 K, to first order
        table = {
            "heads": list(-np.abs(heads)),
            _CURVES[kind]: list(values),
            "fit_sigma": _rounded(sigma).tolist(),
        }
        measured = [*layers[k].entries.get("measured", []), table]
        layers[k] = replace(layers[k], entries=layers[k].entries | {"measured": measured})
    return layers


def _rounded(values: Array) -> Array:
    return np.array([float(f"{value:.4g}") for value in values])


def _unscaled(project: Project, layer: Layer) -> bool:
    return all(project.nodes[name][layer.nodes][0] == 1 for name in ("Axz", "Bxz", "Dxz"))


def write_inverse(project: Project, found: FitIn, layers: list[Layer], case: Document) -> None:
    observed = _write_observations(project, found, case)
    bounds: dict[str, Any] = {}
    for material, limits in enumerate(found.limits, 1):
        for name, given in limits.items():
            bounds |= _bounds(project, layers, material, name, given)
    for index, (_, limits) in found.solutes.items():
        bounds |= solute_bounds(project, layers, index, limits)
    if not (observed and bounds):
        lacking = "no parameter to fit" if observed else "no measurement in time"
        project.left_out_of_fit.append(
            f"There is no [fit] table, since FIT.IN has {lacking} that can be carried over."
        )
        project.left_out |= dict.fromkeys(project.left_out_of_fit, False)
        return
    case.section("[fit]", bounds, "for `rootfem fit`; where FIT.IN has no limit, a wide one stands in")
    if project["InitCond"] and not keeps_water_contents(project, layers, initial_heads(project, layers)):
        project.left_out_of_fit.append(
            "The initial heads are those of the starting soil, and stay so during a fit."
        )
    if project["iModel"] == 1 and any(layer.entries["law"] == "van-genuchten" for layer in layers):
        project.left_out_of_fit.append(
            "During a fit, Qa, Qk and Kk follow thr, ths and Ks, and the air entry stays."
        )
    project.left_out |= dict.fromkeys(project.left_out_of_fit, True)


def _write_observations(project: Project, found: FitIn, case: Document) -> bool:
    sets: dict[tuple[str, str, Dimension], list[dict[str, float]]] = defaultdict(list)
    unused = []
    for row in (row for row in _rows(found) if row["iType"] not in _CURVES):
        if row["Weight"] and (known := _observation(project, row)):
            sets[known[0]].append(known[1] | {"sigma": row["sigma"]})
        else:
            unused.append(row)
    _leave_out(project, unused)

    for (name, quantity, dimension), rows in sets.items():
        columns = {key: np.array([row[key] for row in rows]) for key in rows[0]}
        times, values, sigma = columns.pop("time"), columns.pop("value"), _rounded(columns.pop("sigma"))
        table = {"time": (times - project["tInit"], TIME)} | {
            key: (at, LENGTH) for key, at in columns.items()
        }
        table[quantity.partition("concentration.")[1][:-1] or quantity] = values, dimension
        entries: dict[str, Any] = {"quantity": quantity}
        if np.ptp(sigma):
            table["sigma"] = sigma, dimension
        else:
            entries["sigma"] = sigma[0]
        case.section(
            f"[observations.{name}]",
            case.table(f"measured_{name}", table) | entries,
            "sigma keeps the ratios of HYDRUS's weights, and is no measured error",
        )
    return bool(sets)


def _observation(
    project: Project, row: dict[str, Any]
) -> tuple[tuple[str, str, Dimension], dict[str, float]] | None:
    """A row's set, as its name, quantity and dimension, and its columns there. None if it has no place."""
    kind, position, nodes = row["iType"], row["iPos"], project.nodes
    own = {"time": row["HO"], "value": row["FO"]}
    if kind in (0, 3) and position in (1, 2):
        side, upward = ("top", 1) if position == 1 else ("bottom", -1)
        rate, dimension = ("_rate", SPEED) if kind == 3 else ("", LENGTH)
        flow = f"{side}_outflow{rate}", f"outflow.{side}{rate}", dimension
        return flow, own | {"value": upward * row["FO"]}
    if kind in (4, 14) and project.transport:
        state = "concentrations", f"concentration.{solute_names(project)[0]}", NONE
        own["value"] = max(row["FO"], 0.0)
    elif kind in (4, 14) and project.thermal and not project["lChem"]:
        state = "temperatures", "temperature", CELSIUS
    elif kind in (1, 12):
        state = "heads", "head", LENGTH
    elif kind in (2, 13) and 0 <= row["FO"] <= 1:
        state = "water_contents", "water_content", NONE
    else:
        return None
    if kind >= 12:  # a profile at a print time; only below a top at x = 0 is its depth beyond doubt
        if (
            1 <= position <= len(project["TPrint"])
            and nodes["x"][0] == 0
            and abs(row["HO"]) <= -nodes["x"][-1]
        ):
            return state, own | {"time": project["TPrint"][position - 1], "depth": abs(row["HO"])}
    elif 1 <= position <= len(project["observed"]):
        depth = np.interp(project["observed"][position - 1], nodes["node"], nodes["depth"])
        return state, own | {"depth": float(depth)}
    elif kind == 2 and position <= 0:  # the mean of the whole column, or of a subregion
        within = np.flatnonzero((nodes["Lay"] == -position) | (position == 0))
        if within.size and np.ptp(within) == within.size - 1:
            edges = np.r_[0, (nodes["depth"][1:] + nodes["depth"][:-1]) / 2, nodes["depth"][-1]]
            span = {"top": edges[within[0]], "bottom": edges[within[-1] + 1]}
            return ("mean_water_contents", *state[1:]), own | span
    return None


def _bounds(
    project: Project, layers: list[Layer], material: int, name: str, given: tuple[float, float]
) -> dict[str, Any]:
    """The entry of [fit] for one parameter of a material, if it can have one."""
    key = (_KEYS | _KEYS_OF_MODEL.get(project["iModel"], {})).get(name, name)
    own = {count: layer for count, layer in enumerate(layers, 1) if layer.material == material}
    fault = ""
    if not own:
        fault = "no node has that material"
    elif not all(_unscaled(project, layer) for layer in own.values()):
        fault = "that material is scaled by Axz, Bxz or Dxz"
    elif not all(lookup(layer.entries, key) is not None for layer in own.values()):
        fault = "the case has no such parameter"
    if fault:
        project.left_out_of_fit.append(f"{name} of material {material} is not fitted, since {fault}.")
        return {}

    values = project.materials[material - 1]
    start, (least, most) = values[name], _widest(key, name, values)
    low = given[0] if given[0] > 0 or (given[0] and name == "l") else least
    high = given[1] if given[1] and given[1] > low else most
    if not low <= start <= high or low == high:
        project.notices.append(f"{name} of material {material} starts outside its limits, which are widened.")
        low, high = min(low, least), max(high, most)
    if key == "air_entry":
        low, high = -1 / low, -1 / high
    elif key == "median_head":
        low, high = -high, -low
    first, *others = (f"soil.{count}.{key}" if len(layers) > 1 else f"soil.{key}" for count in own)
    entry: dict[str, Any] = {"min": low, "max": high}
    entry |= {"log": False} if name == "thr" and low else {}
    return {f'"{first}"': entry | ({"also": others} if others else {})}


def _widest(key: str, name: str, values: dict[str, float]) -> tuple[float, float]:
    """Limits around the initial estimate, for where FIT.IN has none."""
    start, between = values[name], (values["thr"] + values["ths"]) / 2
    exponent = min(1.01, start), max(10, 2 * start)
    known = {
        "theta_r": (0, between),
        "theta_s": (between, 1),
        "n": exponent,
        "n2": exponent,
        "pore_index": (start / 10, start * 10),
        "sigma": (start / 10, start * 10),
        "Ks": (start / 1000, start * 1000),
        "l": (min(-5, start), max(10, start)),
        "w2": (0, 1),
        "immobile.theta_r": (0, (start + values.get("thsIm", 0)) / 2),
        "immobile.theta_s": ((start + values.get("thrIm", 0)) / 2, max(start, 1 - values["ths"])),
        "theta_a": (min(start, -0.1), values["thr"]),
        "theta_m": (values["ths"], max(start, 1)),
        "theta_k": (min(start, between), values["ths"]),
        "K_k": (start / 1000, values["Ks"]),
        "hysteresis.theta_s": (min(start, between), values["ths"]),
        "hysteresis.Ks": (start / 1000, values["Ks"]),
    }
    return known.get(key, (start / 100, start * 100))
