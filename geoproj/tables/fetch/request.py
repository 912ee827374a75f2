"""A request to a service, and the ways in which it can fail."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from geoproj.errors import InputError
from geoproj.messages import Message

QUOTED_CHARACTERS = 200


@dataclass(frozen=True)
class Reply:
    """A reply whose body is on disk. `has_end` says that HTTP itself marked where it stops."""

    status: int
    path: Path
    has_end: bool = True

    def head(self, size: int = 4096) -> bytes:
        with self.path.open("rb") as file:
            return file.read(size).removeprefix(b"\xef\xbb\xbf").lstrip()

    def tail(self, size: int = 4096) -> bytes:
        with self.path.open("rb") as file:
            file.seek(max(0, self.path.stat().st_size - size))
            return file.read()


@dataclass(frozen=True)
class Request:
    """What to ask for. `page` is where a person can download the same thing by hand.

    `inspect` sees every reply but a redirect or a call to wait, and raises a `Failure` if the
    body is not what was wanted. A request with `json` or a `form` is posted. `confirm` is for a
    format with no last mark: if HTTP gives none either, the reply must come twice alike.
    """

    url: str
    page: str
    inspect: Callable[[Reply], None]
    json: dict[str, Any] | None = None
    form: list[tuple[str, str]] | None = None
    confirm: bool = False


class Failure(Exception):
    """A reply that cannot be used, and that asking again would not mend."""


class Absent(Failure):
    """The server has no such table, or no figures for the selection."""


class TooLarge(Failure):
    """The server refuses so many cells at once."""


class Broken(Failure):
    """A fault that may pass: a lost connection, a reply cut short, an error in the server."""


class Deferred(Failure):
    """The server asks to be called later, and may say after how many seconds."""

    def __init__(self, reason: str, seconds: float | None = None) -> None:
        super().__init__(reason)
        self.seconds = seconds


class FetchError(InputError):
    """A download failed. If a reply was at fault, its `Failure` is the cause."""

    @property
    def is_too_large(self) -> bool:
        return isinstance(self.__cause__, TooLarge)


def refusal(source: str, problem: object, page: str) -> FetchError:
    """Every error ends with the way round it."""
    return FetchError(
        Message(
            "{source}: {problem} You can download it by hand from {page}",
            source=source,
            problem=problem,
            page=page,
        )
    )


def quoted(text: object) -> str:
    """Quote a server's words on one short line, without the characters that steer a terminal."""
    words = text.decode("utf-8", "replace") if isinstance(text, bytes) else str(text)
    printable = "".join(letter if letter.isprintable() else " " for letter in words)
    return "'" + " ".join(printable.split())[:QUOTED_CHARACTERS] + "'"
