"""Writes the pages of the reference that come from the case file's schema, the command and the crops.

    python docs/tools/reference.py

A key is described by the docstring under it in the schema, or else as the argument of the same name is in the
Python interface.
"""

import inspect
from functools import cache
from pathlib import Path

import griffe

import rootfem as rf
from rootfem import cli
from rootfem.case import (
    base,
    boundaries,
    domains,
    field,
    fit,
    ground,
    heat,
    models,
    networks,
    observations,
    plants,
    resolved,
    soil_sources,
    soils,
    solutes,
    stresses,
    structure,
    studies,
    top,
    values,
    weather,
)
from rootfem.case.sections import Pipe
from rootfem.physics.plants import crop_catalogue

FOLDER = Path(__file__).parents[1] / "reference"
STAMP = "<!-- Written by docs/tools/reference.py. Edit its sources, and run it again. -->"
geometry = rf.geometry

# Each heading, with its tables of the schema, and the Python names that describe their keys. A dict has the
# kinds that one key chooses between. A key is listed only where it first appears.
CASE_KEYS = {
    "## The top level": ([top.Model], []),
    "### units": ([top.CaseUnits], []),
    "## Tables in files": ([values.Sheet, values.TimeSheet], [rf.read_weather]),
    "## Values in time": ([values.TimeTable], [rf.TimeTable]),
    "### Daily cycles and growth": ([values.Shape, values.CYCLES, values.GROWTH], []),
    "### Waves and years": ([values.WAVE, values.Yearly], [rf.Yearly]),
    "## Values with depth": ([values.Profile], [rf.DepthProfile]),
    "## Values by type and age": ([values.AgeTable], []),
    "## domain": (
        [domains.Shape, domains.SHAPES, domains.MeshFile, domains.SoilCylinder],
        [geometry.box, geometry.cylinder, geometry.read, geometry.section],
    ),
    "### domain.pipes": ([Pipe], [geometry.Pipe]),
    "## soil": (
        [soils.Soil, soils.Gardner.__base__, soils.LAWS],
        [rf.Gardner, rf.estimate_soil, rf.TabulatedSoil],
    ),
    "### soil.hysteresis": ([soils.Hysteresis], [rf.Hysteretic]),
    "### soil.macropores": ([structure.Macropores], [rf.Macropores]),
    "### soil.immobile": ([structure.Immobile], []),
    "### soil.measured": ([soil_sources.Measured], [rf.fit_soil]),
    "## initial": ([boundaries.Initial], [rf.Richards]),
    "## boundary": ([boundaries.Boundary, boundaries.TYPES], [rf.Atmosphere]),
    "### within": ([boundaries.Within], []),
    "## weather": ([weather.Weather], [rf.read_weather]),
    "### weather.site": ([weather.Site], []),
    "## snow": ([heat.Snow], []),
    "## heat": ([heat.Heat], []),
    "### A thermal conductivity": ([heat.Law, heat.LAWS], []),
    "## stability": ([ground.Stability], [rf.Stability]),
    "### stability.circle": ([ground.Circle], []),
    "### stability.surcharges": ([ground.Surcharge], []),
    "## movement": ([ground.Movement], []),
    "## crop": ([field.Crop], [rf.Crop]),
    "## roots": ([plants.Crop], [rf.Roots]),
    "### A density": (
        [plants.Sink, plants.DENSITIES],
        [rf.Roots, rf.VrugtDensity, rf.TabulatedDensity, rf.ExponentialDensity],
    ),
    "### Hydraulic roots": ([plants.Hydraulic], [rf.HydraulicRoots]),
    "### A root system": ([networks.Network], [rf.RootNetwork, geometry.read_rsml]),
    "### roots.generate": ([networks.Generated], [geometry.generate_roots]),
    "### An upscaled root system": ([plants.Upscaled], [rf.UpscaledRoots]),
    "### Roots in the mesh": ([resolved.Resolved, resolved.Path], [rf.ResolvedRoots, rf.RootPath]),
    "### stress": ([stresses.Stress, stresses.STRESSES], []),
    "### stomata": ([stresses.Tuzet], []),
    "### salinity": ([stresses.Salinity], []),
    "## irrigation": ([field.Irrigation], [rf.Irrigation, rf.read_irrigation]),
    "### irrigation.trigger": ([field.Trigger], [rf.HeadTrigger]),
    "## solutes": ([solutes.Solute], [rf.Solute]),
    "### sorption": ([solutes.ISOTHERMS], []),
    "### kinetic_sites": ([solutes.KineticSites], []),
    "### immobile_water": ([solutes.ImmobileWater], []),
    "### active_uptake": ([solutes.ActiveUptake], []),
    "### applications": ([solutes.Application], [rf.Application, rf.read_irrigation]),
    "## The single root": ([plants.Porous], []),
    "### surface": ([models.Surface], [rf.SingleRoot]),
    "## pot": ([models.PotSize], [rf.Pot]),
    "### The pot's root": ([plants.Growing], [rf.GrowingRoot]),
    "## time": ([domains.PeriodOrSteady], [rf.Richards.run]),
    "## numerics": ([domains.Numerics, domains.RootZoneNumerics, domains.SingleRootNumerics], []),
    "## observations": ([observations.Observations], [rf.read_observations, rf.Observations]),
    "## fit": ([fit.Fit, fit.Range], []),
    "### fit.leave_out": ([fit.LeftOut], []),
    "## map": ([studies.Layer], []),
    "## uncertain": ([studies.Distribution], []),
}
_MEANT = {
    domains.Column: geometry.column,
    domains.Slab: geometry.slab,
    domains.Cylinder: geometry.cylinder,
    domains.Box: geometry.box,
    domains.SoilCylinder: rf.SoilCylinder,
    soils.Tabulated: rf.TabulatedSoil,
    plants.Tabulated: rf.TabulatedDensity,
    solutes.Application: rf.Application,
}
"""What a table makes, where the schema does not say."""
_UNLISTED = {(domains.SingleRootNumerics, "refine"), (fit.Fit, "ranges")}
"""The first is listed for the other models, and the second is no key."""


