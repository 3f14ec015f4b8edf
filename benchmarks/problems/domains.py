"""Small domains in layers: the built-in shapes, and gmsh's meshes under ground that may slope."""

import tempfile
from pathlib import Path

import numpy as np

from problems import ground
from rootfem import geometry


def domain(problem, dice):
    shape, comm = problem.shape, problem.comm
    column = shape == "column"
    problem.depth = depth = round(dice.scale(20, 300) if column else dice.scale(30, 200))
    problem.width = width = round(depth * dice.between(0.4, 0.8 if shape in ("box", "tetrahedra") else 2))
    count = dice.pick(1, 1, 2, 3, 4) if column else dice.pick(1, 1, 2, 3)
    shares = np.cumsum([dice.between(1, 4) for _ in range(count)])
    layers = {f"layer {k + 1}": round(depth * share / shares[-1]) for k, share in enumerate(shares.tolist())}
    problem.sides = () if column else ("side",) if shape in ("cylinder", "rings") else ("left", "right")
    if shape in ("slab", "box") and dice.chance(0.3):
        problem.periodic = ["x"] if shape == "slab" else dice.pick(["x"], ["y"], ["x", "y"])
        problem.sides = () if "x" in problem.periodic else problem.sides
    options = {"layers": layers, "comm": comm} | ({"periodic": problem.periodic} if problem.periodic else {})
    if column:
        cells = dice.pick(None, 15, 40)
        problem.domain = geometry.column(depth, cells=cells, **options)
    elif shape == "section":
        problem.domain = ground.section(problem, dice, layers)
    elif shape == "box":
        problem.domain = geometry.box(width, width, depth, cells=(3, 3, 12), **options)
    elif shape in ("slab", "cylinder"):
        problem.domain = getattr(geometry, shape)(width, depth, cells=(6, 20), **options)
    else:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "mesh.geo"
            path.write_text(_script(problem, layers, dice))
            problem.domain = geometry.read(path, axisymmetric=shape == "rings", comm=comm)


def _script(problem, layers, dice):
    """A section with a point at each end of each level, which is extruded for tetrahedra."""
    width, depth, solid = problem.width, problem.depth, problem.shape == "tetrahedra"
    levels = np.array([0, *layers.values()], dtype=float)
    dips = [dice.pick(0, dice.between(0, 0.5)) * thickness for thickness in np.diff(levels)] + [0]
    size = (width**2 * depth / 90) ** (1 / 3) if solid else (width * depth / 120) ** 0.5
    finest = dice.pick(1, 0.7 if solid else 0.4)
    lines = []
    for k, (level, dip) in enumerate(zip(levels, dips, strict=True)):
        for point, x, z in ((2 * k + 1, 0, -level), (2 * k + 2, width, -level - dip)):
            place = f"{x}, 0, {z}" if solid else f"{x}, {z}, 0"
            lines.append(f"Point({point}) = {{{place}, {size * (1 if k else finest)}}};")
        lines.append(f"Line({k + 1}) = {{{2 * k + 1}, {2 * k + 2}}};")
    faces = {"top": ["1"], "bottom": [str(len(levels))], "left": [], "right": []}
    for k, name in enumerate(layers, start=1):
        lines += [
            f"Line({10 + k}) = {{{2 * k - 1}, {2 * k + 1}}}; Line({20 + k}) = {{{2 * k}, {2 * k + 2}}};",
            f"Curve Loop({k}) = {{{k}, {20 + k}, {-k - 1}, {-10 - k}}}; Plane Surface({k}) = {{{k}}};",
        ]
        faces["left"].append(f"e{k}[5]" if solid else str(10 + k))
        faces["right"].append(f"e{k}[3]" if solid else str(20 + k))
        if not solid:
            lines.append(f'Physical Surface("{name}") = {{{k}}};')
    if solid:
        for k, name in enumerate(layers, start=1):
            lines.append(f"e{k}[] = Extrude {{0, {width}, 0}} {{Surface{{{k}}};}};")
            lines.append(f'Physical Volume("{name}") = {{e{k}[1]}};')
        faces |= {"top": ["e1[2]"], "bottom": [f"e{len(layers)}[4]"]}
    if problem.shape == "rings":
        faces = {"top": faces["top"], "bottom": faces["bottom"], "side": faces["right"]}
    kind = "Surface" if solid else "Curve"
    lines += [f'Physical {kind}("{name}") = {{{", ".join(tags)}}};' for name, tags in faces.items()]
    return "\n".join(lines) + "\n"
