"""The soil column of a project: its layers and its initial state.

- iModel 0 becomes `van-genuchten`, and iModel 2, 4 and 5 become `brooks-corey`, `kosugi` and `durner`.
- iModel 3, and iModel 1 with Qa = thr, Qk = ths and Kk = Ks, become `van-genuchten` with an `air_entry` of −2
  cm, or the one that Qm implies. Any other iModel 1 is `modified-van-genuchten`.
- iModel 6 adds `immobile` water, and iModel 8 `macropores`, with qTop as the top's `macropore_share`. Both
  start in equilibrium with the soil's law. With iModel 8, initial water contents are taken as the matrix's.
- iHyst 1 to 3 and Kappa become `hysteresis`, with AlfaW, thsW, and for iHyst 2 KsW. As in HYDRUS, thm counts
  only with iModel 1 and iHyst 1 or 2, and iHyst 3 has l = 0.5.
- CosAlpha from 0 to 1 becomes an `inclination`. With lWat off, the flow is held between the two ends' initial
  heads.
- Layers meet halfway between nodes of different materials. Axz, Bxz and Dxz are folded into each layer's
  parameters, and each change starts a layer.
- Initial heads or water contents stay as they are. In layered, oversaturated or residual soil, water contents
  become the heads that hold them. Heads are kept above −10⁷ cm.
- The end and the outputs count from tInit. If ATMOSPH.IN ends early, so does the run. Observation nodes
  become probes named `node_N`.

Hysteresis loops close here, as only HYDRUS's iHyst 3 makes them, and a notice says so. With iHyst 3, trapped
air lowers K by a rule of Lenhard's that depends on how dry each place has been. The wetting curve gets the Ks
that this rule gives after wetting from half saturation, or from dry if Kappa is 1. In four columns under
cycles of rain, drainage was within 2.4% of a separate finite-volume solution with the whole rule.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rootfem.errors import InputError
from rootfem.hydrus.document import Document
from rootfem.hydrus.project import Project
from rootfem.physics.soils import laws as soils
from rootfem.physics.soils.hysteresis import Hysteretic, starting_curve
from rootfem.physics.soils.modified_van_genuchten import ModifiedVanGenuchten
from rootfem.physics.soils.structure import Macropores, StillWater
from rootfem.tabular import LENGTH, NONE, Array

MAX_LAYERS = 1000
OVEN_DRY = -1e7
"""In cm. Projects often give far lower heads to mean no limit."""

_LAWS = {
    "van-genuchten": soils.VanGenuchten,
    "modified-van-genuchten": ModifiedVanGenuchten,
    "brooks-corey": soils.BrooksCorey,
    "kosugi": soils.Kosugi,
    "durner": soils.Durner,
}

_MODIFIED = (("theta_a", "Qa", min, "thr"), ("theta_m", "Qm", max, "ths"), ("theta_k", "Qk", min, "ths"))


@dataclass(frozen=True)
class Layer:
    material: int
    nodes: slice
    bottom: float
    entries: dict[str, Any]
    soil: Any
    """The law at time 0, in the project's units. None of these laws has a unit built in."""

    @property
    def wettest(self) -> float:
        return float(self.soil.water_content(0.0))


def read_layers(project: Project) -> list[Layer]:
    """Runs of nodes with one material and scaling. Layers meet halfway between two nodes."""
    nodes = project.nodes
    kinds = np.column_stack([nodes[name] for name in ("Mat", "Axz", "Bxz", "Dxz")])
    starts = [0, *(np.flatnonzero(np.any(kinds[1:] != kinds[:-1], axis=1)) + 1).tolist()]
    if len(starts) > MAX_LAYERS:
        raise project.profile.error(
            f"materials and scaling factors make more than {MAX_LAYERS} layers.", "NumNP"
        )
    layers = []
    for start, stop in zip(starts, [*starts[1:], len(kinds)], strict=True):
        material = int(nodes["Mat"][start])
        given = project.materials[material - 1]
        try:
            law, parameters = _law(project, given, *kinds[start, 1:].tolist())
            soil = _LAWS[law](**parameters)
            parameters |= _structure(project, given, *kinds[start, 1:].tolist())
            if project["iHyst"]:
                parameters["hysteresis"] = wetting = _wetting(project, given, *kinds[start, 1:].tolist())
                soil = starting_curve(Hysteretic(soil, **wetting))
        except (InputError, OverflowError) as error:
            cause = f"line {given['line']}: in material {material}, {str(error).replace(':', '', 1)}"
            raise InputError(str(project.selector.path), cause) from None
        # Nodes that the file leaves out take the material above them.
        skipped = nodes["node"][stop] - nodes["node"][stop - 1] if stop < len(kinds) else 1
        above, below = nodes["depth"][stop - 1], nodes["depth"][min(stop, len(kinds) - 1)]
        bottom = below - (below - above) / skipped / 2
        layers.append(Layer(material, slice(start, stop), bottom, {"law": law, **parameters}, soil))
    return layers


