"""A place for compiled code where Numba has none: from a zip, or with no folder that it can write.

Numba keeps its cache beside a function's source file. So the function is pointed at a copy of that
file, in a folder named after the kernel's source, which so serves every container of a machine.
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

from hlp_spark.system.digests import KERNEL_PACKAGES, digest, digest_of_code


def cached(jit: Callable[..., Any], function: Any) -> Any:
    """Return `jit(function)`, with a cache if there is anywhere to keep one."""
    # For a zip, Numba takes the home folder untried, and fails once it has compiled.
    if ".zip" not in function.__code__.co_filename:
        with suppress(RuntimeError):  # it finds no folder
            return jit(function, cache=True)
    if (copy := _copy_of(function.__module__)) is not None:
        function.__code__ = function.__code__.replace(co_filename=str(copy))
        with suppress(RuntimeError):
            return jit(function, cache=True)
    return jit(function)


@cache
def _copy_of(module: str) -> Path | None:
    for root in _roots():
        with suppress(OSError):  # also where there is no source
            source = getsource(sys.modules[module])
            kernel = digest_of_code(*KERNEL_PACKAGES)  # Numba misses a change to a helper's file
            copy = _own_folder(root) / kernel / f"{module}-{digest(source)}.py"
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
