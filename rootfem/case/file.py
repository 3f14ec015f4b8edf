"""A case as a whole: found, read, checked, made into a model, and written out as resolved."""

import hashlib
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from rootfem import examples
from rootfem.case.base import Clock, Context, Quantity, Section, choose, join, under
from rootfem.case.gridded import at_site, netcdf_files
from rootfem.case.messages import first_error, in_units
from rootfem.case.models import MODELS, CaseUnits, Model
from rootfem.case.overrides import as_toml, lookup, overridden
from rootfem.case.solutes import units_by_solute
from rootfem.errors import InputError, SolverError, check_choice
from rootfem.files.text import read_text
from rootfem.files.units import Units
from rootfem.files.versions import check_format
from rootfem.tabular import NONE, Dimension

MAX_CASE_BYTES = 5_000_000
INPUTS = "inputs"
_INCLUDE = re.compile(rb'^\s*(?:Include|Merge)\s+"([^"\0]+)"', re.MULTILINE)

CaseLike = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Source:
    """A case as it is written, before any check."""

    data: dict[str, Any]
    folder: Path
    name: str

    def case(self, overrides: Mapping[str, Any] | None = None) -> "Case":
        data = overridden(self.data, overrides) if overrides else self.data
        check_format("format", data.get("format", 1))
        if files := netcdf_files(data, self.folder):
            data = data | {"weather": at_site(data["weather"], files)}
        with under("units"), first_error():
            given = CaseUnits.model_validate(
                data.get("units", {}), context=Context(Units(), self.folder, Clock())
            )
            units = Units(given.length, given.time, stated=bool(given.given("length")))
        with first_error():
            context = Context(
                units,
                self.folder,
                Clock(),
                tables=frozenset(data),
                solutes=units_by_solute(data.get("solutes")),
            )
            schema = choose(data, context, "model", MODELS)
        assert isinstance(schema, Model)
        schema.check_observations()
        return Case(schema, units, self.name)


def read_source(case: CaseLike) -> Source:
    """A file, a packaged example's name, a folder that holds a case, or the same content as a dict."""
    if isinstance(case, Mapping):
        return Source(as_toml(case), Path.cwd(), "case")
    path = Path(case)
    name = path.stem
    if os.path.isdir(path) and str(case) not in examples.names():
        path, name = _case_in(path), path.resolve().name
    elif not os.path.isfile(path) and not path.suffix and os.fspath(case) == path.name:
        try:
            path = examples.path(check_choice(name, name, examples.names()))
        except InputError as error:
            raise InputError(
                name, f"is neither a file nor an example; {error.cause.rpartition('; ')[2]}"
            ) from None
    text = read_text(path, field=str(path), max_bytes=MAX_CASE_BYTES)
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise InputError(str(path), "is nested too deeply to be a case.") from None
    except ValueError as error:
        raise InputError(str(path), _syntax_error(str(error), text)) from None
    return Source(data, path.absolute().parent, name)


def _case_in(folder: Path) -> Path:
    """A folder's case.toml, or else its only case."""
    if os.path.isfile(folder / "case.toml"):
        return folder / "case.toml"
    found = sorted(path for path in folder.glob("[!.]*.toml") if path.name != "pyproject.toml")
    if len(found) != 1:
        names = ", ".join(path.name for path in found[:5])
        cause = (
            f"holds several cases; name one: {names}." if found else "is a folder with no .toml case in it."
        )
        raise InputError(str(folder), cause)
    return found[0]


def _syntax_error(message: str, text: str) -> str:
    place = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", message)
    if not place:
        return f"is not valid TOML: {message}."
    line = text.split("\n")[int(place[2]) - 1].strip()[:80]
    hints = {
        "\xa0": " Use plain spaces.",
        "[“”‘’]": " Use straight quotes.",
        r"=\s*-?\d+,\d": " Use a decimal point.",
        r'"[^"]*\\': " Write paths with /.",
        r"=\s*(?:[-+\d.e]+\s+)?[A-Za-z]": ' Text, and a number with its unit, go in quotes: "2 cm/h".',
    }
    hint = next((hint for pattern, hint in hints.items() if re.search(pattern, line)), "")
    return f"line {place[2]}, {line!r}, is not valid TOML: {place[1][0].lower()}{place[1][1:]}.{hint}"


def read_case(case: CaseLike, overrides: Mapping[str, Any] | None = None) -> "Case":
    return read_source(case).case(overrides)


