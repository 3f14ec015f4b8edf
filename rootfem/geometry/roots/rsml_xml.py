"""The XML of an RSML file, as plain polylines with their values. Tags and names are matched in any case.

Both the [standard](http://rootsystemml.github.io/format/) and the spelling of the benchmark of Schnepf et al.
(2020) are read: `point` or `Point`, `function` or `functions`, and a sample as text or as a `value`
attribute. So are RootSystemTracker's `coord_x` and `coord_y`. Where a file departs from the standard in a
known way, a warning says how it was read. A root with no points is skipped.

Files are read up to 100 MB, in UTF-8, UTF-16, UTF-32 or Windows-1252, whatever encoding they declare. XML
entities are never expanded: a file that declares any is refused. Splines, annotations and time sequences are
ignored.
"""

import math
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from xml.etree.ElementTree import Element, ParseError

import numpy as np

from rootfem.errors import InputError
from rootfem.files.text import read_text
from rootfem.tabular import Array

MAX_BYTES = 100_000_000
QUANTITIES = {
    "diameter": "diameter",
    "diameters": "diameter",
    "radius": "radius",
    "radii": "radius",
    "type": "type",
    "subtype": "type",
    "roottype": "type",
    "emergence": "emergence",
    "emergencetime": "emergence",
    "creationtime": "emergence",
    "nodecreationtime": "emergence",
    "age": "age",
    "absorbing": "absorbing",
    "parentposition": "position",
}


@dataclass
class Polyline:
    """One root. `values` holds a number for each point, which is NaN where the file gives none."""

    name: str
    parent: int | None
    order: int
    points: Array
    parent_node: int | None
    values: dict[str, Array] = field(default_factory=dict)
    parent_position: float | None = None
    """The length along its parent at which it starts."""


@lru_cache(maxsize=256)
def plain(name: str) -> str:
    """A tag or name without its namespace, case and punctuation."""
    return re.sub(r"[\W_]", "", name.rpartition("}")[2].lower())


def children(element: Element, *path: str) -> list[Element]:
    found = [element]
    for tag in path:
        found = [child for parent in found for child in parent if plain(child.tag) == tag]
    return found


def attributes(element: Element) -> dict[str, str]:
    return {plain(name): value for name, value in element.attrib.items()}


def content(element: Element, *path: str) -> str:
    """The value of the first element on a path, whether it is an attribute or the text."""
    found = children(element, *path)
    return attributes(found[0]).get("value", found[0].text or "").strip() if found else ""


def number(text: str | None, what: str) -> float:
    try:
        value = float((text or "").replace(",", "."))  # some tools write their locale's decimal mark
    except ValueError:
        value = math.nan
    if not abs(value) < 1e15:
        raise ValueError(
            f"{what} is {text[:40]!r}, which is not a finite number." if text else f"{what} is missing."
        )
    return value


def load(path: str | os.PathLike[str]) -> Element:
    """The document, without expanding any entity or fetching anything."""
    from defusedxml import DefusedXmlException, ElementTree

    # Editors change the encoding and leave its declaration, so the bytes decide. Only labels are not ASCII.
    text = read_text(path, field=str(path), max_bytes=MAX_BYTES)
    try:
        document = ElementTree.fromstring(text.strip())
    except DefusedXmlException:
        raise InputError(
            str(path), "declares XML entities, which are never expanded; remove its DOCTYPE."
        ) from None
    except (ParseError, ValueError) as error:
        raise InputError(str(path), f"is malformed XML: {error}.") from None
    if plain(document.tag) != "rsml":
        raise InputError(str(path), f"is not RSML: it begins with <{document.tag[:40]}>.")
    return document


def definitions(document: Element) -> tuple[dict[str, str], dict[str, float]]:
    """The unit and the default of each quantity, where the file declares them."""
    units, defaults = {}, {}
    kinds = ("property", "function")
    paths = [("metadata", f"{group}definitions", f"{kind}definition") for group in kinds for kind in kinds]
    for entry in (entry for path in paths for entry in children(document, *path)):
        label, unit, default = (
            attributes(entry).get(key) or content(entry, key) for key in ("label", "unit", "default")
        )
        if (name := QUANTITIES.get(plain(label))) is not None:
            units[name] = unit.lower()
            if default and not default[0].isalpha():
                defaults[name] = number(default, f"the default of {label[:40]}")
    return units, defaults


