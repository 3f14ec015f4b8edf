"""A project's heat (block E) and snow.

- B1, B2 and B3 become Chung and Horton's law, and Campbell's becomes a table. They and the solids' heat
  capacity are taken relative to Cw, so their units do not matter.
- There is one dispersivity, which is the mean over the depth.
- kTopT or kBotT above 0 holds the temperature. Below 0, it is that of the water that enters.
- A constant temperature with tAmpl becomes a wave, which is highest 13/24 of the way through tPeriod. With
  records, the wave is written as 24 points in each period.
- The soil does not freeze, as in HYDRUS. Take `frost = false` out of the case to let it.
- lSnow gives snow that falls as a mixture from −2 to 2 °C, and melts by SnowMF. Here the pack insulates the
  ground, lets rain through and does not sublimate, where HYDRUS's does the opposite of each. A notice says
  so. Snow has not been compared with a HYDRUS run.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from rootfem.errors import InputError
from rootfem.hydrus.column import Layer
from rootfem.hydrus.document import Document
from rootfem.hydrus.project import Project
from rootfem.hydrus.records import MAX_COUNT
from rootfem.physics.heat.conductivity import MOST
from rootfem.physics.heat.constants import WATER_CAPACITY
from rootfem.physics.heat.temperature import COLDEST, HOTTEST, out_of_range
from rootfem.tabular import CELSIUS, LENGTH, TIME, Array

_PEAK, _POINTS = 13 / 24, 24


def with_thermal(project: Project, layers: list[Layer]) -> list[Layer]:
    if not project.thermal:
        return layers
    return [replace(one, entries=one.entries | _thermal(project, one)) for one in layers]


def _thermal(project: Project, layer: Layer) -> dict[str, Any]:
    given, units = project.thermal[layer.material - 1], project.units
    if given["Cw"] <= 0:
        raise InputError(str(project.selector.path), f"line {given['line']}: Cw must be greater than 0.")
    scale, contents = WATER_CAPACITY / given["Cw"], np.linspace(0, layer.wettest, 41)
    if project["iCampbell"] == 1:
        values = _campbell(given, contents)
        law = {"law": "table", "water_contents": list(contents), "values": list(values)}
    else:
        to_si = scale * (units.factor(LENGTH) / 100) ** 2 / (project.day * 86400)
        b1, b2, b3 = values = np.array([given[name] * to_si for name in ("B1", "B2", "B3")])
        law = {"law": "chung-horton", "b1": b1, "b2": b2, "b3": b3}
    if not np.all(np.abs(values) <= MOST / 3):
        cause = f"the thermal conductivity, of about {np.abs(values).max():.3g} W/m/K, is that of no soil."
        raise InputError(str(project.selector.path), f"line {given['line']}: {cause}")
    solids = scale * (given["Cn"] * given["Qn"] + given["Co"] * given["Qo"]) / max(1 - layer.wettest, 0.01)
    return {"thermal_conductivity": law, "solid_heat_capacity": float(np.clip(solids, 1e4, 1e7))}


def _campbell(given: dict[str, float], contents: Array) -> Array:
    """Campbell's (1985) λ in W/(m K). B1 to B3 are then the shares of quartz, other minerals and clay."""
    solids, quartz, others, clay = (np.float64(given[name]) for name in ("Qn", "B1", "B2", "B3"))
    with np.errstate(all="ignore"):
        a = (0.57 + 1.73 * quartz + 0.93 * others) / (1 - 0.74 * quartz - 0.49 * others)
        a, dry, steep = (
            a - 2.8 * solids * (1 - solids),
            0.03 + 0.7 * solids**2,
            1 + 2.6 / max(clay, 0.005) ** 0.5,
        )
        return np.maximum(a + 2.8 * solids * contents - (a - dry) * np.exp(-((steep * contents) ** 4)), 0)


def _checked(file: Any, name: str, values: Any) -> Any:
    for value in (np.min(values), np.max(values)):
        if not COLDEST <= value <= HOTTEST:
            raise InputError(str(file.path), f"{name} {out_of_range(float(value), '')}")
    return values