def table(heads, rows):
    lines = [heads, ["---"] * len(heads), *rows]
    return "\n".join(
        "| " + " | ".join(" ".join(str(c).split()).replace("|", "\\|") for c in row) + " |" for row in lines
    )


@cache
def _source(module):
    return griffe.visit(module.__name__, path := Path(module.__file__), path.read_text(encoding="utf-8"))


def _arguments(thing):
    sections = griffe.parse_google(griffe.Docstring(inspect.getdoc(thing) or ""), warnings=False)
    return {
        one.name: one.description
        for part in sections
        if part.kind.value == "parameters"
        for one in part.value
    }


def _made_by(section):
    return _MEANT.get(section) or getattr(section, "makes", None) or getattr(section, "shape", None)


def _owner(section, key):
    return next(kind for kind in section.__mro__ if key in inspect.get_annotations(kind))


def meaning(section, key, sources):
    owner = _owner(section, key)
    if own := _source(inspect.getmodule(owner))[owner.__name__][key].docstring:
        return own.value
    for source in filter(None, [_made_by(section), *sources]):
        if key in (described := _arguments(source)):
            return described[key].replace("True", "`true`").replace("False", "`false`")
    raise LookupError(f"Nothing describes the key {key!r} of {section.__module__}.{section.__name__}.")


def _default(declared):
    value = declared.default
    if declared.is_required() or value is None or value == {}:
        return ""
    return f'`"{value}"`' if isinstance(value, str) else f"`{str(value).lower()}`"


def _keys(section, sources, listed):
    """The table of those keys that no earlier one has."""
    rows = []
    for key, declared in section.model_fields.items():
        place = _owner(section, key), key
        if place not in listed | _UNLISTED:
            name = f"**`{key}`**" if declared.is_required() and key != "interpolation" else f"`{key}`"
            rows.append([name, _default(declared), meaning(section, key, sources)])
    return [table(["Key", "Default", "Meaning"], rows)] if rows else []


def _described(section, sources, listed):
    made = _made_by(section)
    about = vars(section).get("__doc__") or (made and inspect.getdoc(made).partition("\n\n")[0]) or ""
    return [inspect.cleandoc(about), *_keys(section, sources, listed)]


