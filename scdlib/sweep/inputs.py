"""The files that a run reads: those that the spec lists, and those that it or the notebook names.

What has a relative path is copied to the run, wherever that is. What has an absolute path is only
watched for changes.
"""

import ast
import contextlib
import hashlib
import io
import os
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from scdlib.errors import InputError
from scdlib.sweep.notebook import read_notebook, syntax, tags
from scdlib.sweep.spec import OURS, Spec

MOST_BYTES, MOST_FILES = 200_000_000, 10_000
UNTOUCHED = 1_000_000_000  # the date given to copies, by which they are told from what a run writes


class Inputs:
    """Finds each run's inputs. Each is read once, so that all runs see the same bytes."""

    def __init__(self, spec: Spec, ignored: Iterable[Path]) -> None:
        self.spec, self.ignored = spec, set(ignored)
        self.archives: dict[str, bytes] = {}
        self.digests: dict[str, str | None] = {}
        self.common = list(spec.inputs)
        self.places = [spec.folder]
        if spec.notebook.parent != OURS:
            self.places.append(spec.notebook.parent)
            for cell in read_notebook(spec.notebook).cells:
                if cell.cell_type == "code":
                    self.common += self._mentioned(cell.source, "parameters" not in tags(cell))

    def of(self, parameters: Mapping[str, Any]) -> dict[str, str]:
        """The digest of each input of a run, by name."""
        values = {name: known.default for name, known in self.spec.declared.items()}
        names = [*self.common, *_strings(values | dict(parameters))]
        for name in names:
            if name not in self.digests:
                self.digests[name] = self._read(name)
        return {name: digest for name in names if (digest := self.digests[name])}

    def changed(self, name: str) -> bool:
        """Whether a watched path, which the spec does not list, changed since it was first read."""
        guessed = name not in self.archives and name not in self.spec.inputs
        return guessed and self._read(name) != self.digests[name]

    def _read(self, name: str) -> str | None:
        listed, absolute = name in self.spec.inputs, Path(name).is_absolute()
        path = self._locate(name) if listed or name.strip("./\\ ") else None
        if path is None:
            return None
        try:
            files = self._files(path)
            if absolute:
                return _digest(path, files)
            self.archives[name] = _pack(path, files)
        except (InputError, OSError) as error:
            if listed or not absolute:
                raise
            warnings.warn(f"changes to {name} will not be noticed: {error}", stacklevel=1)
            return None
        return hashlib.sha256(self.archives[name]).hexdigest()

    def _locate(self, name: str) -> Path | None:
        with contextlib.suppress(OSError, ValueError):  # most strings are no paths at all
            for path in (place / name for place in self.places):
                if (path.is_file() or path.is_dir()) and path.resolve() not in self.ignored:
                    return path.resolve()
        return None

    def _files(self, path: Path) -> list[Path]:
        files = [path] if path.is_file() else []
        for folder, folders, names in os.walk(path, followlinks=True):
            for found in (folders, names):
                found[:] = [n for n in found if self._wanted(Path(folder, n))]
            files += [Path(folder, name) for name in names if Path(folder, name).is_file()]
            if len(files) > MOST_FILES:
                raise InputError(f"the input {path} has more than {MOST_FILES:,} files")
        return sorted(files)

    def _wanted(self, path: Path) -> bool:
        return path not in self.ignored and not path.name.startswith((".", "__pycache__"))

    def _mentioned(self, source: str, strings: bool = True) -> Iterator[str]:
        """The strings in some code, and the modules that it may import from beside the notebook."""
        try:
            nodes = list(ast.walk(syntax(source)))
        except (SyntaxError, ValueError):
            return
        for node in nodes:
            if isinstance(node, ast.Constant) and isinstance(node.value, str) and strings:
                yield node.value
                yield from self._matches(node.value)
            elif isinstance(node, ast.JoinedStr):
                parts = [str(p.value) if isinstance(p, ast.Constant) else "*" for p in node.values]
                yield from self._matches(re.sub(r"\*+", "*", "".join(parts)))
            elif isinstance(node, ast.Import | ast.ImportFrom):
                for alias in node.names:
                    module = (getattr(node, "module", None) or alias.name).partition(".")[0]
                    if module != "scdlib" and self._locate(f"{module}/__init__.py"):
                        yield module
                    elif (path := self._locate(f"{module}.py")) and path.name not in self.common:
                        self.common.append(path.name)
                        yield from self._mentioned(path.read_text("utf-8", "replace"))

    def _matches(self, pattern: str) -> Iterator[str]:
        """The files that a relative pattern such as "net_*.csv" may stand for."""
        if "*" in pattern and re.fullmatch(r"[\w.*][\w.*/ -]*\.\w+", pattern):
            for place in self.places:
                outer = {place, *place.parents}
                with contextlib.suppress(OSError, ValueError):
                    for path in sorted(place.glob(pattern)):
                        if path.is_file() and self.ignored.isdisjoint(set(path.parents) - outer):
                            yield path.relative_to(place).as_posix()


def _strings(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _strings(item)


def _digest(path: Path, files: list[Path]) -> str:
    """Of the contents, or of sizes and dates where there is too much to read after every run."""
    large = sum(file.stat().st_size for file in files) > MOST_BYTES
    digest = hashlib.sha256()
    for file in files:
        digest.update(os.fsencode(file.relative_to(path)))
        stamp = f"{file.stat().st_size} {file.stat().st_mtime_ns}".encode()
        digest.update(stamp if large else file.read_bytes())
    return digest.hexdigest()


def _pack(path: Path, files: list[Path]) -> bytes:
    """A zip archive that depends on contents alone. A lone file is stored under the name "."."""
    if sum(file.stat().st_size for file in files) > MOST_BYTES:
        raise InputError(
            f"the input {path} is past the limit of {MOST_BYTES / 1e6:g} MB that is copied to "
            "each run; name it by an absolute path, and it is read in place"
        )
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for file in files:
            archive.writestr(zipfile.ZipInfo(file.relative_to(path).as_posix()), file.read_bytes())
    return buffer.getvalue()


def unpack(archives: Mapping[str, bytes], scratch: Path) -> Path:
    """Lay the inputs out, and return the working folder that their names assume."""
    depth = max((Path(name).parts.count("..") for name in archives), default=0)
    work = scratch.joinpath(*["work"] * (depth + 1))
    work.mkdir(parents=True)
    for name, data in archives.items():
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if not archive.namelist():
                (work / name).mkdir(parents=True, exist_ok=True)
            for entry in archive.namelist():
                (path := work / name / entry).parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(archive.read(entry))
                os.utime(path, (UNTOUCHED, UNTOUCHED))
    return work


def written(work: Path) -> dict[str, bytes]:
    """The files that a run made or changed in its working folder."""
    return {
        path.relative_to(work).as_posix(): path.read_bytes()
        for path in sorted(work.rglob("*"))
        if path.is_file() and path.stat().st_mtime != UNTOUCHED and "__pycache__" not in path.parts
    }
