"""An instance as a folder of CSV files."""

from pathlib import Path

from scdlib.errors import InputError
from scdlib.model.instance import Instance
from scdtools.files.frames import to_frames
from scdtools.files.schema import TABLES
from scdtools.io.cells import guard
from scdtools.io.output import aside
from scdtools.io.text import as_text


def write_folder(instance: Instance, folder: Path) -> None:
    """Write every table aside first, so that a full disk leaves the old files whole."""
    frames = to_frames(instance)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with aside(folder) as drafts:
            for name, frame in frames.items():
                for key in TABLES[name].keys:
                    frame[key] = [guard(name) for name in frame[key].tolist()]
                path = drafts / f"{name}.csv"
                frame.to_csv(path, index=False, lineterminator="\n", float_format=as_text)
            for name in TABLES:
                if name in frames:
                    (drafts / f"{name}.csv").replace(folder / f"{name}.csv")
                else:
                    (folder / f"{name}.csv").unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write the folder {folder}: {error.strerror}") from None
