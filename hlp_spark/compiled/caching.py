"""Where compiled code is kept, and when it counts as out of date.

Numba keeps its cache beside a function's source file. From a zip, or where that folder cannot be
written, the function is pointed at a copy of the file, in a folder that serves every container of a
machine. A cache only saves time, so no fault in it may fail a run.
"""

import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from inspect import getsource
from pathlib import Path
from typing import Any
from uuid import uuid4

from numba.core.caching import FunctionCache

from hlp_spark.release import RELEASE
from hlp_spark.system.digests import KERNEL_PACKAGES, digest, digest_of_code


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, which on its own misses a change to a helper in another file."""

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return (*super()._index_key(signature, codegen), _kernel_digest())

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a file is empty or cut short, so compile again
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


def cached(jit: Callable[..., Any], function: Any) -> Any:
    """Return `jit(function)`, with a cache if there is anywhere to keep one."""
    found = None
    # For a zip, Numba takes the home folder untried, and fails once it has compiled.
    if ".zip" not in function.__code__.co_filename:
        with suppress(RuntimeError):  # it finds no folder
            found = _Cache(function)
    if found is None and (copy := _copy_of(function.__module__)) is not None:
        function.__code__ = function.__code__.replace(co_filename=str(copy))
        with suppress(RuntimeError):
            found = _Cache(function)
    dispatcher = jit(function)
    if found is not None:
        dispatcher._cache = found  # as its `enable_caching` does
    return dispatcher


@cache
def _kernel_digest() -> str:
    """The release is part of it, as compiled code also holds other modules' constants."""
    return digest(RELEASE + digest_of_code(*KERNEL_PACKAGES))


@cache
def _copy_of(module: str) -> Path | None:
    for root in _roots():
        with suppress(OSError):  # also where there is no source
            source = getsource(sys.modules[module])
            copy = _own_folder(root) / _kernel_digest() / f"{module}-{digest(source)}.py"
            if not copy.exists():
                copy.parent.mkdir(exist_ok=True)
                (unfinished := copy.with_name(uuid4().hex)).write_text(source, "utf-8")
                unfinished.replace(copy)
            return copy
    return None


def _roots() -> Iterator[str]:
    if "NUMBA_CACHE_DIR" in os.environ:
        yield os.environ["NUMBA_CACHE_DIR"]
    if os.path.isdir(home := os.path.expanduser("~")):
        yield os.environ.get("XDG_CACHE_HOME") or os.path.join(home, ".cache")
    with suppress(OSError):
        yield tempfile.gettempdir()


def _own_folder(root: str) -> Path:
    """What is cached gets run, so nobody else may be able to put it there."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    folder = Path(root, f"hlp-spark-kernel-{user}")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != user or status.st_mode & 0o022 or not os.access(folder, os.W_OK):
        raise PermissionError(folder)
    return folder
