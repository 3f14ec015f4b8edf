"""Everything that talks to gmsh. It runs on one rank."""

import itertools
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rootfem.errors import InputError
from rootfem.geometry.arrays import Block
from rootfem.tabular import Array

GMSH_TYPES = {
    15: "vertex",
    1: "line",
    2: "triangle",
    3: "quad",
    4: "tetra",
    5: "hexahedron",
    6: "wedge",
    7: "pyramid",
}
_TENSOR_TYPES = {1: 1, 2: 3, 3: 5}
_RAISE = 2
_SERVE = (
    "import sys; sys.path[:] = sys.argv[2:]; from rootfem.geometry.mesher import serve; serve(sys.argv[1])"
)


def in_gmsh[T](work: Callable[..., T], *arguments: Any) -> T:
    """Return `work(gmsh, *arguments)`, done in a new, silent session. `work` is a module's own function.

    gmsh has one set of options, variables and views for each process, and a script can change any of them.
    So where the user has a session open, the work is done in another process.
    """
    try:
        import gmsh
    except OSError as error:
        raise InputError(
            "gmsh",
            f"cannot start ({error}). On Debian or Ubuntu, run: "
            "sudo apt-get install libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libgomp1",
        ) from None
    if gmsh.isInitialized():
        return _in_another_process(work, arguments)
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("General.AbortOnError", _RAISE)
        gmsh.clear()  # a script's variables outlive a session
        gmsh.model.add("rootfem")
        return work(gmsh, *arguments)
    finally:
        gmsh.clear()
        gmsh.finalize()


def _in_another_process(work: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "work")).write_bytes(pickle.dumps((work, *arguments)))
        done = subprocess.run([sys.executable, "-c", _SERVE, file, *map(str, sys.path)], capture_output=True)
        if done.returncode or not (answer := file.with_name("answer")).exists():
            last = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise RuntimeError(f"gmsh stopped with status {done.returncode}. {last}".strip())
        value, error = pickle.loads(answer.read_bytes())
    if error is not None:
        raise error
    return value


def serve(file: str) -> None:
    """What that other process does."""
    answer: tuple[Any, Exception | None]
    try:
        answer = in_gmsh(*pickle.loads(Path(file).read_bytes())), None
    except Exception as error:
        answer = None, error
    Path(file).with_name("answer").write_bytes(pickle.dumps(answer))


def cell_count(gmsh: Any, dim: int, entity: int = -1) -> int:
    return sum(map(len, gmsh.model.mesh.getElements(dim, entity)[1]))


def model_blocks(gmsh: Any, left_out: Collection[tuple[int, int]]) -> tuple[Array, list[Block]]:
    """The nodes of the model's mesh, and the cells of all its entities but those `left_out`."""
    model = gmsh.model
    tags, coordinates, _ = model.mesh.getNodes(returnParametricCoord=False)
    order = np.argsort(tags)
    blocks: list[Block] = []
    for dim, entity in (entity for entity in model.getEntities() if entity not in left_out):
        groups = model.getPhysicalGroupsForEntity(dim, entity)
        names = [model.getPhysicalName(dim, group) or str(group) for group in groups]
        for kind, _, nodes in zip(*model.mesh.getElements(dim, entity), strict=True):
            title, _, _, corners, *_ = model.mesh.getElementProperties(kind)
            cells = np.searchsorted(tags[order], nodes).reshape(-1, corners)
            blocks += [(GMSH_TYPES.get(kind, title), name, cells) for name in names or [None]]
    return coordinates.reshape(-1, 3)[order], blocks


def open_file(gmsh: Any, path: str) -> None:
    """Load a mesh or run a script, and raise its first error.

    gmsh must not raise it itself: the rest of the script would stay in its parser, and spoil the next one.
    """
    gmsh.option.setNumber("General.AbortOnError", 0)
    gmsh.logger.start()
    try:
        gmsh.open(path)  # unlike merge, this forgets the macros of earlier scripts
    finally:
        errors = [line for line in gmsh.logger.get() if line.startswith("Error")]
        gmsh.logger.stop()
        gmsh.option.setNumber("General.AbortOnError", _RAISE)
        if errors:
            raise ValueError(errors[0].removeprefix("Error: ").removeprefix(f"'{path}', "))


def tensor_mesh(axes: Sequence[Array]) -> tuple[Array, str, Array]:
    """Points, cell type and cells of the grid with the given rising coordinates on each axis.

    gmsh extrudes unit steps, whose nodes are then moved onto the axes: it would merge the nodes of
    cells far smaller than the domain. Node (i, j, k) is numbered as in `np.ravel_multi_index`.
    """
    shape = tuple(len(axis) for axis in axes)
    if len(shape) == 1:
        nodes = np.arange(shape[0], dtype=np.int32)
        return np.array(axes[0])[:, None], "line", np.column_stack([nodes[:-1], nodes[1:]])
    tags, coordinates, cell_tags = in_gmsh(_extruded, shape)
    steps = np.rint(coordinates.reshape(-1, 3)[:, : len(shape)]).astype(np.int64)
    number = np.zeros(int(tags.max()) + 1, dtype=np.int32)
    number[tags] = np.ravel_multi_index(tuple(steps.T), shape)
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(shape))
    return points, GMSH_TYPES[_TENSOR_TYPES[len(shape)]], number[cell_tags].reshape(-1, 2 ** len(shape))


def _extruded(gmsh: Any, shape: tuple[int, ...]) -> tuple[Array, Array, Array]:
    entities = [(0, gmsh.model.geo.addPoint(0, 0, 0))]
    for dim, count in enumerate(shape):
        step = np.eye(3)[dim] * (count - 1)
        made = gmsh.model.geo.extrude(entities, *step, numElements=[count - 1], recombine=True)
        entities = [entity for entity in made if entity[0] == dim + 1]
    gmsh.model.geo.synchronize()
    gmsh.model.mesh.generate(len(shape))
    tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    return tags, coordinates, gmsh.model.mesh.getElementsByType(_TENSOR_TYPES[len(shape)])[1]


def tensor_facets(numbers: Array) -> Array:
    """The facets of a face of such a grid, from the array of that face's node numbers."""
    corners = itertools.product((slice(None, -1), slice(1, None)), repeat=numbers.ndim)
    facets = np.column_stack([np.ravel(numbers[corner]) for corner in corners])
    return facets[:, [0, 1, 3, 2]] if numbers.ndim == 2 else facets
