"""Lets the runs of a sweep share what was read from a file, with its warnings or its error."""

import functools
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from rootfem.errors import InputError, collect_warnings, warn

_MOST_KEPT = 32
_kept: ContextVar[dict[bytes, tuple[Any, list[str]]] | None] = ContextVar("kept", default=None)


@contextmanager
def remembering(kept: dict[Any, Any] | None = None) -> Iterator[None]:
    """Inside, files are taken not to change, and a `remembered` reader does the same work only once.

    `kept` carries what was read from one such block to another.
    """
    token = _kept.set({} if kept is None else kept)
    try:
        yield
    finally:
        _kept.reset(token)


def remembered[**P, T](read: Callable[P, T]) -> Callable[P, T]:
    """Marks a reader that depends on its arguments and files alone, and whose result is never changed."""

    @functools.wraps(read)
    def reader(*arguments: P.args, **options: P.kwargs) -> T:
        if (kept := _kept.get()) is None:
            return read(*arguments, **options)
        try:
            key = pickle.dumps((read.__module__, read.__qualname__, arguments, options))
        except (pickle.PicklingError, AttributeError, TypeError):  # as with a function for an argument
            return read(*arguments, **options)
        found: Any
        if key in kept:
            found, said = kept.pop(key)
            for message in said:
                warn(message)
        else:
            with collect_warnings() as said:
                try:
                    found = read(*arguments, **options)
                except InputError as error:
                    found = InputError(error.field, error.cause)
        kept[key] = found, said
        if len(kept) > _MOST_KEPT:
            del kept[next(iter(kept))]  # the one that was used longest ago
        if isinstance(found, InputError):
            raise InputError(found.field, found.cause)
        return found

    return reader
