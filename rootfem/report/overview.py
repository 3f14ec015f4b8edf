"""What every page says in words and tables: how the run ended, its main results and its inputs."""

from collections.abc import Iterable
from typing import Any

from rootfem.display import markup
from rootfem.report import balance
from rootfem.report.balance import boundary_label
from rootfem.report.presented import Presented, number, percentage, refinement_in_words, typeset
from rootfem.tabular import LENGTH, NONE

_MODELS = {
    "single-root": "Steady flow to a single root",
    "richards": "Richards flow",
    "pot": "A growing root in a pot",
    "root-zone": "The root zone at two scales",
    "root-system": "A root system in soil",
    "xylem": "Flow in the xylem of a root system",
}
_HEADLINES = {
    "transpiration": "Transpiration",
    "potential_transpiration": "Potential transpiration",
    "relative_transpiration": "Relative transpiration",
    "capture_radius": "Capture radius",
    "uptake": "Uptake",
    "peak_time": "Time of peak uptake",
    "uptake_at_peak": "Uptake until the peak",
    "stress_onset": "Onset of stress",
    "root_head": "Root head",
    "min_root_head": "Lowest root head",
    "root_conductance": "Root system conductance",
    "rain": "Rain",
    "irrigation": "Irrigation",
    "irrigation_drawn": "Water drawn for it",
    "reference_evapotranspiration": "Reference evapotranspiration",
    "interception": "Interception",
    "evaporation": "Evaporation",
    "runoff": "Runoff",
    "infiltration": "Infiltration",
    "pond_depth": "Pond depth at the end",
    "water_table_depth": "Water table depth at the end",
    "water_remaining": "Water remaining",
    "water_lost": "Water lost",
    "storage_change": "Change in storage",
}
_ONLY_IF_ANY = ("potential_transpiration", "rain", "evaporation", "runoff", "infiltration", "pond_depth")
_ERRORS = {
    "scale_error": "Mismatch of the two scales",
    "balance_error": "Balance error",
}
_COUNTS = {"unknowns": "unknowns", "steps": "steps", "newton_iterations": "Newton iterations"}
_MOST_ITEMS = 12


def introduction(result: Presented) -> str:
    """The model and the effort, a banner if the run did not reach its end, and its warnings."""
    facts = [_MODELS.get(result.model, result.model)]
    if result.value("time") is not None:
        facts.append(f"{number(result.value('time'))} {result.unit_of('time')}")
        if result.value("end"):
            facts.append(f"{result.value('start')} to {result.value('end')}")
    elif result.model != "single-root":
        facts.append("steady state")
    facts += [f"{result.value(key):,} {words}" for key, words in _COUNTS.items() if result.value(key)]
    if result.value("solve_seconds") is not None:
        facts.append(f"solved in {number(result.value('solve_seconds'), '.3g')} s")
    if result.value("version"):
        facts.append(f"rootfem {result.value('version')}")
    effort = markup.note(" · ".join([facts[0], *(fact.replace(" ", "\xa0") for fact in facts[1:])]))
    warned = [str(text) for text in result.value("warnings") or []]
    heading = "This run gave " + ("a warning." if len(warned) == 1 else f"{len(warned):,} warnings.")
    return effort + _banner(result) + markup.caution(heading, warned)


def _banner(result: Presented) -> str:
    status, when = result.value("status") or "complete", result.at(result.value("time"))
    if status == "complete":
        return ""
    if status == "failed":
        message = result.value("message") or ""
        return markup.banner(
            f"This run failed{when}.", message, "The results below end at its last good step."
        )
    return markup.banner(
        f"This run was interrupted{when}." if status == "interrupted" else f"This run was unfinished{when}.",
        "The results below are partial. Run the case again with --resume to go on.",
    )


def headlines(result: Presented) -> list[str]:
    form = ".4g" if result.is_field else ".5g"

    def entry(*keys: str) -> str:
        value = result.value(*keys)
        if value is None:
            return "not reached" if keys[0] in ("stress_onset", "peak_time", "uptake_at_peak") else "none"
        if result.start and keys[0] in ("stress_onset", "peak_time"):
            return result.when(value)[: len("2024-06-01 12:00")]
        return f"{number(value, form)} {result.unit_of(*keys)}"

    hidden = {key for key in _ONLY_IF_ANY if not result.value(key)}
    if result.model == "richards" and "potential_transpiration" in hidden:
        hidden.add("transpiration")
    values = [
        (words, entry(key)) for key, words in _HEADLINES.items() if key in result.summary.keys() - hidden
    ]
    flows = {name: out for name, out in (result.value("outflow") or {}).items() if out}
    if result.is_field:  # the flows through its surface are there already
        flows = {
            name: out
            for name, out in flows.items()
            if any(x.column == f"outflow.{name}" for x in balance.flows(result))
        }
        if flows.pop("bottom", None):
            values.append((boundary_label(result, "bottom"), entry("outflow", "bottom")))
    if result.model != "single-root":
        for name in sorted(flows, key=lambda name: -abs(flows[name]))[:2]:
            words = f"Net {'outflow' if flows[name] > 0 else 'inflow'}, “{name}”"
            values.append((words, f"{number(abs(flows[name]))} {result.unit_of('outflow', name)}"))
    if result.litres:
        values.append(
            ("Given by each dripper", f"{number(result.litres * result.value('irrigation'), '.4g')} L")
        )
    if (least := result.value("stability", "min_factor_of_safety")) is not None:
        values.insert(0, ("Least factor of safety", number(least, ".3f")))
    elif (factor := result.value("stability", "factor_of_safety")) is not None:
        values.insert(0, ("Factor of safety", number(factor, ".3f")))
    values += [(words, number(result.value(k), ".1e")) for k, words in _ERRORS.items() if k in result.summary]
    probes = [
        [name, number(probe.get("head")), number(probe.get("water_content"), ".4f")]
        for name, probe in (result.value("probes") or {}).items()
    ]
    heads = [f"Probe{result.at(result.value('time'))}", result.axis("Head", LENGTH)]
    table = markup.table([*heads, result.axis("Water content", NONE)], probes)
    method = result.value("reference_method")
    source = markup.note(f"Reference evapotranspiration: {method}") if method else ""
    return [markup.cards(values), source, markup.paragraph(_accuracy(result)), table]


def _accuracy(result: Presented) -> str:
    if "error_estimate" not in result.summary:
        return ""
    what = "transpiration" if result.model == "single-root" else "totals"
    if (estimate := result.value("error_estimate")) is None:
        return f"The numerical error of the {what} could not be estimated."
    refined = result.value("refinement")
    return (f"The mesh was refined {refinement_in_words(refined)}. " if refined else "") + (
        f"The numerical error of the {what} is estimated at {percentage(estimate)}. That is how far finer "
        "numerics would move the result; it does not cover errors in the inputs or in the model."
    )


def inputs(entries: Iterable[tuple[str, Any, str]]) -> list[str]:
    """Each entry is a key of the case, its value and its unit."""
    rows = [
        [key, _written(value) + ("" if unit in ("", "-") else f" {typeset(unit)}")]
        for key, value, unit in entries
    ]
    remark = "The case as it was run, with its defaults filled in. It is stored as case.toml."
    return [markup.note(remark), markup.table(["Key", "Value"], rows, numeric=False)]


def _written(value: Any) -> str:
    if isinstance(value, list):
        items = [_written(item) for item in value[:_MOST_ITEMS]]
        return "[" + ", ".join(items + [f"… {len(value):,} in all"] * (len(value) > _MOST_ITEMS)) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.7g}".replace("-", "−") if isinstance(value, float) else str(value)
