"""Numba's decorators, with the settings that all of the package's loops share.

A compiled loop releases the GIL, so plain threads run it in parallel. Its indexes are unsigned,
which spares Numba's check for a negative one at every access.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import event
from numba.extending import intrinsic

from hlp_spark.compiled.caching import cached
from hlp_spark.logs import log

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function, **options: bool) -> _Function:
    """Compile a function when it is first called, and keep the code for later processes."""
    jit = partial(numba.njit, nogil=True, error_model="numpy", **options)
    return cast(_Function, cached(jit, function))


def compiled_without_refcounts(function: _Function) -> _Function:
    """Compile a loop that makes no array.

    It then counts no references to the arrays that it is given. Threads would contend for those
    counts at every call of a helper.
    """
    return compiled(function, _nrt=False)


def inlined(function: _Function) -> _Function:
    """Compile a helper into each loop that calls it."""
    return cast(_Function, numba.njit(error_model="numpy", _nrt=False, forceinline=True)(function))


class _CompilingNotice(event.Listener):  # type: ignore[misc]
    """Explains the wait, once, when Numba finds no compiled code in its cache."""

    is_given = False

    def on_start(self, started: Any) -> None:
        if not self.is_given and started.data["dispatcher"].__module__.startswith("hlp_spark"):
            self.is_given = True
            log.info("Compiling the kernel. Later runs on this machine reuse the compiled code.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompilingNotice())


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], index, numba.types.intp)
        byte, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte, flag, flag, flag])
        function = builder.module.declare_intrinsic("llvm.prefetch", [byte], kind)
        address = builder.bitcast(builder.gep(data, [offset]), byte)
        builder.call(function, [address, flag(0), flag(3), flag(1)])  # read; keep close; data
        return context.get_dummy_value()

    return numba.types.void(array, index), generate


prefetch: Callable[[Any, Any], None] = intrinsic(_prefetch)
"""Start loading `array[index]` into the processor's cache. An index out of range is harmless."""
