"""Write a file and its companions so that they appear together, or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from geoproj.errors import OutputError
from geoproj.files import windows
from geoproj.files.checks import file_to_close, reason_of, require_writable, writing
from geoproj.files.locks import require_closed
from geoproj.files.moving import (
    HalfMoved,
    discard,
    files_in,
    flush,
    move,
    move_together,
    scratch_folder,
)
from geoproj.messages import Message

# The files that are being replaced wait in a folder that is named like this.
EARLIER = "geoproj-earlier-"
# Characters that the hidden folder and the longest ending of a companion add to a path.
_ADDED_TO_PATH = 36
# A GIS adds indexes and journals. Left beside a new file, they would hide or damage its rows.
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx")
_JOURNALS = ("-wal", "-shm", "-journal")


def parts_of(path: Path) -> list[Path]:
    """The other files on the disk that are part of this one, and go when it is replaced."""
    match path.suffix.lower():
        case ".shp":
            parts = [path.with_suffix(suffix) for suffix in _SHAPEFILE_PARTS]
        case ".gpkg":
            parts = [path.with_name(path.name + ending) for ending in _JOURNALS]
        case _:
            parts = []
    return [part for part in parts if part.is_file()]


def require_replaceable(path: Path) -> None:
    """Refuse before the work a file that could not be written after it."""
    windows.require_valid_name(path)
    windows.require_room_in_path(path, _ADDED_TO_PATH)
    with writing(path):
        _require_replaceable([path, *parts_of(path)], path)


def _require_replaceable(places: Sequence[Path], target: Path) -> None:
    existing = [place for place in places if place.exists()]
    for place in existing:
        if not place.is_file():
            kind = Message("a folder") if place.is_dir() else Message("a device or a pipe")
            raise OutputError(
                Message(
                    "{path} is {kind}, and a file cannot take its place. Name another.",
                    path=place,
                    kind=kind,
                )
            )
    require_writable([*existing, *(place.parent for place in places)])
    require_closed(existing, target)


@contextmanager
def whole_file(path: Path, outdated: Sequence[Path] = ()) -> Iterator[Path]:
    """Write to the path given. That file, and any written beside it, then take their places.

    The `outdated` files, which are in the same folder or below it, go in the same step.
    """
    require_replaceable(path)
    with writing(path):
        _require_replaceable(outdated, path)
        path.parent.mkdir(parents=True, exist_ok=True)
        with scratch_folder(path.parent) as staging:
            yield staging / path.name
            _publish(staging, path, outdated)


def _publish(staging: Path, path: Path, outdated: Sequence[Path]) -> None:
    folder = path.parent
    # The file that was asked for comes last, when its companions are in place.
    names = sorted(files_in(staging), key=lambda name: name == path.name)
    places = list(dict.fromkeys([*outdated, *parts_of(path), *(folder / name for name in names)]))
    for name in names:
        flush(staging / name)
    _require_replaceable(places, path)
    for name in names:
        if (folder / name).exists():
            shutil.copymode(folder / name, staging / name)
    arrivals = [(staging / name, folder / name) for name in names]
    if len(places) == len(arrivals) == 1:
        move(*arrivals[0])
        return
    # All the old files leave first, so that none ever stands beside a new one.
    leaving = filter(os.path.lexists, reversed(places))
    earlier = folder / f"{EARLIER}{secrets.token_hex(4)}"
    try:
        move_together([(old, earlier / old.relative_to(folder)) for old in leaving] + arrivals)
    except HalfMoved as failure:
        raise _incomplete(path, failure.error, earlier) from None
    discard(earlier)


def _incomplete(path: Path, error: OSError, earlier: Path) -> OutputError:
    text = Message(
        "{path} is incomplete: writing it failed, and so did undoing that ({strerror}). Close any "
        "program that is using {file}, and write it again.",
        path=path,
        strerror=reason_of(error),
        file=file_to_close(error) or path,
    )
    if earlier.exists():
        text += " " + Message("The earlier files that are missing are in {folder}.", folder=earlier)
    return OutputError(text)
