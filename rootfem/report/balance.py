"""The water balance of each model, as lines that add up to zero."""

import math
from dataclasses import dataclass

from rootfem.display import markup
from rootfem.report.presented import Presented, number


@dataclass(frozen=True)
class Flow:
    label: str
    out: float | None
    """The water that leaves, or is stored; negative for water that enters."""
    column: str = ""
    """Its name in the series."""


def boundary_label(result: Presented, name: str) -> str:
    """What leaves a field's bottom is its drainage."""
    if not (result.is_field and name == "bottom"):
        return f"Boundary “{name}”"
    return "Drainage" if (result.value("outflow", name) or 0) >= 0 else "Drainage (a net rise)"


def flows(result: Presented) -> list[Flow]:
    """The lines that the run declared, but for those that are zero."""
    found = []
    for path, label, gain in result.summary.balance:
        out = result.value(*path)
        label = boundary_label(result, path[1]) if path == ("outflow", "bottom") else label
        if path[0] in result.summary:
            found.append(Flow(label, -out if gain and out else out, ".".join(path)))
    return [line for line in found if line.out != 0]


def _declared(result: Presented) -> tuple[list[Flow], str]:
    return flows(result), result.summary.remark


def _pot(result: Presented) -> tuple[list[Flow], str]:
    uptake, change, lost = (result.value(key) or 0 for key in ("uptake", "storage_change", "water_lost"))
    added = flows(result)
    taken = -change - lost - sum(line.out or 0 for line in added)
    largest = max(abs(out or 0) for out in (change, *(line.out for line in added)))
    if not math.isclose(taken, uptake, rel_tol=1e-9, abs_tol=1e-12 * largest):
        return [Flow("Uptake by the fixed cylinder", taken), *added], (
            "The balance is that of the fixed cylinder. The uptake at the top of the page scales that "
            "cylinder's rate to the growing length, so the two differ."
        )
    terms = [
        Flow("Lost to the root's volume", result.value("lost_to", "root_volume")),
        Flow("Lost to the shape of the profile", result.value("lost_to", "profile")),
    ]
    if not any(line.out for line in terms):
        return [Flow("Uptake", uptake), *added], ""
    return [Flow("Uptake", uptake), *added, *terms], (
        "The moving boundary loses water that no root takes up. Its two terms are integrated on their own, "
        "so the unexplained line also holds their error in time."
    )


def _xylem(result: Presented) -> tuple[list[Flow], str]:
    rates = result.table("segments").get("uptake_rate")
    lines = [Flow("Transpiration", result.value("transpiration"))]
    if rates is not None:
        lines.insert(0, Flow("Taken from the soil", -float(rates[rates > 0].sum())))
        lines.insert(1, Flow("Given back to the soil", -float(rates[rates < 0].sum())))
    remark = "The transpiration is the sum over the segments, so there is no separate balance error."
    return [line for line in lines if line.out != 0], remark


def water_balance(result: Presented) -> list[str]:
    """A table of what came in and what went out, with one number of decimals so that it can be added up."""
    lines, remark = {"pot": _pot, "xylem": _xylem}.get(result.model, _declared)(result)
    if "storage_change" in result.summary:
        change = result.value("storage_change")
        lines.append(Flow("Taken from storage" if (change or 0) < 0 else "Added to storage", change))
    lines.sort(key=lambda line: (line.out or 0) >= 0)
    entered = -sum(min(line.out or 0, 0) for line in lines)
    left = sum(max(line.out or 0, 0) for line in lines)
    power = math.floor(math.log10(max(entered, left) or 1))
    form = f",.{max(5 - power, 0)}f" if -6 < power < 12 else ".5e"

    def cells(out: float | None) -> list[str]:
        return [number(-out, form), ""] if out and out < 0 else ["", number(out, form)]

    unit = result.unit_of("uptake" if result.model == "pot" else "transpiration")
    foot = [
        ["Total", number(entered, form), number(left, form)],
        ["Unexplained (in − out)", "", number(entered - left, ".1e") if entered != left else "0"],
    ]
    rows = [[line.label, *cells(line.out)] for line in lines]
    heads = ["", f"In ({unit})", f"Out ({unit})"]
    if result.litres:
        heads.append("For each dripper (L)")
        rows = [
            [*row, number(abs(line.out or 0) * result.litres, ".4g")]
            for row, line in zip(rows, lines, strict=True)
        ]
        foot = [[*row, ""] for row in foot]
    if result.is_field and result.value("plan_area"):
        remark = remark.replace("per length across the slab", "depths over the ground's whole width")
    parts = [markup.table(heads, rows, foot)]
    if "balance_error" in result.summary:
        error = result.value("balance_error")
        words = "unknown" if error is None else f"{number(error, '.1e')} of all the water moved"
        parts.append(markup.paragraph(f"The solver's balance error is {words}."))
    return [*parts, markup.note(remark)]