def _places(section):
    return {(_owner(section, key), key) for key in section.model_fields}


def case_keys():
    parts, listed = [], set()
    for heading, (sections, sources) in CASE_KEYS.items():
        parts.append(heading)
        for entry in sections:
            if isinstance(entry, dict):  # each kind lists all its further keys, though others share them
                for name, kind in entry.items():
                    about, *keys = _described(kind, sources, listed)
                    parts += [f"**`{name}`**. {about}", *keys]
            else:
                parts += _described(entry, sources, listed)
                listed |= _places(entry)
        if heading == "## The top level":
            parts.append(_tables_by_model())
    return parts


def _tables_by_model():
    def names(model, required):
        own = {key: one for key, one in model.model_fields.items() if key not in top.Model.model_fields}
        refused = ("crop", "solutes") if model is models.RootSystem else ()
        return ", ".join(
            f"`{k}`" for k, one in own.items() if one.is_required() == required and k not in refused
        )

    rows = [[f"`{name}`", names(model, True), names(model, False)] for name, model in models.MODELS.items()]
    return table(["Model", "Required tables", "Optional tables"], rows)


def unlisted_keys():
    """The keys of the schema that the page lacks, other than the models' tables."""

    def descendants(kind):
        return {kind}.union(*map(descendants, kind.__subclasses__()))

    entries = [entry for sections, _ in CASE_KEYS.values() for entry in sections]
    shown = [kind for entry in entries for kind in (entry.values() if isinstance(entry, dict) else [entry])]
    known = {key for kind in [*shown, *models.MODELS.values()] for key in kind.model_fields}
    return {key for kind in descendants(base.Section) for key in kind.model_fields} - known


def commands():
    (choice,) = (action for action in cli.parser()._actions if isinstance(action.choices, dict))
    parts = []
    for name, parser in choice.choices.items():
        rows = []
        for action in parser._actions[1:]:
            value = (
                action.metavar or "|".join(action.choices or ()) or action.dest.upper() * (action.nargs != 0)
            )
            rows.append(
                [f"`{' '.join(filter(None, [*action.option_strings, value]))}`", sentence(action.help)]
            )
        parts += [f"## rootfem {name}", parser.description, table(["Argument", "Meaning"], rows)]
    return parts


def sentence(text):
    return f"{text[0].upper()}{text[1:]}."


def crops():
    def numbers(row):
        return ", ".join(f"{number:g}" for number in row)

    made = {name: rf.crop(name, planting=0) for name in crop_catalogue.NAMES}
    figures = [
        [
            name,
            numbers(c.stages),
            crop_catalogue.REGIONS[name],
            numbers(c.kcb),
            f"{c.height[1]:g}",
            f"{c.root_depth[1]:g}",
            f"{c.yield_response:g}" if c.yield_response else "",
        ]
        for name, c in made.items()
    ]
    stresses = [
        [name, *(f"{head:g}" for head in (s.h1, s.h2, s.h3, s.h3_low, s.h4))]
        for name, s in crop_catalogue.STRESSES.items()
    ]
    about, thresholds = crop_catalogue.__doc__.split("\n\nFeddes's")
    return [
        about,
        table(["Name", "Stages (d)", "Their region", "Kcb", "Height (cm)", "Roots (cm)", "Ky"], figures),
        "Feddes's" + thresholds,
        table(["Thresholds (cm)", "h1", "h2", "h3", "h3_low", "h4"], stresses),
    ]


def pages():
    """The text of each page, by its path."""
    if missing := unlisted_keys():
        raise LookupError(f"CASE_KEYS has no table with the keys {sorted(missing)}.")
    keys = (
        "[The case file](case-file.md) has the rules. Keys in **bold** are required. The units are those of "
        "a case in cm and days, (-) is a pure number, and c is a solute's own unit."
    )
    found = {
        "case-keys.md": ["# The keys of a case", keys, *case_keys()],
        "command.md": ["# The command", cli.parser().epilog, *commands()],
        "crops.md": ["# Named crops", *crops()],
    }
    return {
        FOLDER / name: "\n\n".join(p.strip() for p in [*parts, STAMP] if p) + "\n"
        for name, parts in found.items()
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
