"""Root systems from RSML files (Lobet et al. 2015), as docs/rsml.md describes it."""

import os
from collections.abc import Sequence
from xml.etree.ElementTree import Element

import numpy as np

from rootfem.errors import InputError, check_choice, check_number, warn
from rootfem.files.units import common_units
from rootfem.geometry.roots.architecture import SHORTEST, RootArchitecture
from rootfem.geometry.roots.rsml_xml import (
    QUANTITIES,
    Polyline,
    attributes,
    children,
    content,
    load,
    number,
    plain,
    polylines,
)
from rootfem.tabular import LENGTH, TIME, Array

_LENGTHS, _TIMES = common_units(LENGTH), common_units(TIME)
# The converter that wrote the benchmark of Schnepf et al. (2020) gives this resolution to lengths in cm.
_BENCHMARK_RESOLUTION = 37.95
_SNAP = 0.25
"""A lateral joins a point of its parent that is within this many cm along it. Otherwise it gets a new one."""


def read_rsml(
    path: str | os.PathLike[str],
    *,
    radius: float | None = None,
    unit: str | float | None = None,
    plant: int | str | None = None,
    down: str | None = None,
    collar: Sequence[float] | None = None,
    max_gap: float | None = None,
) -> RootArchitecture:
    """Read one plant, with its nodes numbered depth first and each segment's values from its outer end.

    `radius` (cm) serves where the file gives none. `unit` replaces the file's unit and resolution: a name
    such as "mm", or the cm in one unit of its coordinates. `plant` is a number from 1, an ID or a label.
    `down` is the file's downward axis, such as "-z" or "y". `collar` is where to put the collar, in cm.
    A root that starts more than `max_gap` cm from its parent is refused as disconnected.
    """
    if radius is not None:
        check_number("radius", radius, above=0)
    if max_gap is not None:
        check_number("max_gap", max_gap, at_least=0)
    if down is not None:
        check_choice("down", down, ("-z", "z", "-y", "y", "-x", "x"))
    if collar is not None and (np.shape(collar) != (3,) or not [check_number("collar", x) for x in collar]):
        raise InputError("collar", "must be a position [x, y, z].")
    if unit is not None:
        unit = _LENGTHS[check_choice("unit", unit, _LENGTHS)] if isinstance(unit, str) else unit
        check_number("unit", unit, above=0, below=1e9)

    document = load(path)
    element = _choose_plant(path, document, plant)
    try:
        roots = polylines(element)
        points = np.concatenate([root.points for root in roots])
        scale, in_pixels = (unit, False) if unit is not None else _scale(path, document, points)
        flat = not points[:, 2].any() and np.ptp(points[:, 1]) > 0
        turn = _upright(path, points, flat, down)
        origin = points[0] @ turn * scale
        target = (
            origin if collar is None and not (flat or in_pixels) else (0, 0, 0) if collar is None else collar
        )
        for root in roots:
            root.points = root.points @ turn * scale + (np.array(target) - origin)
        units = _declared_units(document)
        if in_pixels or unit is not None:  # the standard then has sizes in pixels too
            units = {name: units[name] for name in units.keys() - {"diameter", "radius"}}
        _settle_values(path, roots, scale, units, radius)
        # The benchmark's converter leaves out each lateral's first step, which is root all the same.
        converted = "friendly RSML converter" in content(document, "metadata", "software")
        return _assemble(roots, max_gap, converted)
    except ValueError as error:
        raise InputError(str(path), str(error)) from None


def _choose_plant(path: str | os.PathLike[str], document: Element, plant: int | str | None) -> Element:
    plants = [element for element in children(document, "scene", "plant") if children(element, "root")]
    if not plants:
        raise InputError(str(path), "has no roots: there is no <root> in a <plant> in its <scene>.")
    if plant is None and len(plants) > 1:
        raise InputError(str(path), f"has {len(plants)} plants; choose one with `plant`, counting from 1.")
    for count, element in enumerate(plants, 1):
        if plant is None or plant in (count, attributes(element).get("id"), attributes(element).get("label")):
            return element
    raise InputError(
        "plant", f"{plant!r} is not an ID, a label or a number from 1 to {len(plants)} in {path}."
    )


