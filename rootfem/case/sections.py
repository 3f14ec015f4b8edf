"""[domain] as a section."""

from typing import Any

from rootfem.case.base import Length, Quantity, Section, describe
from rootfem.errors import InputError
from rootfem.tabular import LENGTH


class Pipe(Section):
    """`[domain.pipes.NAME]` is a round hole, whose wall is the boundary NAME. A drain's is a seepage face."""

    x: Length
    radius: Length
    depth: Length | None = None
    z: Length | None = None

    def build(self) -> Any:
        from rootfem import geometry

        return geometry.Pipe(**self.arguments())


class GroundSection(Section):
    """A vertical section under a line of ground. A layer's `bottom` may be a line too."""

    labels = ("shape",)

    shape: str
    """It is "section"."""
    ground: list[list[Length]]
    base: Length
    pipes: dict[str, Pipe] | None = None
    axisymmetric: bool | None = None

    def check(self) -> None:
        heights = [point[-1] for point in self.ground if point]
        if heights and 0 < max(heights) - self.base < 30 and self.base.unstated and heights[0].unstated:
            raise InputError(
                "ground", 'is under 30 cm above the base. State the unit: units = { length = "m" }, or "cm".'
            )


def depth_or_line(value: Any, context: Any) -> Any:
    if not isinstance(value, list):
        return Quantity.parse(value, LENGTH, context.units)
    for point in (point for point in value if not isinstance(point, list) or len(point) != 2):
        raise InputError(
            "", f"must be a depth, or a list of points [x, z]. It has {describe(point)} for a point."
        )
    return [[Quantity.parse(one, LENGTH, context.units) for one in point] for point in value]
