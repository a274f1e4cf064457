"""The files that a run reads: those that the spec lists, and those that it or the notebook names.

What has a relative path is copied to the run, wherever that is. What has an absolute path is only
watched for changes.
"""

import contextlib
import hashlib
import os
import posixpath
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from scdlib.errors import InputError
from scdtools.sweep.mentions import climbs, is_pattern, mentions, strings
from scdtools.sweep.notebook import code_of, tags
from scdtools.sweep.spec import OURS, Spec
from scdtools.sweep.workspace import pack

MOST_BYTES, MOST_FILES = 200_000_000, 10_000


@dataclass
class Found:
    """Some inputs. Relative names start from the run's working folder."""

    archives: dict[str, bytes] = field(default_factory=dict)  # an empty folder's name ends in "/"
    copied: dict[str, str] = field(default_factory=dict)  # the digest of each file in those
    watched: dict[str, str] = field(default_factory=dict)  # and of each absolute path
    texts: list[str] = field(default_factory=list)  # what the code among them mentions in turn
    roots: list[str] = field(default_factory=list)  # the folders from which it may mean that

    def add(self, other: "Found") -> None:
        self.archives |= other.archives
        self.copied |= other.copied
        self.watched |= other.watched
        self.texts += other.texts
        self.roots += other.roots


