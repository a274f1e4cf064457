"""The one way in which kernels are compiled and cached."""

import hashlib
import os
import secrets
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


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


PACKAGE = Path(__file__).parents[1]
# numba renews a cached function when its own file changes, but not when a callee's does.
KERNELS = [*PACKAGE.glob("*/kernels/*.py"), *PACKAGE.with_name("scdtools").glob("*/kernels/*.py")]
SOURCES = [Path(__file__), *sorted(KERNELS)]
TOOLS = f"{sys.implementation.cache_tag} {numba.__version__}"
STAMP = _digest(b"".join(map(Path.read_bytes, SOURCES)) + TOOLS.encode())
CACHE_FOLDER = _cache_folder(STAMP[:8])


def must_compile() -> bool:
    return CACHE_FOLDER is not None and not any(CACHE_FOLDER.rglob("*.nbi"))


def compiled(function: Function) -> Function:
    """Compile on first call. Kernels release the GIL, so that plain threads can run them."""
    return _jit(function)


def inner(function: Function) -> Function:
    """As `compiled`, for a kernel that allocates nothing.

    numba then counts no references to its arrays, which would take longer than the work itself.
    """
    return _jit(function, **_uncounted(), forceinline=True)


def reordered(function: Function) -> Function:
    """As `inner`, but free to reorder sums. No result may depend on their last digits."""
    return _jit(function, **_uncounted(), forceinline=True, fastmath={"reassoc", "nsz"})


def _uncounted() -> dict[str, bool]:
    """The option that turns off counting references. It is private, and all works without it."""
    known = getattr(sys.modules.get("numba.core.options"), "DefaultOptions", None)
    return {"_nrt": False} if hasattr(known, "_nrt") else {}


def _jit(function: Function, **options: object) -> Function:
    kernel = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if CACHE_FOLDER is not None:
        try:
            _cache_under_short_names(kernel, function)
        except (AttributeError, ImportError, TypeError):
            _cache_in_the_public_way(kernel)
    return cast(Function, kernel)


def _cache_in_the_public_way(kernel: Any) -> None:
    """What `cache=True` does, in our folder. Its paths are long, and a moved install recompiles."""
    users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE_FOLDER)
    try:
        kernel.enable_caching()
    finally:
        numba.config.CACHE_DIR = users_choice


def _cache_under_short_names(kernel: Any, function: Callable[..., Any]) -> None:
    """Windows allows a path only 260 characters. This rests on private parts of numba."""
    ours = _cache_class()(function)
    if ours.cache_path != str(CACHE_FOLDER) or not hasattr(kernel, "_cache"):
        raise AttributeError("numba has changed how it finds a cache")
    kernel._cache = ours


@cache
def _cache_class() -> Any:
    from numba.core import caching

    class Files(caching.CompileResultCacheImpl):  # type: ignore[misc]
        _locator_classes = (_Locator,)

        def __init__(self, function: Callable[..., Any]) -> None:
            self.name = f"{function.__module__}.{function.__qualname__}"
            super().__init__(function)

        def get_filename_base(self, *_: object) -> str:
            return _digest(self.name.encode())[:8]

    class Cache(caching.FunctionCache):  # type: ignore[misc]
        _impl_class = Files

    return Cache


class _Locator:
    """Tells numba where the cache is, and which source it was compiled from."""

    def __init__(self, source: str) -> None:
        self._py_file = source

    @classmethod
    def from_function(cls, _: object, source: str) -> "_Locator":
        return cls(source)

    def get_cache_path(self) -> str:
        return str(CACHE_FOLDER)

    def get_source_stamp(self) -> str:
        return STAMP

    def ensure_cache_path(self) -> None:
        Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)
