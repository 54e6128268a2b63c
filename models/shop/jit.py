"""The decorators that compile and cache the shop's numba code.

A ``kernel`` is an entry from Python into compiled code. A ``helper`` is compiled only as a part of
the kernels that call it, and ``inlined`` is a helper that is always inlined. The private classes
here hook into numba's compiler to shorten the first compilation.

Kernels allocate nothing: they work in arrays that Python hands them. That lets them go without
numba's reference counting, which would dominate both their running and their compiling time.
"""

import hashlib
import inspect
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typing.templates import infer_global
from numba.extending import models, register_model

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts, for use in kernels. numba tests a signed index for whether it counts from the end.
signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint32)

# No reference counting, no exception on a division by zero, and no wrapper for calls from C.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_modules_with_helpers: set[str] = set()
_helpers: list[Any] = []  # keeps compiled helpers alive: their numba types hold weak references


class _HelperType(types.Dispatcher):
    """The type of a helper within compiled code: one compilation serves all its callers.

    numba would compile it anew for each literal, each width of integer and each caller's options.
    """

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        return super().get_call_type(context, tuple(map(_widened, args)), kws)


def _widened(kind: Any) -> Any:
    """Return a numba type with literals made plain, and narrow integers widened to 64 bits."""
    kind = types.unliteral(kind)
    if isinstance(kind, types.Integer) and cast(Any, kind).bitwidth < 64:
        return types.int64
    is_plain_tuple = type(kind) in (types.Tuple, types.UniTuple)
    return types.Tuple([_widened(part) for part in kind]) if is_plain_tuple else kind


register_model(_HelperType)(models.OpaqueModel)


class _HelperLibrary(JITCodeLibrary):
    """A helper's code, which is optimised and made machine code only as a part of each kernel.

    numba would also do that for the helper alone, which nothing ever runs.
    """

    def _optimize_final_module(self: Any) -> None:
        self._finalized = True
        self._get_module_for_linking()  # it keeps this copy for the callers
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"


class _HelperCompiler(Compiler):
    """The pipeline of numba's compiler, made to put a helper's code into a ``_HelperLibrary``."""

    def compile_extra(self: Any, function: Any) -> Any:
        library: Any = _HelperLibrary
        self.state.library = library(self.state.targetctx.codegen(), function.__qualname__)
        return cast(Any, super()).compile_extra(function)


def helper(function: Function, inline: bool = False) -> Function:
    """Compile a function into the kernels that call it. Called from Python, it stays Python."""
    _modules_with_helpers.add(function.__module__)
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": inline}
    compiled = numba.njit(pipeline_class=_HelperCompiler, **options)(function)
    _helpers.append(compiled)
    infer_global(function, _HelperType(compiled))
    return function


def inlined(function: Function) -> Function:
    """Make a helper that is so small, or so hot, that a call would cost more than its work."""
    return helper(function, inline=True)


def kernel(function: Function) -> Function:
    """Make an entry from Python into compiled code, cached wherever something can be written.

    numba tries ``NUMBA_CACHE_DIR``, the package and the user's home. After those comes a private
    temporary folder, and last no cache. numba names a cache after the function and watches only
    its file, so the name is given a digest of every file that the function can call into.
    """
    function.__qualname__ += f"_{_source_digest(function.__module__)}"
    compiled: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    try:
        compiled.enable_caching()
    except RuntimeError:
        with suppress(RuntimeError, OSError):
            _cache_in(_private_folder(), compiled)
    return cast(Function, compiled)


def _source_digest(module: str) -> str:
    """Return a hash of this file, the module's, and those of the helpers that it can reach."""
    reached, waiting = {__name__}, [module]
    while waiting:
        reached.add(name := waiting.pop())
        members = vars(sys.modules[name]).values()
        origins = {member.__module__ for member in members if inspect.isfunction(member)}
        waiting.extend(origins & _modules_with_helpers - reached)
    sources = (Path(inspect.getfile(sys.modules[name])).read_bytes() for name in sorted(reached))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:12]


def _private_folder() -> Path:
    """Return a temporary folder for the cache, or raise OSError if it is not this user's alone.

    The cache holds code that will be run, so nobody else may be able to write to it.
    """
    if not hasattr(os, "getuid"):
        raise OSError("this system cannot tell who owns a folder")
    folder = Path(tempfile.gettempdir()) / f"wattloom-kernels-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != os.getuid() or status.st_mode & 0o077:
        raise OSError(f"{folder} is not private")
    return folder


def _cache_in(folder: Path, compiled: Any) -> None:
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        compiled.enable_caching()
    finally:
        config.CACHE_DIR = previous
