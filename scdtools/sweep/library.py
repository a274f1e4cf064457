"""Which scdlib this is. The digest tells edited code apart where the version number does not."""

import hashlib
from functools import cache
from importlib import metadata
from pathlib import Path

PACKAGES = ("scdlib", "scdtools")


@cache
def library() -> str:
    digest = hashlib.sha256()
    for package in (Path(__file__).parents[2] / name for name in PACKAGES):
        for path in sorted(package.rglob("*.py"), key=Path.as_posix):
            if path.relative_to(package).parts[0] != "_study":
                digest.update(path.read_text(encoding="utf-8").encode())
    return f"{metadata.version('scdlib')}+{digest.hexdigest()[:12]}"
