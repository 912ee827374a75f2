"""Move several files as one step, and keep the hidden folders that they pass through."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from geoproj.files.locks import patiently

STAGING = ".geoproj-writing-"

Move = tuple[Path, Path]


class HalfMoved(Exception):
    """The moves failed, and so did taking them back. It is no OSError, since files changed."""

    def __init__(self, error: OSError) -> None:
        self.error = error


def move(origin: Path, destination: Path) -> None:
    patiently(partial(origin.replace, destination))


def move_together(moves: Iterable[Move]) -> None:
    """If one file cannot be moved, or the user interrupts, those already moved are taken back."""
    begun: list[Move] = []
    made: list[Path] = []
    try:
        for origin, destination in moves:
            for folder in reversed([above for above in destination.parents if not above.exists()]):
                folder.mkdir()
                made.append(folder)
            begun.append((origin, destination))
            move(origin, destination)
    except BaseException:
        try:
            for origin, destination in reversed(begun):
                if not os.path.lexists(origin) and os.path.lexists(destination):
                    move(destination, origin)
        except OSError as error:
            raise HalfMoved(error) from None
        remove_if_empty(reversed(made))
        raise


def remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()


def discard(folder: Path) -> None:
    """Remove a hidden folder of ours. One that cannot go is no reason to fail the work."""
    if not folder.exists():
        return
    try:
        patiently(partial(shutil.rmtree, folder))
    except OSError:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def scratch_folder(within: Path, prefix: str = STAGING) -> Iterator[Path]:
    """Unlike tempfile's folders, it is not private: on Windows its files would stay so for good."""
    folder = within / f"{prefix}{secrets.token_hex(4)}"
    folder.mkdir()
    try:
        yield folder
    finally:
        discard(folder)


def flush(path: Path) -> None:
    """A full disk may show only now, and a power cut must not leave an empty file."""
    with patiently(partial(path.open, "r+b")) as file:
        os.fsync(file.fileno())


def files_in(folder: Path) -> list[str]:
    return sorted(
        path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()
    )
