"""The top and bottom of a project's column. HYDRUS counts fluxes upward, and rootfem into the soil.

- A constant head is that of the end node's initial state, and a variable one is ht or hB. With lHeadInt they
  are joined linearly from record to record, and are level before the first.
- A constant flux is −rTop at the top, with rRoot as the demand, and rBot at the bottom. A variable one is rB
  at the bottom, and |Prec| − |rSoil| at the top if lVariabBC is off.
- An atmospheric top has Prec, rSoil and rRoot as its weather, whatever their signs, and `min_head` =
  −|hCritA|, but no lower than −10⁷ cm. An hCritA of 0 during evaporation becomes −0.001 cm, with a notice.
  `max_ponding` is hCritS with WLayer, and otherwise 0.
- A top with KodTop 0 is a head of ht while rSoil is above 0, and else a flux of −Prec. With no head at any
  time, an upward flux that hCritA limits becomes an atmosphere, with a notice.
- lBCCycles repeats the records nCycles times, each cycle from the end of the last.
- Free drainage stays so, and a seepage face is at hSeep.
- lLay splits rSoil into evaporation and transpiration by exp(−Extinction × LAI), with rRoot as LAI. With it,
  lInterc takes Braden's interception from the rain and the transpiration. Its constant is read as mm a day.
- DailyVar gives hourly means of the daily cycle. SinusVar gives twelve steps of rain in each record, which
  keeps its shape if tMax cuts it short.
- lIrrig gives irrigation of rate × duration, a `lag` after it is triggered at that observation node.
  It lasts its
  whole duration and adds to the rain. HYDRUS 4.17 is reported to replace the rain, and to stop at the next
  record of ATMOSPH.IN.
- lSnow without heat changes nothing, since HYDRUS then takes all of Prec as rain.

lInterc, lIrrig, lBCCycles, lHeadInt and a top that switches have not been compared with a HYDRUS run.
"""

from typing import Any

import numpy as np

from rootfem.errors import InputError
from rootfem.hydrus import heat, outlets
from rootfem.hydrus.column import OVEN_DRY
from rootfem.hydrus.document import Document
from rootfem.hydrus.meteo import intercept, read_meteo
from rootfem.hydrus.project import Project
from rootfem.hydrus.records import MAX_COUNT
from rootfem.tabular import LENGTH, NONE, SPEED, TIME, Array

Rates = dict[str, Array]
"""The records with "rain", "evaporation" and "transpiration" added. "time" counts from tInit."""


def read_rates(project: Project) -> Rates:
    rates = dict(project.records)
    rates["time"] = rates["tAtm"] - project["tInit"]
    if not project["TopInf"]:
        return rates | {"transpiration": np.full(len(rates["time"]), abs(project["rRoot"] or 0.0))}
    soil, plants = rates["rSoil"], rates["rRoot"]
    if project["lLay"]:  # rSoil is then evapotranspiration, and rRoot the leaf area index
        plants = -soil * np.expm1(-max(project["Extinction"], 0.1) * np.maximum(plants, 0))
        soil = soil - plants
    rates |= {"rain": np.abs(rates["Prec"]), "evaporation": np.abs(soil), "transpiration": np.abs(plants)}
    if project["lInterc"] and not project["lMeteo"]:
        rates |= _intercepted(project, rates)
    if project["lMeteo"]:
        meteo = read_meteo(project)
        rates = split(rates, ends := meteo.pop("time"))
        rows = np.searchsorted(ends, rates["time"] - np.diff(rates["time"], prepend=0) / 2)
        rates |= {name: values[rows] for name, values in meteo.items()}
    for flag, spread in (("SinusVar", _spread_rain), ("DailyVar", _spread_demand)):
        if project[flag]:
            if project["KodTop"] >= 0:
                raise project.atmosphere.unsupported("variation within a record at this kind of top", flag)
            rates = spread(project, rates)
    return rates


