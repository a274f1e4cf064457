"""The one way in which kernels are compiled and cached."""

import hashlib
import os
import pickle
import secrets
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import compiler, event, serialize
from numba.extending import overload

Function = TypeVar("Function", bound=Callable[..., Any])

QUIET = "SCD_QUIET_COMPILE"  # an environment variable, for outputs that are compared or stored
OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
# The option that turns off counting references is private, and all works without it.
_DEFAULTS = getattr(sys.modules.get("numba.core.options"), "DefaultOptions", None)
UNCOUNTED = {"_nrt": False} if hasattr(_DEFAULTS, "_nrt") else {}
PACKAGE = Path(__file__).parents[1]
KERNELS = [*PACKAGE.glob("*/kernels/*.py"), *PACKAGE.with_name("scdtools").glob("*/kernels/*.py")]
SOURCES = [Path(__file__), *sorted(KERNELS)]


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _stamp() -> str:
    """A hash of all kernels, since the code of each includes that of the kernels it calls."""
    tools = f"{sys.implementation.cache_tag} {numba.__version__}"
    return _digest(b"".join(map(Path.read_bytes, SOURCES)) + tools.encode())


def _cache_folder(name: str) -> Path | None:
    """The first place that can be written: the user's choice, the package, or the user's cache."""
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    folders = [PACKAGE / "__pycache__" / name, Path(user, "scdlib", name)]
    if numba.config.CACHE_DIR:
        folders.insert(0, Path(numba.config.CACHE_DIR, "scdlib", name))
    for folder in folders:
        probe = folder / secrets.token_hex(4)  # on Windows, `tempfile` takes no refusal
        try:
            folder.mkdir(parents=True, exist_ok=True)
            probe.touch()
            probe.unlink()
        except OSError:
            continue
        return folder
    return None


STAMP = _stamp()
CACHE_FOLDER = _cache_folder(STAMP[:8])


def compiled(function: Function, **options: object) -> Function:
    """Compile on first call. Kernels release the GIL, so that plain threads can run them.

    A kernel is compiled by itself only if Python calls it, and otherwise as a part of its callers.
    """
    by_itself = _jit(function, **options)

    @wraps(function)
    def kernel(*arguments: Any, **named: Any) -> Any:
        return by_itself(*arguments, **named)

    as_part = OPTIONS | options | {"pipeline_class": _PartCompiler}
    overload(kernel, jit_options=as_part, strict=False)(lambda *arguments: function)
    return cast(Function, kernel)


def inner(function: Function) -> Function:
    """As `compiled`, for a kernel that allocates nothing, and is copied into each call of it.

    numba then counts no references to its arrays, which would take longer than the work itself.
    """
    return compiled(function, **UNCOUNTED, forceinline=True)


def shared(function: Function) -> Function:
    """As `inner`, for a large kernel with several calls. One copy compiles faster."""
    return compiled(function, **UNCOUNTED)


def reordered(function: Function) -> Function:
    """As `inner`, but free to reorder sums. No result may depend on their last digits."""
    return _jit(function, **UNCOUNTED, forceinline=True, fastmath={"reassoc", "nsz"})


def _jit(function: Function, **options: object) -> Function:
    kernel = numba.njit(nogil=True, **OPTIONS, **options)(function)
    if CACHE_FOLDER and hasattr(kernel, "_cache") and hasattr(compiler.CompileResult, "_rebuild"):
        kernel._cache = _Cache(function, CACHE_FOLDER)
    elif CACHE_FOLDER:  # without those private names, numba's own cache serves, in our folder
        users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE_FOLDER)
        kernel.enable_caching()
        numba.config.CACHE_DIR = users_choice
    return cast(Function, kernel)


class _PartCompiler(compiler.Compiler):  # type: ignore[misc]
    """Neither optimises a part nor makes machine code of it, since its caller does both again.

    The names are private. Without them, compiling just takes longer.
    """

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        library = self.state.targetctx.codegen().create_library(function.__name__)

        def leave_to_callers() -> None:
            library._shared_module = library._final_module.clone()  # what callers take
            for own in library._final_module.functions:
                if not own.is_declaration:
                    library._shared_module.get_function(own.name).linkage = "linkonce_odr"
                    own.linkage = "available_externally"  # for which LLVM makes no code

        if hasattr(library, "_shared_module") and hasattr(library, "_final_module"):
            library._optimize_final_module = leave_to_callers
        self.state.library = library
        return super().compile_extra(function)


class _Cache:
    """Keeps a kernel's machine code on disk, behind a checksum.

    It replaces numba's cache, which raises on a damaged file or a full disk, and whose paths can
    be too long for Windows. Whatever goes wrong here, the kernel is simply compiled again.
    """

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self.name = f"{function.__module__}.{function.__name__}"
        self.cache_path = folder

    def load_overload(self, signature: object, context: Any) -> Any:
        context.refresh()
        with suppress(Exception):
            checksum, _, code = self._file(signature, context).read_bytes().partition(b"\n")
            if checksum.decode() == _digest(code):
                return compiler.CompileResult._rebuild(context, *pickle.loads(code))
        return None

    def save_overload(self, signature: object, result: Any) -> None:
        with suppress(Exception):
            if not result.library.has_dynamic_globals:  # addresses, valid in this process alone
                code = serialize.dumps(result._reduce())
                file = self._file(signature, result.target_context)
                file.write_bytes(f"{_digest(code)}\n".encode() + code)

    def _file(self, signature: object, context: Any) -> Path:
        if _stamp() != STAMP:
            raise LookupError("a kernel has been edited, so this process may hold either version")
        key = f"{STAMP} {self.name} {signature} {context.codegen().magic_tuple()}"
        return self.cache_path / f"{_digest(key.encode())[:16]}.nbc"


class _Notice(event.Listener):  # type: ignore[misc]
    """Explains the wait, once, in a terminal or a notebook."""

    given = False

    def on_start(self, compiling: Any) -> None:
        if self.given or ".kernels." not in str(compiling.data["dispatcher"].py_func.__module__):
            return
        self.given = True
        with suppress(AttributeError, OSError, ValueError):  # stderr may be absent or closed
            watched = sys.stderr.isatty() or "ipykernel" in type(sys.stderr).__module__
            if watched and not os.environ.get(QUIET):
                print("Compiling scdlib's kernels. This happens once.", file=sys.stderr, flush=True)

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _Notice())
