"""The record, kept beside a download, of where it came from, when, and with what hash."""

import hashlib
import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Download:
    """A file that was fetched. It serves as a path wherever Python takes one.

    Parameters
    ----------
    path : pathlib.Path
        The file.
    source : str
        The address that it came from.
    page : str
        Where a person can download it by hand.
    date : str
        When it was downloaded, in UTC and ISO 8601.
    sha256 : str
        The hash of its bytes.
    size : int
        How many bytes it has.
    asked : dict
        The table's address and the selection, which decide whether it can be used again.
    parts : list of dict
        For a table that came in parts, each one's `file`, `source`, `query`, `sha256` and `size`.
    notes : list of str
        What the user should know about it.
    reused : bool
        Whether it was already there, so that nothing was downloaded.
    """

    path: Path
    source: str
    page: str
    date: str
    sha256: str
    size: int
    asked: dict[str, Any]
    parts: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    reused: bool = False

    def __fspath__(self) -> str:
        return str(self.path)


def record_path(path: Path) -> Path:
    """The suffix is no table's, so that a folder of downloads can be read as it stands."""
    return path.with_name(path.name + ".source")


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_record(download: Download, beside: Path) -> None:
    fields = asdict(download)
    del fields["path"], fields["reused"]
    record_path(beside).write_text(
        json.dumps(fields, indent=2) + "\n", encoding="utf-8", newline="\n"
    )


def read_record(path: Path) -> Download | None:
    """Return what is recorded of a file, or None if the file or a sound record is missing."""
    try:
        fields = json.loads(record_path(path).read_bytes())
        return Download(path=path, reused=True, **fields) if path.is_file() else None
    except (OSError, ValueError, TypeError):
        return None
