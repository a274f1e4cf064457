"""Which scdlib is on disk now, and so will be imported by the next kernel that starts."""

import hashlib
from importlib import metadata
from pathlib import Path

PACKAGES = ("scdlib", "scdtools")
HOME = Path(__file__).parents[2]  # the folder that holds both packages


def library() -> str:
    """The version, with a digest that tells edited code apart. Never cache it."""
    digest = hashlib.sha256()
    for path in _modules():
        digest.update(path.relative_to(HOME).as_posix().encode())
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{metadata.version('scdlib')}+{digest.hexdigest()[:12]}"


def save_times() -> dict[Path, int]:
    """When each module was last saved. Unlike a digest, this shows an edit that was undone."""
    return {path: path.stat().st_mtime_ns for path in _modules()}


def _modules() -> list[Path]:
    """The source files, without an editor's backups such as `.#a.py` and `a-checkpoint.py`."""
    paths = [path for package in PACKAGES for path in (HOME / package).rglob("*.py")]
    paths = [path for path in paths if not path.is_relative_to(HOME / "scdtools" / "_study")]
    return sorted((path for path in paths if path.stem.isidentifier()), key=Path.as_posix)
