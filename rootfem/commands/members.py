"""The members of a sweep: from lists of values, from factors, or from the rows of a table.

- A column that is a key of the case, such as `soil.Ks (mm/h)` or `weather.file`, gives its value in each run.
  `texture` and `weather` are short for `soil.texture` and `weather.file`.
- The column `soil` gives a texture in place of the case's whole soil. Columns such as `soil.Ks` then change
  it.
- Any other column is a label, which is copied to the results as text. Names other than `site`, `name`, `id`,
  `lat`, `lon` and the like draw a warning. One that looks like a mistaken key, such as `Ks` or `root depth`,
  is refused unless it begins with `label.`.

A file that a table's file names is sought beside the table, and then beside the case; if both are there and
differ, write `./NAME` for the first. A missing or ambiguous file, or a cell that cannot be read, makes its
own run `invalid`. An empty cell keeps the case's value, with a warning, unless the row gives its soil the
other way: by texture, or by parameters.
"""

import difflib
import filecmp
import hashlib
import itertools
import json
import math
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rootfem.case import Source
from rootfem.case.models import MODELS
from rootfem.case.overrides import as_toml, lookup, spelled_out
from rootfem.errors import InputError, check_number, warn
from rootfem.files.tables.runs import Row, read_rows
from rootfem.tabular import flattened

MAX_RUNS = 100_000
Settings = dict[str, Any]

_TABLES = frozenset(key for model in MODELS.values() for key in model.model_fields)
_ALIASES = {
    "soil": "soil",
    "texture": "soil.texture",
    "soil_texture": "soil.texture",
    "weather": "weather",
    "weather_file": "weather.file",
}
_USUAL_LABELS = re.compile(
    r"(site|station|plot|field|run)([ _]?(name|id))?|name|id|class|code|label(\..+)?|region|notes?|"
    r"[xy]|lat(itude)?|lon(gitude)?",
    re.IGNORECASE,
)


@dataclass
class Member:
    """One run. `settings` change the case, and are as the user wrote them."""

    settings: Settings
    labels: dict[str, Any] = field(default_factory=dict)
    """Go to the table of results, and not into the case."""
    files: dict[str, Path] = field(default_factory=dict)
    """Where the files are that `settings` name, if not beside the case."""
    fault: str = ""
    warnings: list[str] = field(default_factory=list)
    scaled: str = ""
    factor: float = 1.0


def digest(value: Any) -> str:
    """A short name for a value, by which a journal knows a run."""
    return hashlib.sha256(json.dumps(as_toml(value), sort_keys=True, default=str).encode()).hexdigest()[:24]


def plan(source: Source, shared: Settings, vary: Any, scale: Any, table: Any) -> list[Member]:
    if sum(given is not None for given in (vary, scale, table)) != 1:
        raise InputError("sweep", "give one of --vary, --scale and --table.")
    if isinstance(table, str | os.PathLike):
        return _from_file(source, Path(table))
    if table is not None:
        return _from_dicts(source, table)
    lists = {}
    for key, values in (scale if vary is None else vary).items():
        listed = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        lists[key] = list(itertools.islice(values, MAX_RUNS + 1)) if listed else []
        if not lists[key]:
            raise InputError(key, "needs a list of values.")
    if vary is not None:
        _check_size("vary", math.prod(map(len, lists.values())) if lists else 0)
        return [Member(dict(zip(lists, row, strict=True))) for row in itertools.product(*lists.values())]
    _check_size("scale", 1 + sum(map(len, lists.values())) if lists else 0)
    return _scaled(source.case(shared).resolved(), lists)


def _check_size(option: str, count: int) -> None:
    if not 0 < count <= MAX_RUNS:
        raise InputError(option, f"gives {count:,} runs; there must be from 1 to {MAX_RUNS:,}.")


def _scaled(base: dict[str, Any], factors: dict[str, list[Any]]) -> list[Member]:
    members = [Member({})]
    for key in factors:
        value = lookup(base, key)
        numbers = value if isinstance(value, list) else [value]
        if not all(type(number) in (int, float) for number in numbers):
            raise InputError(
                key, "cannot be scaled: the case has no number, or list of numbers, under this key."
            )
        for factor in (check_number(key, factor) for factor in factors[key]):
            scaled = [
                round(n * factor) if isinstance(n, int) else float(f"{n * factor:.15g}") for n in numbers
            ]
            settings = {key: scaled if isinstance(value, list) else scaled[0]}
            members.append(Member(settings, scaled=key, factor=factor))
    return members


