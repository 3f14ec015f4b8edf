"""The two errors and the one warning that rootfem raises, and checks that raise them."""

import difflib
import math
import numbers
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any


class InputError(ValueError):
    """Bad input.

    Args:
        field: The argument, key or file that is wrong.
        cause: What is wrong with it.
    """

    def __init__(self, field: str, cause: str) -> None:
        super().__init__(field, cause)
        self.field = field
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.field}: {self.cause}"


class SolverError(RuntimeError):
    """A solve found no solution. After `run`, `result` holds everything up to the last good step."""

    result: Any = None


class RootfemWarning(UserWarning):
    """Input that is allowed but probably not meant, or a result outside its range of validity."""


_listeners: ContextVar[tuple[list[str], ...]] = ContextVar("listeners", default=())


class collect_warnings:
    """Gives a list, `said` if given, that gains each new warning given inside, whatever the filters are."""

    def __init__(self, said: list[str] | None = None) -> None:
        self._said = [] if said is None else said

    def __enter__(self) -> list[str]:
        self._token = _listeners.set((*_listeners.get(), self._said))
        return self._said

    def __exit__(self, *exception: object) -> None:
        _listeners.reset(self._token)


@contextmanager
def quietly() -> Iterator[None]:
    """Drop all warnings given inside, as from a trial run."""
    token = _listeners.set(())
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RootfemWarning)
            yield
    finally:
        _listeners.reset(token)


def note(message: str) -> None:
    """Add a warning that was given earlier to those that are being collected."""
    for said in _listeners.get():
        if message not in said:
            said.append(message)


def warn(message: str) -> None:
    note(message)
    warnings.warn(message, RootfemWarning, stacklevel=3)


def check_number(
    field: str,
    value: Any,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> float:
    """Return `value` as a finite float within the bounds, or raise an InputError."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(field, f"must be a finite number, not {value!r}.")
    number = float(value)
    if above is not None and number <= above:
        raise InputError(field, f"must be greater than {above:g}, not {number:g}.")
    if at_least is not None and number < at_least:
        raise InputError(field, f"must be at least {at_least:g}, not {number:g}.")
    if below is not None and number >= below:
        raise InputError(field, f"must be less than {below:g}, not {number:g}.")
    if at_most is not None and number > at_most:
        raise InputError(field, f"must be at most {at_most:g}, not {number:g}.")
    return number


def check_choice(field: str, value: Any, choices: Iterable[str]) -> str:
    """Return `value` if it is one of `choices`, or raise an InputError that names the nearest."""
    known = list(choices)
    if value in known:
        return value
    nearest = difflib.get_close_matches(str(value), known, n=1)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(known) or 'nothing'}."
    raise InputError(field, f"{value!r} is not known; {hint}")
