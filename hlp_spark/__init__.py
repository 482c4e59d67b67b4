"""Hierarchical label propagation (hLP): nested communities of a large graph, with or without Spark.

The names in `__all__` are the whole public interface; every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hlp_spark.errors import InputError

if TYPE_CHECKING:
    from hlp_spark.api import detect, load
    from hlp_spark.hierarchy import Hierarchy

__all__ = ["Hierarchy", "InputError", "detect", "load"]


def __getattr__(name: str) -> Any:
    """Import the interface on first use. The executors import the kernel, and need none of it."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("hlp_spark.api"), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