def _scale(path: str | os.PathLike[str], document: Element, points: Array) -> tuple[float, bool]:
    """The cm in one unit of the coordinates, and whether those are an image's pixels."""
    name = content(document, "metadata", "unit")
    if name.lower() not in _LENGTHS:
        found = f"is in {name[:40]!r}" if name else "gives no unit"
        raise ValueError(f'{found}; set `unit` to a length such as "mm", or to the cm in one pixel.')
    resolution = number(content(document, "metadata", "resolution") or "1", "the resolution")
    if resolution < 1e-9:
        raise ValueError(f"the resolution must be above 0, not {resolution:g}; or set `unit`.")
    outside_image = points.min() < 0
    converted = outside_image or "friendly RSML converter" in content(document, "metadata", "software")
    if resolution == 1 or (resolution == _BENCHMARK_RESOLUTION and converted):
        return _LENGTHS[name.lower()], False
    if outside_image:
        warn(
            f"{path}: the coordinates are read as pixels, {resolution:g} to the {name}, though some are "
            f'negative. If they are lengths already, set `unit` to "{name}".'
        )
    return _LENGTHS[name.lower()] / resolution, not outside_image


def _upright(path: str | os.PathLike[str], points: Array, flat: bool, down: str | None) -> Array:
    """The matrix that turns the file's axes so that z points up."""
    if down is None:
        axis = "y" if flat else "z"
        rises = np.mean(points[:, "xyz".index(axis)] - points[0, "xyz".index(axis)]) > 0
        down = axis if rises else f"-{axis}"
        if down == "z":
            warn(f'{path}: z grows away from the collar, so it is read as depth. Set `down` to "z" or "-z".')
    vertical = "xyz".index(down[-1])
    turn = np.eye(3)[:, [*(axis for axis in range(3) if axis != vertical), vertical]]
    return turn * (1, 1, 1 if down.startswith("-") else -1)


def _declared_units(document: Element) -> dict[str, str]:
    definitions = children(document, "metadata", "propertydefinitions", "propertydefinition")
    named = [(attributes(entry).get("label") or content(entry, "label"), entry) for entry in definitions]
    return {
        QUANTITIES[plain(label)]: (attributes(entry).get("unit") or content(entry, "unit")).lower()
        for label, entry in named
        if plain(label) in QUANTITIES
    }


def _settle_values(
    path: str | os.PathLike[str],
    roots: list[Polyline],
    scale: float,
    units: dict[str, str],
    radius: float | None,
) -> None:
    """Leave each root with a radius in cm, a type and an emergence time in days at every point."""
    timed = next((name for name in ("emergence", "age") if any(name in r.values for r in roots)), None)
    time_unit = units.get(timed or "") or "d"
    days = _TIMES.get(time_unit) or _TIMES.get(time_unit.removesuffix("s"))
    if days is None:
        raise ValueError(f'the unit of {timed}, {time_unit[:40]!r}, is not a time such as "h" or "d".')
    oldest = max((np.nanmax(root.values["age"]) for root in roots if "age" in root.values), default=0.0)
    short = []
    for root in roots:
        given, count = root.values, len(root.points)
        for values in given.values():
            if np.isnan(values[-1]):
                values[np.isnan(values)] = values[~np.isnan(values)][-1]
                short.append(root.name)
        size = "radius" if "radius" in given else "diameter"
        radii = given.get(size, np.zeros(count)) * _LENGTHS.get(units.get(size, ""), scale)
        radii = radii if size == "radius" else radii / 2
        if count > 1 and radii[0] == 0:  # some tools give the point where a root starts no size
            radii[0] = radii[1]
        if radii.min() < 0 or (radii.min() == 0 and radius is None):
            where = (
                f"is {given[size].min():g} at point {radii.argmin()}"
                if size in given
                else "or radius is missing"
            )
            raise ValueError(f"{root.name}: the {size} {where}; correct the file, or set `radius`.")
        if timed and timed not in given:
            raise ValueError(f"{root.name}: the {timed} is missing, though other roots have one.")
        times = (
            np.zeros(count) if timed is None else oldest - given[timed] if timed == "age" else given[timed]
        )
        types = given.get("type", np.full(count, root.order))
        if np.any(types % 1):
            raise ValueError(f"{root.name}: the type must be a whole number.")
        root.values = {
            "radius": np.where(radii > 0, radii, radius or 0),
            "type": types,
            "emergence": times * days,
        }
    if short:
        warn(f"{path}: {short[0]} has fewer samples than points, so its last sample holds to the tip.")


