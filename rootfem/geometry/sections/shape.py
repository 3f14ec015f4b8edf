"""The domain of a section."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from mpi4py import MPI

from rootfem.errors import InputError, check_choice, check_number
from rootfem.geometry.arrays import MeshArrays
from rootfem.geometry.choosing import check_names, check_numbers
from rootfem.geometry.domain import Domain
from rootfem.geometry.limits import check_cells
from rootfem.geometry.mesher import in_gmsh
from rootfem.geometry.resolution import AS_IT_COMES, is_chosen
from rootfem.geometry.sections.nodes import Nodes, Sizes, merged
from rootfem.geometry.sections.outline import Outline, Pipe
from rootfem.parallel import on_root
from rootfem.tabular import Array

_ADD_NO_NODES = 3


def section(
    ground: Sequence[Sequence[float]],
    base: float,
    *,
    layers: Mapping[str, Any] | None = None,
    pipes: Mapping[str, Pipe] | None = None,
    axisymmetric: bool = False,
    lines: Mapping[str, Sequence[float]] | None = None,
    refine: float = AS_IT_COMES,
    comm: Any = None,
) -> Domain:
    """A vertical section of a slope, a ditch, a bed or a levee, in triangles that are graded to the ground.

    Its boundaries are "top", "bottom", "left", "right" and its pipes. Depths are measured straight down from
    the ground, but that of a water table is from the highest point.

    Args:
        ground: Up to 1,000 points [x, z], from left to right. It may step straight up or down (cm).
        base: The height z of its bottom (cm).
        layers: From the top down, the name of each layer with its bottom: a depth, which follows the ground,
            or a line of points [x, z] (cm). A line may crop out or cross another. The last layer's is None.
        pipes: Up to 100 of Pipe, by name.
        axisymmetric: Whether x is a radius. At x = 0 there is then no boundary "left".
        lines: Under "x", where the ground must have nodes, such as at the edges of a patch (cm).
        refine: A factor on the count of cells along each direction (-). A run keeps a mesh that is chosen so.
        comm: The MPI communicator, by default COMM_WORLD.
    """
    outline = Outline(ground, base, layers, pipes)
    if axisymmetric and outline.left < 0:
        raise InputError("ground", "has a negative x, which is the radius in an axisymmetric section.")
    check_cells("refine", 5000 * check_number("refine", refine, at_least=0.1, at_most=1e6) ** 2)
    marks = [
        x
        for axis, given in check_names("lines", lines, '{"x": [25]}').items()
        for x in check_numbers(f"lines.{check_choice('lines', axis, ['x'])}", given)
        if outline.left < x < outline.right
    ]
    comm = MPI.COMM_WORLD if comm is None else comm
    arrays = on_root(comm, lambda: _meshed(outline, marks, refine, axisymmetric), share=False)
    domain = Domain(arrays, comm, axisymmetric=axisymmetric)
    domain.fixed_resolution = is_chosen(refine)
    return domain


def _meshed(outline: Outline, marks: list[float], refine: float, axisymmetric: bool) -> MeshArrays:
    sizes = Sizes(outline, marks, refine)
    nodes = Nodes(outline, sizes, marks)
    points, index = merged(np.vstack([*nodes.chains, nodes.free]), 2 * nodes.slack)
    chains = np.split(index, np.cumsum([len(chain) for chain in nodes.chains]))[:-1]
    edges = np.unique(np.sort([pair for chain in chains for pair in pairwise(chain) if np.ptp(pair)]), axis=0)
    origin = points.min(axis=0)  # a surveyor's coordinates would cost gmsh its digits
    points, cells = in_gmsh(_triangulated, points - origin, edges, sizes.along)
    points += origin
    centres = points[cells].mean(axis=1)
    hollow = outline.from_pipes(points)[cells].max(axis=1) < outline.pipes[:, 2] + 4 * nodes.slack
    used, cells = np.unique(cells[outline.holds(centres) & ~hollow.any(axis=1)], return_inverse=True)
    points, cells = points[used], cells.reshape(-1, 3)
    for x in (outline.left, outline.right):
        points[np.abs(points[:, 0] - x) < 4 * nodes.slack, 0] = x
    region = outline.region_of(points[cells].mean(axis=1))
    for k in set(range(len(outline.regions))) - set(region.tolist()):
        cause = "holds no part of the section. Layers go from the top down, and each has its bottom."
        raise InputError(f"layers.{outline.regions[k]}", cause)
    named = _boundaries(outline, points, cells, 4 * nodes.slack)
    if axisymmetric and outline.left == 0:
        named.pop("left", None)
    return MeshArrays(points, "triangle", cells, outline.regions, region, named)


def _boundaries(outline: Outline, points: Array, cells: Array, slack: float) -> dict[str, Array]:
    sides = np.sort(np.stack([cells, np.roll(cells, 1, axis=1)], axis=-1).reshape(-1, 2))
    sides, uses = np.unique(sides, axis=0, return_counts=True)
    facets = sides[uses == 1]
    middles = points[facets].mean(axis=1)
    x, z = middles.T
    chosen = {"bottom": z < outline.base + slack, "left": x == outline.left, "right": x == outline.right}
    chosen |= dict(zip(outline.names, (outline.from_pipes(middles) < outline.pipes[:, 2]).T, strict=True))
    chosen = {"top": ~np.any(list(chosen.values()), axis=0)} | chosen
    return {name: facets[own] for name, own in chosen.items() if own.any()}


def _triangulated(gmsh: Any, points: Array, edges: Array, margin: float) -> tuple[Array, Array]:
    """A Delaunay mesh of a box around the points, which has these edges."""
    geo, mesh, count = gmsh.model.geo, gmsh.model.mesh, len(points)
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    for tag, (x, z) in enumerate([*points.tolist(), low, (high[0], low[1]), high, (low[0], high[1])], 1):
        geo.addPoint(x, z, 0, tag=tag)
    box = geo.addPlaneSurface(
        [geo.addCurveLoop([geo.addLine(count + 1 + k, count + 1 + (k + 1) % 4) for k in range(4)])]
    )
    lines = [geo.addLine(a + 1, b + 1) for a, b in edges.tolist()]
    for line in range(1, lines[-1] + 1):
        geo.mesh.setTransfiniteCurve(line, 2)
    geo.synchronize()
    mesh.embed(1, lines, 2, box)
    mesh.embed(0, (np.setdiff1d(np.arange(count), edges) + 1).tolist(), 2, box)
    for name, value in {"Algorithm": _ADD_NO_NODES, "Smoothing": 0, "RandomFactor": 1e-11}.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    mesh.generate(2)
    tags, coordinates, _ = mesh.getNodes(returnParametricCoord=False)
    order = np.argsort(tags)
    cells = np.searchsorted(tags[order], mesh.getElementsByType(2)[1]).reshape(-1, 3)
    return coordinates.reshape(-1, 3)[order, :2], cells
