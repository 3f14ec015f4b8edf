"""What the pages of maps, sensitivities and ensembles share."""

from collections.abc import Callable, Iterable
from typing import Any

from rootfem.display import markup
from rootfem.display.style import Chart, literal, styled
from rootfem.files.units import Units

WORDS = {
    "rain": "Rain",
    "irrigation": "Irrigation",
    "evaporation": "Evaporation",
    "transpiration": "Transpiration",
    "interception": "Interception",
    "runoff": "Runoff",
    "outflow.bottom": "Drainage",
    "storage_change": "Change in storage",
}
"""The main lines of a balance."""


def words(output: str) -> str:
    return WORDS.get(output, output)


def foremost(outputs: Iterable[str], most: int) -> list[str]:
    """The main lines first, and what was only offered last."""
    order = list(WORDS)
    return sorted(
        outputs, key=lambda k: order.index(k) if k in order else 99 + k.startswith(("potential", "reference"))
    )[:most]


def unit_of(result: Any, dimension: Any) -> str:
    return (
        Units(**result.summary["units"]).label(dimension)
        if any(dimension) or type(dimension) is not tuple
        else ""
    )


def axis(name: str, unit: str) -> str:
    return literal(name + f" ({unit})" * bool(unit))


def gallery(draw: Callable[[], Iterable[Chart]], pictures: dict[str, bytes]) -> list[str]:
    """The charts as HTML. They are added to `pictures`."""
    with styled():
        drawn = [(chart, chart.png()) for chart in draw() if not chart.empty]
    pictures |= {chart.name: png for chart, png in drawn}
    return [markup.gallery([markup.figure(png, chart.title, chart.caption) for chart, png in drawn])] * bool(
        drawn
    )
