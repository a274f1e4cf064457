"""A run's temporary folders: how its inputs get there, and how what it wrote is found."""

import io
import os
import zipfile
from collections.abc import Container, Mapping
from pathlib import Path

LONG_AGO = 1_000_000_000


def pack(entries: Mapping[str, Path]) -> bytes:
    """A zip archive of files and folders. A lone file goes under the name "."."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, path in entries.items():
            entry = zipfile.ZipInfo(f"{name}/" if path.is_dir() else name)
            entry.external_attr = (0o644 | path.stat().st_mode & 0o111) << 16  # scripts still run
            archive.writestr(entry, b"" if path.is_dir() else path.read_bytes())
    return buffer.getvalue()


class Workspace:
    """The working folder is `scratch/home`, and a run may write anywhere in `scratch`."""

    def __init__(
        self, scratch: Path, home: str, archives: Mapping[str, bytes], withheld: Container[str]
    ) -> None:
        depth = max((Path(name).parts.count("..") for name in archives), default=0)
        self.scratch = scratch.resolve()
        self.work = self.scratch.joinpath(*["_"] * (depth - home.count("/") - 1), home)
        self.work.mkdir(parents=True)
        # Each copy gets a date of its own, which tells it from anything written or moved there.
        self.copies: dict[str, int] = {}
        for name, data in archives.items():
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if not archive.namelist():
                    (self.work / name).mkdir(parents=True, exist_ok=True)
                for entry in archive.infolist():
                    path = self.work / name / entry.filename
                    (path if entry.is_dir() else path.parent).mkdir(parents=True, exist_ok=True)
                    if not (path.exists() or self.name(path) in withheld):
                        path.write_bytes(archive.read(entry))
                        path.chmod(0o644 | entry.external_attr >> 16 & 0o111)
                        date = self.copies[self.name(path)] = LONG_AGO + 2 * len(self.copies)
                        os.utime(path, (date, date))

    def name(self, path: Path | str) -> str:
        return Path(os.path.relpath(path, self.work)).as_posix()

    def written(self) -> dict[str, bytes]:
        """The files that the run made or changed."""
        paths = {self.name(path): path for path in sorted(self.scratch.rglob("*"))}
        return {
            name: path.read_bytes()
            for name, path in paths.items()
            if path.is_file() and path.stat().st_mtime != self.copies.get(name)
            if "__pycache__" not in name.split("/")
        }
