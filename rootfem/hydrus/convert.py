"""A HYDRUS-1D project as a case file with its tables.

A project that needs any of these is refused, with their names, unless you add `--partial`.

- **Chemistry:** HP1, and UnsatChem with its carbon dioxide. An UnsatChem project is known by lCO2 in its
  heading.
- **All solutes,** if one is volatile, attaches as a particle, has reactions that depend on temperature or
  water content, moves in a soil of dual permeability, or cannot be read.
- **Stores and chains:** different shares for the next solute from the
  dissolved and the sorbed; production on kinetic sites that sorb nothing.
- **Water:** roots while water flow is off; the end of S-shaped uptake at 10 × h50, where the exponent is
  under 1.3; an inflow above Ks at a top of KodTop 0 that also evaporates, and hCritA at one that also holds
  a head.
- **A fit:** heat parameters, sorbed concentrations (type 15), prior values (7 to 11), other
  positions, ties between parameters, scaled materials, and initial heads that follow the soil.

Heat that cannot be read is left out without `--partial`, since nothing else depends on it. The case lists all
that it lacks under `left_out`. Each run repeats that list in its summary, under the same key, and among its
warnings.

These would change the water flow, and `--partial` does not let them through. The message names the file, the
line and the option, and nothing is written.

- **Soil:** dual porosity with an exchange by the heads (iModel 7), look-up tables, hysteresis of a law other
  than van Genuchten's, dependence on temperature, UnsatChem's reduction of conductivity.
- **Flow:** vapour, a negative CosAlpha, water flow switched off with no solute or heat to import.
- **Top:** interception without a leaf area index, a surface layer, DailyVar, METEO.IN or
  irrigation without an atmospheric top.
- **METEO.IN:** the energy balance, weather generated within each day, leaf area from the height of alfalfa,
  cloudiness from radiation in records shorter than a day, interception at other times than ATMOSPH.IN's, a
  rooting depth in both files.
- **Bottom:** deep drainage with a positive Aqh or Bqh, or that starts above a GWL0L within the soil; drains
  with an entrance resistance, outside the profile, or by Ernst's equation (systems 4 and 5).
- **Roots:** salinity stress by solutes that are left out, the uptake models of version 5, a POptm that
  differs between rooted materials, negative Beta, growth in an UnsatChem project.
"""

import json
import os
import textwrap
from pathlib import Path
from typing import Any

import numpy as np

from rootfem.errors import InputError, warn
from rootfem.files.ownership import Stamped
from rootfem.files.text import PathLike
from rootfem.hydrus.column import initial_heads, read_layers, write_column
from rootfem.hydrus.conditions import read_bottom, read_rates, read_top, write_irrigation
from rootfem.hydrus.document import Document
from rootfem.hydrus.heat import temperature, with_thermal, write_heat
from rootfem.hydrus.inverse import read_inverse, with_points, write_inverse
from rootfem.hydrus.project import Project
from rootfem.hydrus.solute_supply import concentrations, root_uptake
from rootfem.hydrus.solutes import choose_solutes, with_densities, write_solutes
from rootfem.hydrus.uptake import read_roots, read_salinity
from rootfem.models.run.result import MAX_OUTPUTS
from rootfem.tabular import SPEED

_HEADING = "Imported from HYDRUS-1D:"


def import_hydrus(
    project_dir: PathLike, out_dir: PathLike, *, overwrite: bool = False, partial: bool = False
) -> Path:
    """Turn a HYDRUS-1D project into a case file with its tables, and return the case's path.

    What is not supported and would change the result raises an InputError, and nothing is written. Notices
    are given as RootfemWarning, and as comments in the case.

    Args:
        project_dir: The folder with SELECTOR.IN and the project's other input files.
        out_dir: The folder for case.toml.
        overwrite: Whether to replace an earlier import, unless you have edited it.
        partial: Whether to write the case although something is left out that changes its result. Its runs
            then name what it lacks.
    """
    folder, out = Path(project_dir), Path(out_dir)
    if os.path.isfile(folder):  # NAME.h1d stands beside the folder NAME
        folder = folder.with_suffix("") if folder.suffix.lower() == ".h1d" else folder.parent
    project, files = _read(folder)
    if not partial and (lacking := [sentence for sentence, matters in project.left_out.items() if matters]):
        raise InputError(
            str(folder),
            f"cannot be imported whole, and what is lacking would change its result. {' '.join(lacking)} "
            "To import the rest, add --partial, or in Python partial=True.",
        )
    text, case = files.pop("case.toml"), Stamped(out / "case.toml", "# {}", f"# {_HEADING}")
    if case.check(files) and not overwrite:
        raise InputError("out", f"{out / 'case.toml'} exists. Choose another folder, or ask to overwrite it.")
    case.write(text + "\n", {name: table.encode() for name, table in files.items()})
    for notice in dict.fromkeys([*project.left_out, *project.notices]):
        warn(notice)
    return out / "case.toml"