def _junction(root: Polyline, parent: Array) -> float:
    """Where a lateral leaves its parent, as an index into the parent's points that may have a fraction."""
    distances = np.linalg.norm(parent - root.points[0], axis=1)
    if (index := root.parent_node) is not None:
        # The standard counts from 1 and repeats the point in the lateral. Simulators count from 0.
        if 0 < index <= len(parent) and distances[index - 1] < SHORTEST:
            return index - 1
        if index >= len(parent):
            raise ValueError(
                f"{root.name}: its parent-node is {index}, but its parent has {len(parent)} points."
            )
        return index
    if len(parent) == 1:
        return 0
    steps = np.diff(parent, axis=0)
    squares = np.maximum(np.sum(steps**2, axis=1), SHORTEST**2)
    shares = np.clip(np.sum((root.points[0] - parent[:-1]) * steps, axis=1) / squares, 0, 1)
    best = int(np.argmin(np.linalg.norm(parent[:-1] + shares[:, None] * steps - root.points[0], axis=1)))
    share = float(shares[best])
    return best + (round(share) if min(share, 1 - share) * np.sqrt(squares[best]) < _SNAP else share)


def _assemble(roots: list[Polyline], max_gap: float | None, joins_absorb: bool) -> RootArchitecture:
    # Further base roots are joined to the collar.
    junctions = [0.0 if root.parent is None else _junction(root, roots[root.parent].points) for root in roots]
    stations = [set(map(float, range(len(root.points)))) for root in roots]
    for root, junction in zip(roots, junctions, strict=True):
        stations[root.parent or 0].add(junction)

    nodes: list[Array] = []
    rows: list[tuple[float, ...]] = []
    numbers: list[dict[float, int]] = []
    for root, junction, own in zip(roots, junctions, stations, strict=True):
        places = np.array(sorted(own))
        points = np.column_stack([np.interp(places, np.arange(len(root.points)), x) for x in root.points.T])
        values = np.column_stack(list(root.values.values()))[np.ceil(places).astype(int)]
        previous = numbers[root.parent or 0][junction] if nodes else None
        if previous is not None:
            _check_gap(root, float(np.linalg.norm(points[0] - nodes[previous])), max_gap)
        numbers.append({place: len(nodes) + i for i, place in enumerate(places.tolist())})
        for i, (point, row) in enumerate(zip(points, values.tolist(), strict=True)):
            if previous is not None:
                rows.append((previous, len(nodes), *row, i > 0 or joins_absorb))
            previous = len(nodes)
            nodes.append(point)
    if not rows:
        raise ValueError("has a single point, so no root.")
    table = np.array(rows)
    return RootArchitecture(nodes, table[:, :2], table[:, 2], *table[:, 3:].T)


def _check_gap(root: Polyline, gap: float, max_gap: float | None) -> None:
    if max_gap is None:  # many tools leave out a lateral's first step
        max_gap = max(1.0, 1.5 * np.linalg.norm(np.diff(root.points, axis=0), axis=1).max(initial=0))
    if gap > max_gap + SHORTEST:
        raise ValueError(
            f"{root.name} is disconnected: it starts {gap:.3g} cm from "
            f"{'the collar' if root.parent is None else 'its parent'}. Raise `max_gap` to join it anyway."
        )
