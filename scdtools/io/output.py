"""Writing a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from scdlib.errors import InputError

DRAFTS = ".writing-"  # begins the name of a folder of unfinished files


def target(path: str | PathLike[str], *suffixes: str) -> Path:
    """The path of an output, once it is known to be of the right kind and in a folder."""
    path = Path(path)
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    return path


def require_writable(path: Path) -> None:
    """Find out before a long computation that its result could not be kept."""
    with _explained(path), aside(path.parent):
        if os.name == "nt" and path.exists():  # Windows replaces no file that is open elsewhere
            path.open("r+b").close()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A place to write, which takes the place of `path` only if all goes well."""
    with _explained(path), aside(path.parent) as drafts:
        draft = drafts / f"draft{path.suffix.lower()}"
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)


@contextmanager
def aside(folder: Path) -> Iterator[Path]:
    """A temporary folder within `folder`.

    On Windows, `tempfile` takes a refusal for a clash of names and goes on trying, and what is
    moved out of its folders stays private to the user.
    """
    drafts = folder / f"{DRAFTS}{secrets.token_hex(4)}"
    drafts.mkdir()
    try:
        yield drafts
    finally:
        shutil.rmtree(drafts, ignore_errors=True)


def remove_drafts(folder: Path) -> None:
    """Clear away what killed processes left. No other process may be writing to the folder."""
    for drafts in folder.glob(f"{DRAFTS}*"):
        shutil.rmtree(drafts, ignore_errors=True)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        locked = isinstance(error, PermissionError) and path.exists()  # as Windows reports it
        hint = "; if it is open in another program, close it" if locked else ""
        raise InputError(f"cannot write {path}: {error.strerror or error}{hint}") from None