def _intercepted(project: Project, rates: Rates) -> Rates:
    """Its constant is in mm a day for each unit of leaf area, whatever the project's units."""
    if not project["lLay"]:
        raise project.atmosphere.unsupported("interception without a leaf area index", "lInterc")
    leaves = np.maximum(rates["rRoot"], 0)
    capacity = project["aInterception"] * leaves * 0.1 * project.day / project.units.factor(LENGTH)
    cover = -np.expm1(-max(project["Extinction"], 0.1) * leaves)
    project.notices.append(
        "Interception (lInterc) is already taken from the rain and the transpiration. Its constant is read "
        "as mm a day."
    )
    return intercept(rates["rain"], rates["transpiration"], capacity, cover)


def split(rates: Rates, times: Array) -> Rates:
    """The same records, cut at `times` as well."""
    old = rates["time"]
    times = times[(times > 1e-9 * old[-1]) & (times < old[-1])]
    after = np.searchsorted(old, times)
    apart = np.minimum(old[after] - times, np.abs(times - old[np.maximum(after - 1, 0)])) > 1e-9 * old[-1]
    ends = np.union1d(old, times[apart])
    return {name: values[np.searchsorted(old, ends)] for name, values in rates.items()} | {"time": ends}


def _means(integral: Any, ends: Array) -> Array:
    edges = np.append(0.0, ends)
    return np.maximum(np.diff(integral(edges)) / np.diff(edges), 0)


def _check_size(project: Project, rows: float, flag: str) -> None:
    if rows > MAX_COUNT:
        raise project.atmosphere.error(f"{flag} would make more than {MAX_COUNT:,} rows of weather.", flag)


def _whole_ends(project: Project) -> Array:
    return np.append(project.records["tAtm"][:-1], project["last_tAtm"]) - project["tInit"]


def _spread_rain(project: Project, rates: Rates) -> Rates:
    """Rain follows 1 - cos over each whole record, even if tMax cuts the last one short."""
    edges, wet = np.append(0.0, _whole_ends(project)), np.flatnonzero(project.records["Prec"])
    _check_size(project, len(edges) + 11 * len(wet), "SinusVar")
    rates = split(
        rates, np.interp((wet[:, None] + np.arange(1, 12) / 12).ravel(), np.arange(len(edges)), edges)
    )
    phase = np.interp(rates["time"], edges, np.arange(len(edges)))
    project.notices.append("Sinusoidal rain (SinusVar) is written as 12 steps in each record.")
    return rates | {"rain": rates["rain"] * _means(lambda x: x - np.sin(2 * np.pi * x) / (2 * np.pi), phase)}


def _spread_demand(project: Project, rates: Rates) -> Rates:
    """Demand is 0.24 of the record's rate by night, and -2.75 cos 2πt of it between dawn and dusk."""
    day = project.day
    dawn, dusk, start = 0.264, 0.736, project["tInit"] * day % 1
    hours = (start + rates["time"][-1] * day) * 24
    _check_size(project, len(rates["time"]) + hours, "DailyVar")

    def within_day(time: Any) -> Array:
        light = np.clip(time, dawn, dusk)
        return 0.24 * (time - light + dawn) - 2.75 / (2 * np.pi) * (
            np.sin(2 * np.pi * light) - np.sin(2 * np.pi * dawn)
        )

    def integral(time: Array) -> Array:
        return (start + time) // 1 * within_day(1.0) + within_day((start + time) % 1)

    rates = split(rates, (np.arange(hours) / 24 - start) / day)
    factor = _means(integral, rates["time"] * day)
    project.notices.append("The daily cycle of demand (DailyVar) is written as hourly steps.")
    return rates | {name: rates[name] * factor for name in ("evaporation", "transpiration")}


