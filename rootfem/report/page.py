"""A result as HTML: the report's page, which needs nothing else, and the short form that a notebook shows."""

from typing import Any

from rootfem.display import markup
from rootfem.display.style import rendered, styled
from rootfem.errors import warn
from rootfem.report import comparison, field, figures, fit, observations, overview, roots, several_roots
from rootfem.report.balance import water_balance
from rootfem.report.presented import Presented


def page(result: Presented, title: str, inputs: list[str]) -> tuple[str, dict[str, bytes]]:
    """The page, and its figures as PNG by name. `inputs` is the HTML of its last section."""
    pictures: dict[str, bytes] = {}

    def gallery(drawings: list[figures.Drawing]) -> list[str]:
        with styled():
            return _gallery(result, drawings, pictures)

    parts = [overview.introduction(result), markup.section("The fit", fit.findings(result))]
    first = [
        markup.section("Results", overview.headlines(result)),
        markup.section(
            "Measured and simulated", observations.scores(result) + gallery([observations.charts])
        ),
    ]
    parts += first[::-1] if result.value("fit") else first
    if figures.kind_of(result) == "single-root in 3-D":
        parts.append(markup.section("Each root", several_roots.shares(result)))
    elif result.model == "single-root":
        parts.append(markup.section("The solutions side by side", comparison.side_by_side(result)))
    parts.append(markup.section("Each plant", roots.each_plant(result)))
    parts.append(markup.section("Seasons", field.seasons(result)))
    if result.is_field:
        parts.append(markup.section("Soil water in time", gallery(figures.UNDER_RAIN)))
    periods = field.periods(result) if result.is_field else []
    parts.append(markup.section("Water balance", water_balance(result) + periods))
    for heading, drawings in figures.of_model(result).items():
        parts.append(markup.section(heading, gallery(drawings)))
    for own in figures.process_sections(result):
        parts.append(markup.section(own.heading, own.balance() + gallery([own.charts])))
    parts.append(markup.section("Inputs", inputs))
    return markup.document(title, parts), pictures


def _gallery(result: Presented, drawings: list[figures.Drawing], pictures: dict[str, bytes]) -> list[str]:
    """The charts as HTML. They are added to `pictures`. One that cannot be drawn costs only a warning."""
    shown, notes = [], []
    for drawing in drawings:
        try:
            drawn = [(c.name, c.png(), c.title, c.caption) for c in figures.drawn(result, drawing)]
        except Exception as error:
            message = f"Some figures of the report could not be drawn: {type(error).__name__}: {error}"
            warn(message)
            notes.append(markup.note(message))
            continue
        for name, png, title, caption in drawn:
            pictures[name] = png
            shown.append(markup.figure(png, title, caption))
    return [markup.gallery(shown), *notes]


def for_notebook(source: Any) -> str:
    """A Result's main numbers and its main figure."""
    if "sweep" in source.tables:
        parts = [source.tables["sweep"]._repr_html_()]
    elif "command" in source.summary:
        parts = [table._repr_html_() for table in list(source.tables.values())[:1]]
    else:
        result = Presented(source)
        parts = [overview.introduction(result), *overview.headlines(result), *observations.scores(result)]
    if found := figures.all_figures(source):
        main = rendered(figures.one_figure(found, None))
        parts.append(markup.figure(main, "The main figure", f"plot(name) draws any of: {', '.join(found)}."))
    return markup.fragment(parts)
