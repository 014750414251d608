"""`jit`: numba's `njit`, with machine code that does not outlive its source, on disk or in memory."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import is_jitted

from rndframe.kernels.disk_cache import DiskCache
from rndframe.kernels.freshness import drop_outdated
from rndframe.kernels.garbage import collection_paused
from rndframe.kernels.linking import optimise_in_callers

F = TypeVar("F", bound=Callable[..., Any])


@overload
def jit(function: F, /) -> F: ...
@overload
def jit(**options: Any) -> Callable[[F], F]: ...
def jit(function: Any = None, /, **options: Any) -> Any:
    """Compile with numba, without the GIL, and cache on disk. `options` go to `numba.njit`.

    One option is rndframe's own. `optimise_in_caller=True` shortens compiling for a function that is called
    from other compiled ones. It is not for one that uses object mode, or calls itself by way of another.
    """
    optimise_in_caller = options.pop("optimise_in_caller", False)
    options = {"nogil": True, "no_cfunc_wrapper": True, **options, "cache": False}

    def decorate(plain: F) -> F:
        compiled: Any = numba.njit(**options)(plain)
        if is_jitted(compiled):  # it is not under NUMBA_DISABLE_JIT
            drop_outdated(defined=plain)
            compiled._cache = DiskCache(compiled)  # type: ignore[attr-defined]
            compiled.compile = _without_collecting(compiled.compile)  # type: ignore[method-assign,assignment]
            if optimise_in_caller:
                optimise_in_callers(compiled, options)
        return cast(F, compiled)

    return decorate if function is None else decorate(function)


def c_address(function: Any, *argument_types: Any) -> int:
    """Where compiled code can call a function that has `no_cfunc_wrapper=False`, as it would one in C."""
    from numba.core.types.function_type import CompileResultWAP

    if argument_types not in function.overloads:
        function.compile(argument_types)
    wrapper: Any = CompileResultWAP(function.overloads[argument_types])
    return wrapper.address


def _without_collecting(compile_: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """numba makes millions of objects, which Python's garbage collector would search again and again."""

    def compile_quickly(sig: Any) -> Any:
        with global_compiler_lock, collection_paused():  # a run's clock stands still while the lock is held
            return compile_(sig)

    return compile_quickly


# For small functions that belong inside their caller's loop.
inlined = jit(forceinline=True, error_model="numpy")
# For the functions of a walk, which are mostly called from other compiled functions.
# Unless `forceinline` is given, numba takes it over from whichever function calls this one first.
subroutine = jit(optimise_in_caller=True, forceinline=False)
inlined_subroutine = jit(optimise_in_caller=True, forceinline=True, error_model="numpy")
