"""Inner loops that numba compiles. It is imported at the first call, so models that need none start without it."""

import threading
from collections.abc import Callable
from functools import wraps
from pickle import UnpicklingError
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
_first_call = threading.Lock()


def compiled(loop: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """The loop may call no other function of ours. Each new dtype or layout of an argument compiles it again.

    It runs without the GIL, and without fast math, so the number of rows cannot change the last bit of any.
    """
    machine_code: list[Any] = []

    @wraps(loop)
    def run(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        with _first_call:
            if not machine_code:
                machine_code.append(_compile(loop, cache=True))
        try:
            return machine_code[0](*arguments, **options)
        except (OSError, EOFError, UnpicklingError):
            # The loops touch no files, so this is the cache: a full disk, or a file cut short.
            machine_code[0] = _compile(loop, cache=False)
            return machine_code[0](*arguments, **options)

    return run


def _compile(loop: Callable[..., Any], cache: bool) -> Any:
    import numba

    # The cache is beside the source or, in a read-only install, in the user's cache folder or NUMBA_CACHE_DIR.
    try:
        return numba.njit(loop, nogil=True, error_model="numpy", cache=cache)
    except RuntimeError:  # there is nowhere to write, as on some executors
        return numba.njit(loop, nogil=True, error_model="numpy")
