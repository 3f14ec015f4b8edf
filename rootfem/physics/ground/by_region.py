"""A property that is one number for all the soil, or one for each region."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rootfem.errors import InputError, check_choice, check_number
from rootfem.tabular import Array

ByRegion = float | Mapping[str, float] | None


def check_by_region(field: str, given: Any, unit: str = "", **bounds: float) -> None:
    """`unit` is added to a refusal."""
    named = {f"{field}.{k}": v for k, v in given.items()} if isinstance(given, Mapping) else {field: given}
    for name, value in named.items() if given is not None else ():
        try:
            check_number(name, value, **bounds)
        except InputError as error:
            raise InputError(name, error.cause + f" It is in {unit}." * bool(unit)) from None


def by_region(field: str, given: ByRegion, regions: Sequence[str], default: float = np.nan) -> Array:
    if not isinstance(given, Mapping):
        return np.full(len(regions), default if given is None else given, float)
    for name in given:
        check_choice(field, name, regions)
    return np.array([given.get(name, default) for name in regions], float)


def refuse_where(lacking: Array, field: str, regions: Sequence[str], cause: str) -> None:
    for k in np.flatnonzero(lacking)[:1].tolist():
        raise InputError(field + f".{regions[k]}" * (len(regions) > 1), cause)
