"""Exports that are imported when first used, so that the command line and workers start at once."""

import importlib
import sys
from collections.abc import Callable
from typing import Any


def lazy_exports(package: str, sources: dict[str, list[str]]) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Return a module's ``__getattr__`` and ``__dir__``, given the names that it takes from each other module."""
    homes = {name: module for module, names in sources.items() for name in names}

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        value = getattr(importlib.import_module(homes[name]), name)
        setattr(sys.modules[package], name, value)
        return value

    def names() -> list[str]:
        hooks = (name for name in vars(sys.modules[package]) if name.startswith("pyfilo_"))  # pluggy looks in dir()
        return sorted({*homes, *hooks})

    return find, names
