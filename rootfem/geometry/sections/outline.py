"""The lines of a section, checked: its ground, base, layers and pipes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rootfem.errors import InputError, check_number
from rootfem.geometry.choosing import check_names
from rootfem.physics.arrays import as_floats
from rootfem.tabular import Array

MOST_POINTS, MOST_PIPES = 1000, 100
SIDES = ("top", "bottom", "left", "right")


@dataclass(frozen=True, kw_only=True)
class Pipe:
    """A round hole in a section, such as a drain or a drip line. Its wall is a boundary.

    It may lie on a side of the section, which then holds half of it. On the axis of an axisymmetric section,
    it is a sphere.

    Args:
        x: The x of its centre (cm).
        radius: Its radius (cm).
        depth: The depth of its centre below the ground (cm).
        z: Or the height of its centre (cm).
    """

    x: float
    radius: float
    depth: float | None = None
    z: float | None = None

    def __post_init__(self) -> None:
        check_number("x", self.x)
        check_number("radius", self.radius, above=0)
        if (self.depth is None) == (self.z is None):
            raise InputError("depth", "give either a depth or a height z.")
        check_number(*(("z", self.z) if self.depth is None else ("depth", self.depth)))


def line_of(field: str, given: Any) -> Array:
    """Points [x, z] from left to right, with none twice. It may step straight up or down."""
    points = as_floats(field, given)
    if points.ndim != 2 or points.shape[1] != 2 or not np.all(np.abs(points) < 1e10):
        raise InputError(field, "must be a list of points [x, z], such as [[0, 100], [400, 0]].")
    if len(points) > MOST_POINTS:
        raise InputError(field, f"has {len(points):,} points, and the limit is {MOST_POINTS:,}.")
    numbers = np.flatnonzero(np.r_[True, np.diff(points, axis=0).any(axis=1)])
    points, numbers = points[numbers], numbers + 1
    run, rise = np.diff(points, axis=0).T
    if not run.any():
        raise InputError(field, "needs at least two points, at different x.")
    if (run <= 0).all():
        raise InputError(field, "runs from right to left. List its points the other way round.")
    folds = np.r_[False, (run[1:] == 0) & (run[:-1] == 0) & (rise[1:] * rise[:-1] < 0)]
    for k in np.flatnonzero((run < 0) | folds)[:1]:
        cause = f"turns back at its point {numbers[k + 1]}, so it crosses or overhangs itself."
        raise InputError(field, f"{cause} Its points must go from left to right.")
    return points


def distances(points: Array, starts: Array, ends: Array) -> Array:
    """From each point to the nearest of some segments."""
    along, found = ends - starts, np.empty(len(points))
    squares, size = (along**2).sum(axis=1), max(2_000_000 // max(len(starts), 1), 1)
    for k in range(0, len(points), size):
        x, z = (points[k : k + size, axis, None] - starts[:, axis] for axis in (0, 1))
        share = ((x * along[:, 0] + z * along[:, 1]) / squares).clip(0, 1)
        found[k : k + size] = ((x - share * along[:, 0]) ** 2 + (z - share * along[:, 1]) ** 2).min(
            axis=1, initial=np.inf
        )
    return np.sqrt(found)


class Outline:
    """`floors` are the lower lines of all `regions` but the last. `pipes` has rows of x, z and radius."""

    def __init__(self, ground: Any, base: float, layers: Mapping[str, Any] | None, pipes: Any) -> None:
        points, self.base = line_of("ground", ground), check_number("base", base)
        steps = np.flatnonzero(np.diff(points[:, 0]))
        self.ground = ground = points[steps[0] : steps[-1] + 2]  # a step at an end is just the side
        self.left, self.right = ground[[0, -1], 0].tolist()
        heights = ground[:, 1] - self.base
        if heights.min() < 0 or not heights[1:-1].all() or not heights.any():
            number = 1 + np.argmin(np.where(heights < 0, heights, np.r_[1, heights[1:-1], 1])) + steps[0]
            raise InputError(
                "ground", f"meets or crosses the base at its point {number}. `base` is a height, not a depth."
            )
        self.height = float(heights.max())
        if not 1e-3 < (self.right - self.left) / self.height < 1e4:
            raise InputError(
                "ground", "is too long or too short for its height above the base. Check their units."
            )
        self.names = list(pipes := check_names("pipes", pipes, '{"drain": Pipe(x=0, depth=90, radius=4)}'))
        if len(pipes) > MOST_PIPES:
            raise InputError("pipes", f"has {len(pipes):,}, and the limit is {MOST_PIPES}.")
        self.pipes = np.empty((0, 3))
        for name, pipe in pipes.items():
            self.pipes = np.vstack([self.pipes, self._placed(name, pipe)])
        layers = check_names("layers", layers, '{"topsoil": 30, "subsoil": None}') or {"soil": None}
        self.regions = tuple(layers)
        *self.floors, last = (self._floor(f"layers.{name}", given) for name, given in layers.items())
        if last[:, 1].max() > self.base + 1e-9 * self.height:
            cause = "ends above the base. Give the last layer no bottom, and it fills the rest."
            raise InputError(f"layers.{self.regions[-1]}", cause)

    def _placed(self, name: str, pipe: Any) -> list[float]:
        field = f"pipes.{name}"
        if not isinstance(pipe, Pipe):
            raise InputError(field, "must be a Pipe.")
        if name in SIDES:
            raise InputError(field, "has the name of a side of the section. Choose another.")
        x, radius = pipe.x, pipe.radius
        z = float(self.top(x) - pipe.depth) if pipe.depth is not None else float(pipe.z or 0.0)
        from_side = min(x - self.left, self.right - x)
        if from_side < 0 or not self.base < z < self.top(x):
            raise InputError(
                field, "lies outside the soil." + " A depth is positive." * ((pipe.depth or 0) < 0)
            )
        room = {"the ground": self.below_ground(np.array([[x, z]]))[0], "the base": z - self.base}
        room |= {"a side, but is not centred on it": from_side} if from_side > 1e-9 * self.height else {}
        for other, (at, height, size) in zip(self.names, self.pipes.tolist(), strict=False):
            room[f"the pipe {other!r}"] = np.hypot(at - x, height - z) - size
        for what in (what for what, distance in room.items() if distance < 1.02 * radius):
            raise InputError(
                field, f"is not wholly in the soil: it touches {what}. Check its radius, and the unit."
            )
        if radius < 1e-5 * max(self.height, self.right - self.left):
            raise InputError(f"{field}.radius", "is too small for this section. Check its unit.")
        return [x, z, radius]

    def _floor(self, field: str, given: Any) -> Array:
        """A line of its own goes on level to the sides."""
        if given is None:
            return np.array([[self.left, self.base], [self.right, self.base]])
        if isinstance(given, Sequence | np.ndarray) and not isinstance(given, str):
            line = line_of(field, given)
            ends = [[self.left, line[0, 1]]], [[self.right, line[-1, 1]]]
            return np.array(
                ends[0] * bool(line[0, 0] > self.left)
                + line.tolist()
                + ends[1] * bool(line[-1, 0] < self.right)
            )
        return self.ground - [0.0, check_number(field, given, above=0)]

    def top(self, x: Any) -> Any:
        return np.interp(x, *self.ground.T)

    def below_ground(self, points: Array) -> Array:
        """The shortest distance to it."""
        return distances(points, self.ground[:-1], self.ground[1:])

    def from_pipes(self, points: Array) -> Array:
        """The distance of each point from each pipe's centre."""
        return np.hypot(points[:, :1] - self.pipes[:, 0], points[:, 1:] - self.pipes[:, 1])

    def holds(self, points: Array, slack: float = 0.0) -> Array:
        """Which points lie between the ground, the base and the sides, or within `slack` of them."""
        x, z = points.T
        under = z < np.maximum(self.top(x - slack), self.top(x + slack)) + slack
        return under & (z > self.base - slack) & (x > self.left - slack) & (x < self.right + slack)

    def region_of(self, points: Array) -> Array:
        """The first layer whose floor is below each point."""
        above = [points[:, 1] > np.interp(points[:, 0], *floor.T) for floor in self.floors]
        return np.argmax([*above, np.ones(len(points), bool)], axis=0).astype(np.int32)