def read_top(
    project: Project, rates: Rates, head: float, with_roots: bool, case: Document
) -> tuple[dict[str, Any], bool]:
    """The top boundary, and whether a [weather] was written for it, which also holds the roots' demand."""
    if not project["lWat"]:
        return {"type": "head", "head": head}, False
    code, ends = project["KodTop"], rates["time"]
    atmospheric = project["TopInf"] and code < 0 and project["AtmBC"]
    if project["WLayer"] and not atmospheric:
        raise project.selector.unsupported("a surface layer without an atmospheric top", "WLayer")
    if not project["TopInf"]:
        if code != -1 and code <= 0:
            raise project.selector.error("KodTop must be 1 or -1 where the top is constant.", "KodTop")
        if code < 0 and project["rTop"] and project["BotInf"]:
            project.notices.append(
                "The top keeps its constant flux (rTop). Beside a variable bottom, HYDRUS 4.08 lets no water "
                "through it, which seems to be a bug."
            )
        if code < 0 < project["rTop"] and project.transport:
            return _evaporating(project, 0.0, project["rTop"]), False
        top = {"type": "head", "head": head} if code > 0 else {"type": "flux", "inflow": -project["rTop"]}
        return top, False

    inflow = rates["rain"] - rates["evaporation"]
    if code == 0:  # rSoil then says which condition holds, and Prec is a flux with its sign
        codes, inflow = np.trunc(rates["rSoil"]), -rates["Prec"]
        if codes.max() > 0 >= codes.min():
            return _switching(project, rates, codes, case), False
        code = int(codes.max() > 0)
        if np.any((codes == -1) & (inflow < 0) & (rates["hCritA"] != 0)):
            atmospheric = True
            rates = rates | {"rain": np.maximum(inflow, 0), "evaporation": np.maximum(-inflow, 0)}
            project.notices.append(
                "The variable flux at the top (KodTop 0) is written as weather, so that hCritA limits it."
            )
            if inflow.max() > min(material["Ks"] for material in project.materials):
                project.leave_out(
                    "That HYDRUS forces in an inflow above Ks is left out: here it may run off."
                )
    if atmospheric:
        names = {"rain": "rain", "potential_evaporation": "evaporation"}
        names |= {"potential_transpiration": "transpiration"} if with_roots else {}
        weather = case.table(
            "weather", {"time": (ends, TIME)} | {k: (rates[n], SPEED) for k, n in names.items()}
        )
        if not np.allclose(np.diff(ends), ends[0], rtol=0.01, atol=0):
            weather["uneven"] = True
        split_by_leaves = f"; split by leaf area index, with extinction {project['Extinction']}" * bool(
            project["lLay"] and not project["lMeteo"]
        )
        weather |= heat.air(project, case)
        case.section(
            "[weather]", weather, f"each row holds over the interval that ends at its time{split_by_leaves}"
        )
        ponding = max(project["hCritS"], 0.0) if project["WLayer"] else 0.0
        top = {"type": "atmosphere", "min_head": _min_head(project, rates, case), "max_ponding": ponding}
    elif code > 0:
        top = {"type": "head", "head": _heads(project, "top", rates, "ht", case)}
    elif project.transport and inflow.min() < 0:
        parts = ("rain", inflow), ("potential_evaporation", -inflow)
        top = _evaporating(project, *(case.steps(key, key, ends, rate.clip(0), SPEED) for key, rate in parts))
    else:
        top = {"type": "flux", "inflow": case.steps("top", "inflow", ends, inflow, SPEED)}
    return top, atmospheric


def _switching(project: Project, rates: Rates, codes: Array, case: Document) -> dict[str, Any]:
    inflow, ends = -rates["Prec"] * (codes <= 0), rates["time"]
    if np.any((codes == -1) & (inflow < 0) & (rates["hCritA"] != 0)):
        project.leave_out("The limit hCritA on the upward flux of a top that also holds a head is left out.")
    top = {"type": "head", "head": _heads(project, "top", rates, "ht", case)}
    top["holds"] = case.steps("top_holds", "holds", ends, 1.0 * (codes > 0), NONE)
    return top | ({"inflow": case.steps("top_inflow", "inflow", ends, inflow, SPEED)} if inflow.any() else {})


def _evaporating(project: Project, rain: Any, evaporation: Any) -> dict[str, Any]:
    project.notices.append(
        "The upward flux at the top is written as evaporation, which leaves solutes behind."
    )
    driest = OVEN_DRY / project.units.factor(LENGTH)
    return {"type": "atmosphere", "rain": rain, "potential_evaporation": evaporation, "min_head": driest}