def _law(
    project: Project, given: dict[str, float], head: float, conductivity: float, content: float
) -> tuple[str, dict[str, Any]]:
    """A material's law, with the factors that scale its head, conductivity and water content folded in."""
    model, alfa, n = project["iModel"], given["Alfa"], given["n"]
    if alfa <= 0:
        raise InputError("Alfa", f"must be greater than 0, not {alfa:g}.")
    span = given["ths"] - given["thr"]
    contents = {"theta_r": given["thr"], "theta_s": given["thr"] + content * span}
    flow = {"Ks": given["Ks"] * conductivity, "l": given["l"]}
    if model == 2:
        return "brooks-corey", contents | {"air_entry": -head / alfa, "pore_index": n} | flow
    if model == 4:
        return "kosugi", contents | {"median_head": -head * alfa, "sigma": n} | flow
    shape = {"alpha": alfa / head, "n": n}
    if model == 5:
        second = {"alpha2": given["Alfa2"] / head, "n2": given["n2"], "w2": given["w2"]}
        return "durner", contents | shape | second | flow
    if model == 3:
        shape["air_entry"] = -2 * head / project.units.factor(LENGTH)
    if model == 1 and not project["iHyst"] and is_modified(given):
        scaled = {
            key: given["thr"] + content * (bound(given[name], given[limit]) - given["thr"])
            for key, name, bound, limit in _MODIFIED
        }
        measured = {"K_k": min(given["Kk"], given["Ks"]) * conductivity}
        if given["Qk"] >= given["ths"]:  # HYDRUS's K then jumps from Kk to Ks at saturation
            scaled["theta_k"] -= 1e-4 * content * span * (given["Kk"] < given["Ks"])
        return "modified-van-genuchten", contents | shape | flow | scaled | measured
    if project["iHyst"] == 3:  # Lenhard's routines have Mualem's exponent built in, and no air entry
        flow["l"] = 0.5
    elif model == 1 and given["Qm"] > given["ths"] and span > 0 and n > 1:
        excess = ((given["Qm"] - given["thr"]) / span) ** (n / (n - 1)) - 1
        shape["air_entry"] = -head / alfa * excess ** (1 / n)
    return "van-genuchten", contents | shape | flow


def _structure(
    project: Project, given: dict[str, float], head: float, conductivity: float, content: float
) -> dict[str, Any]:
    """The entry `immobile` or `macropores`, if the model has one."""
    if project["iModel"] == 6 and given["thsIm"] > given["thrIm"]:
        still = {"theta_r": given["thrIm"], "theta_s": given["thsIm"], "rate": given["Omega"]}
        StillWater(**still)
        return {"immobile": still}
    if project["iModel"] != 8 or not given["W"]:
        return {}
    law = {"theta_r": given["thrFr"], "theta_s": given["thrFr"] + content * (given["thsFr"] - given["thrFr"])}
    law |= {
        "alpha": given["AlfaFr"] / head,
        "n": given["nFr"],
        "Ks": given["KsFr"] * conductivity,
        "l": given["lFr"],
    }
    walls = {key: given[key] for key in ("beta", "gamma", "a", "Ka")}
    if not given["beta"] * given["gamma"]:
        walls = {"exchange": 0.0}
    Macropores(fraction=given["W"], law=soils.VanGenuchten(**law), **walls)
    return {"macropores": {"fraction": given["W"], **law, **walls}}


def is_modified(given: dict[str, float]) -> bool:
    """Whether a material of iModel 1 is more than van Genuchten's law with an air entry."""
    return given["Qa"] < given["thr"] or given["Qk"] < given["ths"] or given["Kk"] < given["Ks"]