def _read(folder: Path) -> tuple[Project, dict[str, str]]:
    """A project whose heat or solutes alone are at fault still gives the rest."""
    errors: list[InputError] = []
    # What fails without the heat is the solutes' fault, and the other way round.
    for of_solutes, of_heat in ((None, None), (None, 0), (1, None), (1, 2)):
        faults = (None if k is None else str(errors[k]).rstrip(".") for k in (of_solutes, of_heat))
        try:
            return (project := Project(folder, *faults)), _translate(project)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _translate(project: Project) -> dict[str, str]:
    """The text of each file, with the case itself last."""
    case = Document(project.units)
    case.section("[units]", {"length": project.units.length, "time": project.units.time})
    choose_solutes(project)
    inverse = read_inverse(project)
    layers = with_thermal(project, with_densities(project, read_layers(project)))
    if inverse:
        layers = with_points(project, inverse, layers)
    heads = initial_heads(project, layers)
    write_column(project, layers, heads, case)

    roots, rates = read_roots(project, read_rates(project), case)
    top, has_weather = read_top(project, rates, heads[0], roots is not None, case)
    if project["qTop"] is not None and top["type"] != "head" and "macropores" in layers[0].entries:
        top["macropore_share"] = project["qTop"]
    for side, entries in ("top", top), ("bottom", read_bottom(project, rates, heads[-1], case)):
        carried = concentrations(project, side, entries, rates, case) | temperature(project, side, case)
        case.section(f"[boundary.{side}]", entries | carried)
    if project.thermal:
        write_heat(project, layers, has_weather, case)
    if project["lIrrig"] and project["lWat"]:
        write_irrigation(project, case)
    if roots and project["lSolRed"]:
        roots["salinity"] = read_salinity(project)
    if roots and has_weather:
        case.section("[roots]", roots, "the demand is the weather's potential transpiration")
    elif roots:
        demand = case.steps("demand", "demand", rates["time"], rates["transpiration"], SPEED)
        case.section("[roots]", {"demand": demand} | roots)

    uptake = None if roots is None else lambda number: root_uptake(project, rates, case, number)
    write_solutes(project, layers, heads, uptake, case)
    if project["observed"]:
        depths = np.interp(project["observed"], project.nodes["node"], project.nodes["depth"])
        case.section(
            "[probes]", {f"node_{n}": d for n, d in zip(project["observed"], depths, strict=True)}, "depths"
        )
    case.section("[time]", _period(project))
    if inverse:
        write_inverse(project, inverse, layers, case)

    heading = "".join(filter(str.isprintable, project.heading))[:200]
    remarks = [f"{_HEADING} {heading}", *dict.fromkeys(project.notices)]
    comments = [f"# {line}" for remark in remarks for line in textwrap.wrap(remark, 100)]
    top_level = ["format = 1", 'model = "richards"']
    if project.thermal and top["type"] == "atmosphere" and not (project["lSnow"] and has_weather):
        top_level.append("snow = false")
    if project.left_out:
        texts = ("".join(filter(str.isprintable, text)) for text in project.left_out)
        top_level += ["left_out = [", *(f"  {json.dumps(text, ensure_ascii=False)}," for text in texts), "]"]
    return case.files | {"case.toml": "\n".join([*comments, "", *top_level, *case.lines, ""])}


def _period(project: Project) -> dict[str, Any]:
    start, end = project["tInit"], project["tMax"] - project["tInit"]
    if start:
        project.notices.append(f"Time counts from tInit: add {start:g} to compare with HYDRUS.")
    times = np.unique(project["TPrint"]) - start
    times = np.append(times[(times > 0) & (times < end * (1 - 1e-9))], end)
    if len(times) > MAX_OUTPUTS:
        raise project.selector.error(f"there are more than {MAX_OUTPUTS:,} print times.", "MPL")
    if len(times) > 3 and np.allclose(np.diff(times), times[0], rtol=1e-9, atol=0):
        return {"end": end, "output_interval": times[0]}
    return {"end": end, "outputs": list(times)}
