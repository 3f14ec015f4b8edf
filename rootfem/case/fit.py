"""The [fit] table: the keys to fit, with their bounds, and how to search. Only `rootfem fit` acts on it."""

from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import ValidationInfo, ValidatorFunctionWrapHandler, model_validator

from rootfem.case.base import Context, Section, checked, describe, join, under, unknown_key
from rootfem.case.messages import first_error
from rootfem.case.values import Moment
from rootfem.errors import InputError, check_number

_OPTIONS = ["starts", "seed", "max_iterations", "leave_out"]


def _bound(value: Any, context: Context) -> Any:
    """A number, or one with its unit. Its dimension is that of the key, which only the whole case knows."""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise InputError("", f"must be a number, not {describe(value)}.")
    return value


Bound = Annotated[Any, checked(_bound)]


class Range(Section):
    """The range of a key that is fitted."""

    min: Bound
    """Its lower bound, in the case's units or with its own. The case's value must lie within the bounds."""
    max: Bound
    """Its upper bound."""
    log: bool | None = None
    """Whether to search in its logarithm. By default that is so if the bounds have one sign and span a factor
    of 10."""
    also: list[str] | None = None
    """Other keys that take the same value, such as `["soil.2.n", "soil.3.n"]`."""


class LeftOut(Section):
    """The period that is left out. One of its ends will do, and both days count whole."""

    start: Moment = None
    """Its first time (d) or date."""
    end: Moment = None
    """Its last."""

    def check(self) -> None:
        if not self.given("start", "end"):
            raise InputError("", "needs a start, an end, or both.")


def _ranges(value: Any, context: Context) -> dict[str, Range]:
    tables: dict[str, dict[str, Any]] = {}
    for key, table in _dotted(value):
        tables.setdefault(key, {}).update(table)
    ranges = {}
    for key, table in tables.items():
        with under(key), first_error():
            ranges[key] = Range.model_validate(table, context=context)
    return ranges


def _dotted(tables: dict[str, Any], parent: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """Each key with its table. Without its quotes, TOML reads a dotted key as tables within tables."""
    for name, table in tables.items():
        key = join(parent, name)
        if not isinstance(table, dict):
            if "." not in key:
                raise unknown_key(key, [*_OPTIONS, 'keys of the case, as "soil.n" = { min = 1.1, max = 3 }'])
            raise InputError(key, f"must be bounds, {{ min = ..., max = ... }}, not {describe(table)}.")
        if table and all(isinstance(inner, dict) for inner in table.values()):
            yield from _dotted(table, key)
        else:
            yield key, table


class Fit(Section):
    """Every key but the four options is a dotted key of the case, with its range.

    `rootfem run` ignores them.
    """

    ranges: dict[str, Range]
    starts: int = 1
    """The number of starts. Further ones look for other minima, from a Latin hypercube within the bounds."""
    seed: int = 0
    """The seed of that hypercube."""
    max_iterations: int = 50
    """The most iterations for each start."""
    leave_out: LeftOut | None = None
    """A period whose measurements are scored, but not fitted."""

    @model_validator(mode="wrap")
    @classmethod
    def _gather(cls, data: Any, handler: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Self:
        if not isinstance(data, dict):
            raise InputError("", f"must be a table, not {describe(data)}.")
        assert isinstance(info.context, Context)
        ranges = _ranges({key: table for key, table in data.items() if key not in _OPTIONS}, info.context)
        fit = handler({key: data[key] for key in _OPTIONS if key in data} | {"ranges": {}})
        fit.ranges = ranges
        return fit

    def check(self) -> None:
        check_number("starts", self.starts, at_least=1, at_most=1000)
        check_number("seed", self.seed, at_least=0)
        check_number("max_iterations", self.max_iterations, at_least=1)

    def entries(self) -> dict[str, Any]:
        options = super().entries()
        return options.pop("ranges") | options
