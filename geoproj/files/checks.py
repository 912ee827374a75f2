"""Find out before writing whether a place can be written, and explain it when it cannot."""

import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from geoproj.errors import OutputError
from geoproj.files import windows
from geoproj.files.locks import is_held, is_in_use, still_open
from geoproj.messages import Message
from geoproj.messages.foreign import recognised

_ANY_WRITE_BIT = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal into an error that names the file.

    The error says that nothing has changed, so the work within must undo itself when it fails.
    """
    try:
        yield
    except OSError as error:
        raise _explained(error, path) from None


def _explained(error: OSError, path: Path) -> OutputError:
    if windows.failed_by_length(error):
        return windows.too_long(path)
    if held := file_to_close(error):
        return still_open([held], path)
    if isinstance(error, PermissionError) or is_in_use(error):
        return OutputError(
            Message(
                "{path}: cannot be written ({strerror}). Close any program that is using it, or "
                "choose another place. What was there is unchanged.",
                path=path,
                strerror=reason_of(error),
            )
        )
    return OutputError(
        Message(
            "{path}: cannot be written ({strerror}). Free some space, or choose another "
            "place. What was there is unchanged.",
            path=path,
            strerror=reason_of(error),
        )
    )


def unreadable(path: Path, error: OSError) -> str:
    """Excel and OneDrive can hold a file so that nobody else may even read it."""
    if isinstance(error, PermissionError) and windows.is_windows() and not path.is_dir():
        return Message(
            "{path} cannot be read ({strerror}). Close any program that is using it.",
            path=path,
            strerror=reason_of(error),
        )
    return Message(
        "{path}: cannot be read ({strerror}). Check the path.", path=path, strerror=reason_of(error)
    )


def reason_of(error: BaseException) -> str:
    return recognised(getattr(error, "strerror", None) or error)


def file_to_close(error: OSError) -> Path | None:
    """A move fails if either of its ends is open, and the error does not say which."""
    ends = [Path(end) for end in (error.filename, error.filename2) if isinstance(end, str | Path)]
    return next(filter(is_held, ends), None)


def is_protected(path: Path) -> bool:
    """The system lets root write anywhere, so the permission bits are read as well."""
    if windows.is_windows() and path.is_dir():
        # There, "read-only" marks a folder with an icon of its own, such as Documents.
        return False
    return not os.access(path, os.W_OK) or not path.stat().st_mode & _ANY_WRITE_BIT


def require_writable(paths: Iterable[Path]) -> None:
    """A path that does not exist yet is judged by the nearest folder above it that does."""
    for path in paths:
        windows.require_valid_name(path)
        places = (path, *path.absolute().parents)
        existing = next((place for place in places if place.exists()), None)
        if existing is None:
            raise OutputError(
                Message(
                    "{path}: there is no drive {drive}. Connect it, or choose another place.",
                    path=path,
                    drive=places[-1],
                )
            )
        if is_protected(existing):
            raise OutputError(
                Message(
                    "{existing} is write-protected, so nothing was written. Choose another place, "
                    "or allow writing to it.",
                    existing=existing,
                )
            )