def polylines(plant: Element, defaults: dict[str, float], tell: Callable[[str], None]) -> list[Polyline]:
    """The roots of a plant, depth first. Raises ValueError, naming the root."""
    roots: list[Polyline] = []
    skipped = []
    waiting: list[tuple[Element, int | None]] = [(root, None) for root in reversed(children(plant, "root"))]
    while waiting:
        element, parent = waiting.pop()
        given = attributes(element)
        label = given.get("id") or given.get("label")
        name = f"root {label[:40]!r}" if label else f"root number {len(roots) + 1}"
        if not children(element, "geometry", "polyline", "point"):
            skipped += [name] * bool(len(element) or label)
            waiting.extend((child, parent) for child in reversed(children(element, "root")))
            continue
        try:
            points, parent_node, values = _read_root(element)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        order = 1 if parent is None else roots[parent].order + 1
        waiting.extend((child, len(roots)) for child in reversed(children(element, "root")))
        values = {
            key: np.full(len(points), value) for key, value in defaults.items() if not _has(values, key)
        } | values
        position = float(values.pop("position")[0]) if "position" in values else -1.0
        roots.append(
            Polyline(name, parent, order, points, parent_node, values, position if position >= 0 else None)
        )
    if not roots:
        raise ValueError("none of its roots has any points.")
    if skipped:
        tell(
            f"{skipped[0]} has no points, and is skipped"
            + f", as are {len(skipped) - 1} more" * (len(skipped) > 1)
            + "."
        )
    return roots


def _has(values: dict[str, Array], name: str) -> bool:
    return bool(values.keys() & ({"radius", "diameter"} if name in ("radius", "diameter") else {name}))


def _read_root(element: Element) -> tuple[Array, int | None, dict[str, Array]]:
    spots = [attributes(point) for point in children(element, "geometry", "polyline", "point")]
    spots = [{name.removeprefix("coord"): text for name, text in spot.items()} for spot in spots]
    flat = {} if any("z" in spot for spot in spots) else {"z": "0"}
    points = np.array(
        [
            [number((flat | spot).get(axis), f"{axis} of point {i}") for axis in "xyz"]
            for i, spot in enumerate(spots)
        ]
    )

    # From the coarsest to the finest: a property of the root, an attribute of each point, a function.
    values, parent_node = {}, None
    for entry in (entry for group in children(element, "properties") for entry in group):
        name = plain(attributes(entry).get("name", entry.tag))
        if name == "parentnode":
            index = number(content(entry), "parent-node")
            parent_node = int(index) if index >= 0 else None
        elif name in QUANTITIES and not (QUANTITIES[name] == "type" and content(entry)[:1].isalpha()):
            values[QUANTITIES[name]] = np.full(len(points), number(content(entry), name))
    for name in sorted(QUANTITIES.keys() & spots[0].keys()):
        values[QUANTITIES[name]] = np.array([number(spot.get(name), name) for spot in spots])
    if "th" in spots[0]:  # RootSystemTracker's hours
        values["emergence"] = np.array([number(spot.get("th"), "coord_th") for spot in spots]) / 24
    for group in (*children(element, "functions"), *children(element, "function")):
        for function in (group, *group):
            name = plain(attributes(function).get("name", ""))
            if name in QUANTITIES and (samples := children(function, "sample")):
                values[QUANTITIES[name]] = _at_points(name, attributes(function), samples, points)
    return points, parent_node, values


def _at_points(name: str, function: dict[str, str], samples: list[Element], points: Array) -> Array:
    values = np.array([number(content(sample), f"{name} sample {i}") for i, sample in enumerate(samples)])
    domain = function.get("domain", "polyline").strip().lower()
    if domain == "polyline":
        return np.append(values, np.full(len(points), np.nan))[: len(points)]
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
    if domain == "uniform":
        positions = np.linspace(0, along[-1], len(values))
    elif domain == "length":
        positions = np.array(
            [number(attributes(s).get("position"), f"a position of {name}") for s in samples]
        )
    else:
        raise ValueError(f"the domain of {name} is {domain[:40]!r}, not polyline, uniform or length.")
    if function.get("origin", "").strip().lower() == "tip":
        positions = along[-1] - positions
    order = np.argsort(positions)
    if QUANTITIES[name] == "type":  # a kind cannot be averaged
        return values[order][np.interp(along, positions[order], np.arange(len(values))).round().astype(int)]
    return np.interp(along, positions[order], values[order])
