"""Write a file so that it appears whole or not at all, and never over a write-protected one."""

import os
import shutil
import stat
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from geoproj.errors import OutputError
from geoproj.messages import Message
from geoproj.messages.foreign import recognised

STAGING = ".geoproj-writing-"
_ANY_WRITE_BIT = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal into an error that names the file."""
    try:
        yield
    except OSError as error:
        raise OutputError(
            Message(
                "{path}: cannot be written ({strerror}). Free some space, or choose another "
                "place. What was there is unchanged.",
                path=path,
                strerror=recognised(error.strerror or error),
            )
        ) from None


def is_protected(path: Path) -> bool:
    """The system lets root write anywhere, so the permission bits are read as well."""
    return not os.access(path, os.W_OK) or not path.stat().st_mode & _ANY_WRITE_BIT


def require_writable(paths: Iterable[Path]) -> None:
    """A path that does not exist yet is judged by the nearest folder above it that does."""
    for path in paths:
        existing = next(place for place in (path, *path.absolute().parents) if place.exists())
        if is_protected(existing):
            raise OutputError(
                Message(
                    "{existing} is write-protected, so nothing was written. Choose another place, "
                    "or allow writing to it.",
                    existing=existing,
                )
            )


def flush(path: Path) -> None:
    """A full disk may show only now, and a power cut must not leave an empty file."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Write to the path given. That file, and any written beside it, then take their places."""
    with writing(path):
        _require_replaceable(path)
        require_writable([path.parent])
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=STAGING, dir=path.parent) as staging:
            yield Path(staging, path.name)
            # The file that was asked for comes last, when its companions are in place.
            written = sorted(Path(staging).iterdir(), key=lambda file: file.name == path.name)
            for file in written:
                _require_replaceable(path.parent / file.name)
                flush(file)
            _move_together(written, path.parent)


def _require_replaceable(path: Path) -> None:
    if not path.exists():
        return
    if not path.is_file():
        kind = Message("a folder") if path.is_dir() else Message("a device or a pipe")
        raise OutputError(
            Message(
                "{path} is {kind}, and a file cannot take its place. Name another.",
                path=path,
                kind=kind,
            )
        )
    require_writable([path])


def _move_together(files: list[Path], folder: Path) -> None:
    """If one file cannot be moved into the folder, those already moved are taken back."""
    *companions, last = files
    earlier = Path(tempfile.mkdtemp(dir=last.parent)) if companions else last.parent
    moves: list[tuple[Path, Path]] = []
    for file in files:
        if (folder / file.name).exists():
            shutil.copymode(folder / file.name, file)
    try:
        for file in companions:
            place = folder / file.name
            if os.path.lexists(place):
                moves.append((place, place.replace(earlier / file.name)))
            moves.append((file, file.replace(place)))
        last.replace(folder / last.name)
    except BaseException:
        for origin, destination in reversed(moves):
            destination.replace(origin)
        raise