@dataclass(frozen=True)
class Case:
    """A checked case. Nothing but `make` imports DOLFINx."""

    schema: Model
    units: Units
    name: str

    @property
    def until(self) -> float | None:
        """The end of the run in days, or None for a steady solve."""
        return self.schema.context.clock.until

    @property
    def outputs(self) -> list[float] | None:
        return dict(self.schema)["time"].output_times()

    def days(self, key: str, moment: Any) -> float:
        """A time or a date, as `time.end` takes them, in days from time 0."""
        return dict(self.schema)["time"].days(key, moment)

    def make(self, comm: Any) -> Any:
        with self.own_terms():
            model = self.schema.make(comm)
            if self.until is not None:
                model.start = self.schema.context.clock.origin or model.start
            return self.schema.observed(model)

    @contextmanager
    def own_terms(self) -> Iterator[None]:
        """Give errors from the models in the case's keys and units."""
        try:
            yield
        except InputError as error:
            key = self.schema.case_key(error.field)
            value = dict(_walk(self.schema)).get(key)
            # A table's own dimension is that of its values, which its context remembers.
            known = value.context if isinstance(value, Section) else value
            raise InputError(
                key, in_units(error.cause, self.units, getattr(known, "dimension", None))
            ) from None
        except SolverError as error:
            error.args = (in_units(str(error), self.units),)
            raise

    def inputs(self) -> list[tuple[str, Any, str]]:
        """Each dotted key with its value and its unit, which is "" for what is not a quantity."""
        found = []
        for key, value in _walk(self.schema):
            items = value if isinstance(value, list) else [value]
            if not any(isinstance(item, Section | dict) for item in items):
                numeric = items and isinstance(items[0], Quantity)
                found.append(
                    (key, self._plain(value), self.units.label(items[0].dimension) if numeric else "")
                )
        return found

    def value(self, key: str) -> tuple[Any, Dimension]:
        """A number in cm and days with its dimension, or any other value as the resolved case has it."""
        found = lookup(self.schema, key)
        return (
            (found.internal, found.dimension) if isinstance(found, Quantity) else (self._plain(found), NONE)
        )

    def resolved(self) -> dict[str, Any]:
        """The case with its defaults filled in, all numbers in its units, and its files under inputs/."""
        return self._plain(self.schema)

    def _plain(self, value: Any) -> Any:
        if isinstance(value, Section | dict):
            entries = value.entries() if isinstance(value, Section) else value
            plain = {str(key): self._plain(item) for key, item in entries.items()}
            return {key: item for key, item in plain.items() if item != {} or key == "generate"}
        if isinstance(value, list):
            return [self._plain(item) for item in value]
        if isinstance(value, Path):
            return self.files[value]
        return float(value) if isinstance(value, Quantity) else value

    @cached_property
    def files(self) -> dict[Path, str]:
        """Each input file, with the place of its copy in a result folder."""
        named = dict.fromkeys(value for _, value in _walk(self.schema) if isinstance(value, Path))
        # A mesh finds its companions by name, so it is the other files that give way in a clash.
        companions = {path.parent / name: name for path in named for name in _companions(path)}
        files = {path: f"{INPUTS}/{name}" for path, name in companions.items()}
        for path in named:
            name = path.name
            while f"{INPUTS}/{name}" in files.values() and path not in files:
                name = f"_{name}"
            files.setdefault(path, f"{INPUTS}/{name}")
        return files

    def fingerprint(self) -> dict[str, str]:
        """A digest of each value and file, by which a change is noticed and named."""
        digests = {key: hashlib.sha256(repr(value).encode()).hexdigest() for key, value, _ in self.inputs()}
        return {key: digest[:16] for key, digest in digests.items()} | self.file_digests({})

    def file_digests(self, known: dict[Path, str]) -> dict[str, str]:
        """The files' part of the fingerprint. Those in `known` are not read again, and it gains the rest."""
        for path in self.files.keys() - known.keys():
            try:
                with path.open("rb") as file:
                    known[path] = hashlib.file_digest(file, "sha256").hexdigest()[:16]
            except OSError as error:
                raise InputError(str(path), f"cannot be read: {error.strerror}.") from None
        return {f"the file {name.removeprefix(f'{INPUTS}/')}": known[p] for p, name in self.files.items()}


def _companions(path: Path) -> list[str]:
    """The files in or below its folder that a mesh file needs."""
    names = [f"{path.stem}.h5"] if path.suffix.lower() == ".xdmf" else []
    if path.suffix.lower() == ".geo" and os.access(path, os.R_OK):
        with path.open("rb") as file:
            names = [os.fsdecode(name) for name in _INCLUDE.findall(file.read(MAX_CASE_BYTES))]
    below = (name for name in names if not os.path.isabs(name) and ".." not in Path(name).parts)
    return [name for name in below if os.path.isfile(path.parent / name)]


def _walk(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Every table and value with its dotted key, each table before its content."""
    yield key, value
    if isinstance(value, Section | dict):
        for name, item in (value.entries() if isinstance(value, Section) else value).items():
            yield from _walk(item, join(key, name))
    elif isinstance(value, list) and value and isinstance(value[0], Section):
        for count, item in enumerate(value, 1):
            yield from _walk(item, join(key, count))