class Inputs:
    """Finds each run's inputs. Each is read once, so that all runs see the same bytes."""

    def __init__(self, spec: Spec, ignored: Iterable[Path]) -> None:
        self.spec, self.ignored = spec, set(ignored)
        self.search, self.named = cache(self._search), cache(self._named)
        self.read = cache(self._read)
        defaults = {name: known.default for name, known in spec.declared.items()}
        self.defaults = defaults | spec.fixed
        values = [*self.defaults.items(), *((n, v) for n in spec.grid for v in spec.grid[n])]
        self.folders = {n: value for n, value in values if isinstance(value, str) and climbs(value)}
        self.places, self.texts = [spec.folder], list[str]()
        if spec.notebook.parent != OURS:
            self.places.append(spec.notebook.parent)
            for cell in code_of(spec.notebook):
                self.texts += mentions(cell.source, self.folders, "parameters" not in tags(cell))
        # A run works at the end of the same chain of folders as the spec, so ".." has a meaning.
        spare = max(len(place.parts) for place in self.places) - len(spec.folder.parts)
        self.home = "/".join(["_"] * (spare + 1) + list(spec.folder.parts[1:]))
        self.listed = Found()
        for name in spec.inputs:
            self.listed.add(self.read(name, (spec.folder / name).resolve()))

    def of(self, parameters: Mapping[str, Any]) -> Found:
        return self.search(tuple(strings(self.defaults | dict(parameters))))

    def changed(self, name: str, digest: str) -> bool:
        """Whether a watched path, which the spec does not list, is no longer as it was."""
        with contextlib.suppress(InputError, OSError):
            path = Path(name).resolve()
            return name not in self.listed.watched and _digest(path, self._walk(path)) != digest
        return True

    def _search(self, texts: tuple[str, ...]) -> Found:
        """Try each text from each root, until what is found mentions nothing new."""
        found, tried = Found(texts=[*self.texts, *texts], roots=["."]), set[str]()
        found.add(self.listed)
        while True:
            roots = dict.fromkeys([*found.roots, *filter(climbs, found.texts)])
            names = {posixpath.join(r, t) for r in roots for t in found.texts if t.strip("./\\ ")}
            if names <= tried:
                return found
            for name in sorted(names - tried):
                found.add(self.named(name.removeprefix("./")))
            tried |= names

    def _named(self, text: str) -> Found:
        """What a text stands for, and the folders on the way to it, in which a run may write."""
        found = Found()
        path = Path(os.path.expanduser(text))  # noqa: PTH111 (Path.expanduser raises on "~5")
        for place, name in self._matches(path):
            if name.name == "__init__.py" and name.parent.name and not path.anchor:
                name = name.parent
            try:
                found.add(self.read(name.as_posix(), (place / name).resolve()))
            except (InputError, OSError) as error:
                if not (path.anchor or is_pattern(text)):
                    raise
                lost = "changes to it will not be noticed" if path.anchor else "it is not copied"
                warnings.warn(f"{name}: {lost}: {error}", stacklevel=1)
        for parent in () if path.anchor else path.parents[:-1]:
            for place, name in self._matches(parent, to_read=False):
                if (place / name).is_dir():
                    found.archives[f"{self._name(name.as_posix())}/"] = pack({})
        return found

    def _matches(self, path: Path, to_read: bool = True) -> list[tuple[Path, Path]]:
        """The path, from the first place that has it, or else all that it matches as a pattern."""
        matches: dict[Path, Path] = {}
        with contextlib.suppress(OSError, ValueError):  # most strings are no paths at all
            for place in self.places:
                if (place / path).is_file() or (place / path).is_dir():
                    ours = to_read and (place / path).resolve() in self.ignored
                    return [] if ours else [(place, path)]
            for place in self.places if is_pattern(str(path)) and not path.anchor else ():
                for match in sorted(place.glob(path.as_posix())):
                    name = match.relative_to(place)
                    steps = [place / step for step in (name, *name.parents) if step.name]
                    if all(self._may_match(step) for step in steps if step.name != ".."):
                        matches.setdefault(name, place)
        return [(place, name) for name, place in matches.items()]

    def _may_match(self, path: Path) -> bool:
        """A pattern stands for no hidden file, and for nothing in the folder of any sweep."""
        swept = (path / "manifest.json").exists() and (path / "runs").exists()
        return self._wanted(path.parent.resolve() / path.name) and not swept

    def _wanted(self, path: Path) -> bool:
        ours = path in self.ignored or path in (self.spec.path, self.spec.notebook)
        return not ours and not path.name.startswith((".", "__pycache__"))

    def _name(self, name: str) -> str:
        """The shortest way to write a relative path."""
        return posixpath.relpath(posixpath.join("/", self.home, name), f"/{self.home}")

    def _read(self, name: str, path: Path) -> Found:
        paths = self._walk(path)
        if Path(name).anchor:
            return Found(watched={name: _digest(path, paths)})
        if sum(file.stat().st_size for file in paths) > MOST_BYTES:
            raise InputError(
                f"the input {path} is past the limit of {MOST_BYTES / 1e6:g} MB that is copied to "
                "each run; name it by an absolute path, and it is read in place"
            )
        name = self._name(name)
        entries = {each.relative_to(path).as_posix(): each for each in paths}
        found = Found({name: pack(entries)})
        for entry, file in entries.items():
            if file.is_file():
                copy = self._name(f"{name}/{entry}")
                found.copied[copy] = hashlib.sha256(file.read_bytes()).hexdigest()[:16]
                if file.suffix in (".py", ".ipy"):
                    found.texts += mentions(file.read_text("utf-8-sig", "replace"), {})
        if path.suffix == ".ipynb" and path != self.spec.notebook:
            with contextlib.suppress(InputError):
                found.texts += [t for c in code_of(path) for t in mentions(c.source, self.folders)]
        if found.texts and path.is_file():
            found.roots.append(posixpath.dirname(name) or ".")
        return found

    def _walk(self, path: Path) -> list[Path]:
        """A file, or the files and folders in a folder."""
        paths = [path] if path.is_file() else []
        for folder, folders, names in os.walk(path, followlinks=True):
            for found in (folders, names):
                found[:] = [n for n in found if self._wanted(Path(folder, n))]
            paths += [Path(folder, name) for name in folders]
            paths += [Path(folder, name) for name in names if Path(folder, name).is_file()]
            if len(paths) > MOST_FILES:
                raise InputError(f"the input {path} has more than {MOST_FILES:,} files")
        return sorted(paths, key=Path.as_posix)


def _digest(path: Path, paths: list[Path]) -> str:
    """Of the contents, or of sizes and dates where there is too much to read after every run."""
    files = [file for file in paths if file.is_file()]
    large = sum(file.stat().st_size for file in files) > MOST_BYTES
    digest = hashlib.sha256()
    for file in files:
        digest.update(os.fsencode(file.relative_to(path).as_posix()))
        stamp = f"{file.stat().st_size} {file.stat().st_mtime_ns}".encode()
        digest.update(stamp if large else file.read_bytes())
    return digest.hexdigest()