def _key(header: str) -> str | None:
    """The key of the case that a column sets, or None if it holds labels."""
    if alias := _ALIASES.get(header.lower().replace(" ", "_")):
        return alias
    return header if re.split(r"[.\[]", header)[0] in _TABLES else None


def _check_labels(source: Source, headers: Iterable[str]) -> None:
    """A mistyped key would pass for a label, and leave the runs all alike."""
    keys = {keys[-1].lower(): ".".join(keys) for keys in flattened(source.data)}
    if "soil" in source.data:
        keys = {key.lower(): f"soil.{key}" for key in ("theta_r", "theta_s", "alpha", "n", "Ks")} | keys
    dotted = {key.lower().replace("_", "."): key for key in keys.values() if "." in key}
    for header in (header for header in headers if not _USUAL_LABELS.fullmatch(header.split(" (")[0])):
        name = header.split(" (")[0]
        table, dot, rest = name.partition(".")
        nearest = difflib.get_close_matches(table.lower(), _TABLES, n=1, cutoff=0.75)
        spelt = difflib.get_close_matches(re.sub(r"[\s_-]+", ".", name.lower()), dotted, n=1, cutoff=0.78)
        meant = nearest[0] + dot + rest if nearest and rest else keys.get(name.lower())
        if meant := meant or (dotted[spelt[0]] if spelt else None):
            advice = f"did you mean {meant!r}? If it is only a label, call it 'label.{name}'."
            raise InputError(name, f"is not a key of the case; {advice}")
        warn(f"The column {header!r} is no key of the case: it sets nothing, and is copied to the results.")


def _from_dicts(source: Source, table: Any) -> list[Member]:
    rows = table.to_dict("records") if hasattr(table, "to_dict") else table  # as of a data frame
    rows = list(itertools.islice(rows, MAX_RUNS + 1))
    _check_size("table", len(rows))
    members = []
    for row in map(dict, rows):
        keys = {name: _key(str(name)) for name in row}
        labels = {str(name): row[name] for name, key in keys.items() if not key}
        members.append(Member({key: row[name] for name, key in keys.items() if key}, labels))
    if not any(member.settings for member in members):
        raise InputError("table", 'no column is a key of the case, such as "soil.Ks".')
    _check_labels(source, dict.fromkeys(name for member in members for name in member.labels))
    return members


def _from_file(source: Source, path: Path) -> list[Member]:
    rows = read_rows(path, lambda header: _key(header) is not None, MAX_RUNS)
    _check_labels(source, rows[0].labels)
    keys = [_key(header) for header in rows[0].settings]
    if twice := next((key for key in keys if keys.count(key) > 1), None):
        raise InputError(str(path), f"there are two columns for {twice!r}.")
    return [_from_row(source, path, row) for row in rows]


def _from_row(source: Source, path: Path, row: Row) -> Member:
    cells = {_key(header) or header: value for header, value in row.settings.items()}
    member = Member({k: v for k, v in cells.items() if v is not None}, row.labels, fault=row.fault)
    soil = [key for key in member.settings if key.partition(".")[0] == "soil"]
    textured = any(key == "soil" or key.endswith(".texture") for key in soil)
    for key, value in cells.items():
        if value is None:
            # A table may give some soils by their textures, and others by their parameters.
            named = key == "soil" or key.endswith(".texture")
            if not (key.startswith("soil") and (textured or (named and soil))):
                member.warnings.append(f"{path}: {key!r} has an empty cell, where the case's value is used.")
        elif isinstance(value, str) and spelled_out(key, value).endswith((".file", ".facets")):
            _place_file(member, key, path.absolute().parent, source.folder)
    return member


def _place_file(member: Member, key: str, table: Path, case: Path) -> None:
    """A file is sought beside the table, and then beside the case."""
    name = os.path.expanduser(member.settings[key].replace("\\", "/"))
    near, other = table / name, case / name
    if os.path.isfile(near):
        member.files[key] = near
        with suppress(OSError):  # as a rule, there is no other
            if not name.startswith("./") and not filecmp.cmp(near, other):
                member.fault = member.fault or (
                    f"{key}: one {name} lies beside the table, and another beside the case. "
                    f"Write ./{name} for the first, or the whole path of the second."
                )
    elif not os.path.isfile(other):
        cause = f"there is no file {str(near)!r}. Paths are relative to the table."
        member.fault = member.fault or f"{key}: {cause}"