def _min_head(project: Project, rates: Rates, case: Document) -> Any:
    """hCritA has no sign, and matters only while there is evaporation."""
    cm, drying = case.units.factor(LENGTH), np.flatnonzero(rates["evaporation"] > rates["rain"])
    if not drying.size:
        return max(-np.abs(rates["hCritA"]).max() or -15000 / cm, OVEN_DRY / cm)
    nearest = drying[np.minimum(np.searchsorted(drying, np.arange(len(rates["time"]))), len(drying) - 1)]
    limits = -np.abs(rates["hCritA"][nearest])
    if not limits.all():
        project.notices.append(
            "hCritA is 0, so only a saturated surface evaporates. -15000 cm is a usual min_head."
        )
    return case.steps(
        "min_head", "min_head", rates["time"], np.clip(limits, OVEN_DRY / cm, -1e-3 / cm), LENGTH
    )


def _heads(project: Project, side: str, rates: Rates, name: str, case: Document) -> Any:
    if rates[name].min() * case.units.factor(LENGTH) < OVEN_DRY:
        raise InputError(
            str(project.atmosphere.path), f"{name} is {rates[name].min():g}: drier than an oven."
        )
    if not project["lHeadInt"]:
        return case.steps(side, "head", rates["time"], rates[name], LENGTH)
    times, heads = _whole_ends(project), project.records[name]
    if earlier := project["earlier"]:
        times, heads = np.append(earlier["tAtm"] - project["tInit"], times), np.append(earlier[name], heads)
    if np.ptp(heads) == 0:
        return heads[0]
    project.notices.append(
        f"{name} is joined linearly from record to record (lHeadInt), and is level before the first."
    )
    points = np.append(0.0, times[times > 0])
    line = case.line(side, "head", "time", points, np.interp(points, times, heads), LENGTH)
    return line | {"interpolation": "linear"}


def write_irrigation(project: Project, case: Document) -> None:
    """Irrigation that the head at an observation node triggers."""
    file, number, duration = project.selector, project["IrrigNode"], project["IrrigDuration"]
    lag = {"lag": project["IrrigLag"]} if project["IrrigLag"] > 0 else {}
    if not 1 <= number <= project["NObs"]:
        cause = f"irrigation is triggered at observation node {number}, but there are {project['NObs']}."
        raise file.error(cause, "IrrigNode")
    if duration <= 0 or not project["IrrigRate"]:
        raise file.error("triggered irrigation needs a rate and a duration above 0.", "IrrigRate")
    trigger = {"probe": f"node_{project['observed'][number - 1]}", "head": project["IrrigHead"]}
    amount = abs(project["IrrigRate"]) * duration
    case.section(
        "[irrigation]",
        {"trigger": trigger, "amount": amount, "duration": duration, "min_interval": duration, **lag},
    )
    project.notices.append(
        "Triggered irrigation (lIrrig) lasts its whole duration, and adds to the rain. HYDRUS 4.17 is "
        "reported to replace the rain, and to stop at the next record of ATMOSPH.IN, so it may give less."
    )


def read_bottom(project: Project, rates: Rates, head: float, case: Document) -> dict[str, Any]:
    code = project["KodBot"]
    bottom: dict[str, Any]
    if project["CosAlpha"] < 1 and (project["qGWLF"] or project["qDrain"]):
        raise project.selector.unsupported("drainage to groundwater in a column that leans", "CosAlpha")
    if not project["lWat"]:
        bottom = {"type": "head", "head": head}
    elif project["FreeD"] and not project["CosAlpha"]:
        bottom = {"type": "sealed"}
    elif project["SeepF"]:
        bottom = {
            "type": "seepage-face",
            "head": max(project["hSeep"] or 0.0, OVEN_DRY / case.units.factor(LENGTH)),
        }
    elif project["FreeD"]:
        bottom = {"type": "free-drainage"}
    elif project["qGWLF"]:
        bottom = outlets.deep_drainage(project, head)
    elif project["qDrain"] and code < 0:
        bottom = outlets.drains(project)
    elif project["BotInf"] and code >= 0:
        bottom = {"type": "head", "head": _heads(project, "bottom", rates, "hB", case)}
    elif project["BotInf"]:
        bottom = {"type": "flux", "inflow": case.steps("bottom", "inflow", rates["time"], rates["rB"], SPEED)}
    elif code > 0:
        bottom = {"type": "head", "head": head}
    elif code == -1:
        bottom = {"type": "flux", "inflow": project["rBot"]}
    else:
        raise project.selector.error("KodBot must be 1 or -1 where the bottom is constant.", "KodBot")
    return bottom