def _given(project: Project, side: str) -> tuple[Array, Array, Array]:
    """The ends of the intervals, and the temperature and its amplitude over each."""
    end, records = side.title()[:3], project.records
    if project[f"{end}Inf"]:
        file, name, means = project.atmosphere, f"t{end}", records[f"t{end}"]
        ends, swings = records["tAtm"] - project["tInit"], records["Ampl"]
    else:
        file, name, means = project.selector, f"T{end}", np.array([project[f"T{end}"]])
        ends, swings = np.array([project["tMax"] - project["tInit"]]), np.array([project["tAmpl"]])
    swings = swings * (side == "top" and project["tPeriod"] > 0)
    _checked(file, name, np.r_[means - swings, means + swings])
    return ends, means, swings


def _steps(case: Document, name: str, ends: Array, values: Array) -> Any:
    written = case.steps(name, "temperature", ends, values, CELSIUS)
    return written | {"interpolation": "step"} if isinstance(written, dict) else written


def temperature(project: Project, side: str, case: Document) -> dict[str, Any]:
    """What a boundary says of heat."""
    if not project.thermal or not (code := project[f"k{side.title()[:3]}T"]):
        return {}
    ends, means, swings = _given(project, side)
    period, name = project["tPeriod"], f"{side}_temperature"
    value: Any
    if not swings.any():
        value = _steps(case, name, ends, means)
    elif not np.ptp(means) and not np.ptp(swings):
        peak = (period * (_PEAK + 0.5 * (swings[0] < 0)) - project["tInit"]) % period
        value = {
            "shape": "wave",
            "mean": means[0],
            "amplitude": abs(swings[0]),
            "period": period,
            "peak": peak,
        }
    else:
        if (count := ends[-1] / period * _POINTS) > MAX_COUNT:
            raise project.selector.error(f"tPeriod would make more than {MAX_COUNT:,} points.", "tPeriod")
        times = np.linspace(0, ends[-1], int(max(count, len(ends))) + 1)
        row = np.minimum(np.searchsorted(ends, times), len(ends) - 1)
        values = means[row] + swings[row] * np.cos(2 * np.pi * ((times + project["tInit"]) / period - _PEAK))
        value = case.table(name, {"time": (times, TIME), "temperature": (values, CELSIUS)})
    return {"temperature": value} | ({"heat_transfer": 0} if code < 0 else {})


def air(project: Project, case: Document) -> dict[str, Any]:
    """What the weather says for the sake of snow."""
    if not (project.thermal and project["lSnow"]):
        return {}
    return {"temperature": _steps(case, "air_temperature", *_given(project, "top")[:2])}


def write_heat(project: Project, layers: list[Layer], has_weather: bool, case: Document) -> None:
    depths, initial = project.nodes["depth"], _checked(project.profile, "Temp", project.nodes["Temp"])
    lengths = np.array([max(project.thermal[one.material - 1]["Disper"], 0.0) for one in layers])
    mean = float(np.diff([0.0, *(one.bottom for one in layers)]) @ lengths / depths[-1])
    if np.ptp(lengths):
        project.notices.append(f"The thermal dispersivity is {mean:.3g} throughout, which is the mean.")
    if np.ptp(initial):
        initial = [case.line("initial_temperature", "temperature", "depth", depths, initial, CELSIUS)]
    case.section("[heat]", {"initial": initial[0], "frost": False, "dispersivity": mean})
    if project["lSnow"] and has_weather:
        melt = f"{max(project['SnowMF'] or 0.0, 0.0):g} {project.units.length}/{project.units.time}"
        case.section("[snow]", {"transition": 4, "melt_factor": melt})
        project.notices.append(
            "Snow (lSnow) insulates the ground here, lets rain through, and does not sublimate. In HYDRUS it "
            "does not insulate, holds all the rain that falls on it, and sublimates."
        )
