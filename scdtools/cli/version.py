"""The option `--version`: what a bug report needs to say about the installation."""

import argparse
import locale
import platform
import re
import sys
from importlib import metadata
from pathlib import Path

import scdlib as scd


class ShowVersions(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        print(versions())
        parser.exit()


def versions() -> str:
    """Ours, the machine's, and those of all that we require. No package is imported to ask it."""
    encodings = f"{sys.stdout.encoding} for output, {locale.getpreferredencoding(False)} for files"
    facts = {
        "Installed in": Path(scd.__file__).parent,
        "Python": f"{platform.python_version()} ({sys.executable})",
        "System": f"{platform.platform()}, {platform.machine()}",
        "Encodings": encodings,
    }
    facts |= {name: _version(name) for name in sorted({"llvmlite", *_required()})}
    width = max(map(len, facts))
    lines = [f"{name:{width}}  {value}" for name, value in facts.items()]
    return "\n".join([f"scdlib {_version('scdlib')}", *lines])


def _required() -> list[str]:
    try:
        return [re.split(r"[^\w.-]", line)[0] for line in metadata.requires("scdlib") or []]
    except metadata.PackageNotFoundError:  # run from a checkout that was never installed
        return []


def _version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "not installed"