def _wetting(
    project: Project, given: dict[str, float], head: float, conductivity: float, content: float
) -> dict[str, Any]:
    """The entry `hysteresis`. Only iHyst 2 uses KsW."""
    wetting: dict[str, Any] = {"alpha": given["AlfaW"] / head}
    if given["thsW"] != given["ths"]:
        wetting["theta_s"] = given["thr"] + content * (given["thsW"] - given["thr"])
    if project["iHyst"] == 2 and given["KsW"] != given["Ks"]:
        wetting["Ks"] = given["KsW"] * conductivity
    if project["iHyst"] == 3 and given["thr"] < given["thsW"] < given["ths"]:
        wetting["Ks"] = (
            given["Ks"] * conductivity * _past_trapped_air(given, 0.0 if project["Kappa"] > 0 else 0.5)
        )
        project.notices.append(
            "With iHyst 3, trapped air lowers K. The wetting curve has the Ks that HYDRUS gives a soil "
            "that is wetted from dry or half dry, which comes close to that."
        )
    return wetting | {"start": "wetting" if project["Kappa"] > 0 else "drying"}


def _past_trapped_air(given: dict[str, float], driest: float) -> float:
    """K/Ks at a head of 0 after wetting from the saturation `driest`, as in HYDRUS's routines by Lenhard.

    Land's rule gives the share of each refilled pore size that traps air, and Mualem's integral omits it.
    """
    most, m = (given["ths"] - given["thsW"]) / (given["ths"] - given["thr"]), 1 - 1 / given["n"]
    share = 1 / (1 + (1 / most - 1) * (1 - driest))
    return (1 - share * (1 - driest)) ** 0.5 * (1 - share * (1 - driest ** (1 / m)) ** m) ** 2


def initial_heads(project: Project, layers: list[Layer]) -> Array:
    """The head at each node, found from its own layer's curve where the project gives water contents."""
    cm = project.units.factor(LENGTH)
    if not project["InitCond"]:
        return np.maximum(project.nodes["h"], OVEN_DRY / cm)
    heads = []
    for layer in layers:
        contents, soil = project.nodes["h"][layer.nodes], layer.soil
        if still := layer.entries.get("immobile"):  # HYDRUS shares the water out as at saturation
            contents = contents * layer.wettest / (layer.wettest + still["theta_s"])
        if not (driest := layer.entries["theta_r"]) <= contents.min() <= contents.max() <= 1:
            worst = np.argmin(contents) if contents.min() < driest else np.argmax(contents)
            raise InputError(
                str(project.profile.path),
                f"line {project.nodes['line'][layer.nodes][worst]}: InitCond says that h is a water content, "
                f"but {contents[worst]:g} is not between thr of material {layer.material} and 1.",
            )
        wet, dry = (np.full(len(contents), np.log(suction / cm)) for suction in (1e-9, -OVEN_DRY))
        for _ in range(60):  # bisection on the logarithm of suction
            middle = (wet + dry) / 2
            with np.errstate(all="ignore"):
                too_wet = soil.water_content(-np.exp(middle)) > contents
            wet, dry = np.where(too_wet, middle, wet), np.where(too_wet, dry, middle)
        heads.append(
            np.where(contents >= layer.wettest - 1e-12, layer.entries.get("air_entry", 0.0), -np.exp(wet))
        )
    return np.concatenate(heads)


def keeps_water_contents(project: Project, layers: list[Layer], heads: Array) -> bool:
    """Whether initial water contents can be written as they are.

    Water content jumps where layers meet, so there only heads can be joined from node to node.
    """
    return (
        len(layers) == 1
        and project["iModel"] < 6
        and project.nodes["h"].max() <= layers[0].wettest + 1e-12
        and heads.min() * project.units.factor(LENGTH) > OVEN_DRY / 2
    )


def write_column(project: Project, layers: list[Layer], heads: Array, case: Document) -> None:
    depths = project.nodes["depth"]
    leaning = {"inclination": np.degrees(np.arccos(project["CosAlpha"]))} if project["CosAlpha"] < 1 else {}
    case.section("[domain]", {"shape": "column", "depth": depths[-1], **leaning})
    if project["iHyst"] in (1, 2):
        project.notices.append(
            "Scanning curves close their loops here, which HYDRUS's (iHyst 1 and 2) do not."
        )
    if len(layers) == 1:
        case.section("[soil]", layers[0].entries)
    else:
        for layer in layers:
            case.section("[[soil]]", {"bottom": layer.bottom, **layer.entries}, f"material {layer.material}")

    key, values, dimension, comment = "head", heads, LENGTH, ""
    if project["InitCond"] and keeps_water_contents(project, layers, heads):
        key, values, dimension = "water_content", project.nodes["h"], NONE
    elif project["InitCond"]:
        comment = "the heads that hold the project's water contents"
    value = (
        values[0] if np.ptp(values) == 0 else case.line("initial", key, "depth", depths, values, dimension)
    )
    case.section("[initial]", {key: value} | ({} if project["lWat"] else {"hold_flow": True}), comment)
