"""Domains to solve on, and root architectures. Lengths are in cm; the last coordinate points up."""

import importlib
from typing import Any

_HOMES = {
    "Domain": "domain",
    "column": "shapes",
    "slab": "shapes",
    "cylinder": "shapes",
    "box": "shapes",
    "box_around": "shapes",
    "section": "sections.shape",
    "Pipe": "sections.outline",
    "read": "readers.files",
    "from_mesh": "adopt",
    "RootArchitecture": "roots.architecture",
    "generate_roots": "roots.architecture",
    "read_rsml": "roots.rsml",
    "write_rsml": "roots.rsml_writer",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rootfem.geometry' has no attribute {name!r}")
    return getattr(importlib.import_module(f"rootfem.geometry.{_HOMES[name]}"), name)
