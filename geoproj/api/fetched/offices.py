"""The offices themselves, which a study's downloads reach through the one client."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from geoproj.api.fetched.downloads import Unusable
from geoproj.errors import GeoprojError
from geoproj.messages import Message
from geoproj.tables.fetch.client import Client
from geoproj.tables.fetch.eurostat import CHECK_THE_CODES, GISCO_PAGE, fetch_dataset, fetch_nuts
from geoproj.tables.fetch.ine import fetch_table
from geoproj.tables.fetch.record import Download, record_path
from geoproj.tables.fetch.request import Absent, FetchError


class Interrupted(GeoprojError):
    """A download failed in a way that may pass, so no study is made without it."""


@dataclass
class OnlineOffices:
    """Downloads what a study asks for, and keeps each file's record and notes."""

    client: Client
    downloads: list[Download] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def ine(self, table: str, path: Path) -> None:
        self._save(
            partial(fetch_table, self.client, table, path),
            path,
            Message("INE's table {table}", table=table),
        )

    def eurostat(self, dataset: str, query: Mapping[str, Sequence[str]], path: Path) -> None:
        fetch = partial(fetch_dataset, self.client, dataset, path, query)
        self._save(fetch, path, Message("Eurostat's dataset {dataset}", dataset=dataset))

    def gisco(self, file: str, path: Path) -> None:
        try:
            self._save(
                partial(fetch_nuts, self.client, file, path),
                path,
                Message("GISCO's {file}", file=file),
            )
        except Unusable as error:
            raise Unusable(
                Message(
                    "{error} Download it by hand from {gisco_page}",
                    error=error,
                    gisco_page=GISCO_PAGE,
                )
            ) from None

    def _save(self, fetch: Callable[[], Download], path: Path, what: str) -> None:
        if path.is_file() and not record_path(path).exists() and not self.client.refresh:
            self.notes.append(
                Message(
                    "{path} has no record of its source, and was taken as {what}.",
                    path=path,
                    what=what,
                )
            )
            return
        try:
            download = fetch()
        except FetchError as error:
            if error.is_too_large:
                raise Unusable(Message("{what} was refused as too large.", what=what)) from error
            if isinstance(error.__cause__, Absent):
                raise Unusable(
                    Message("{what} was not found, or has no such figures.", what=what)
                ) from error
            raise Interrupted(
                Message(
                    "{error} and save it as {path}. No study was written. The same command goes "
                    "on from the downloads that are complete.",
                    error=error,
                    path=path,
                )
            ) from error
        self.client.tell(Message("Reading {name}", name=path.name))
        self.downloads.append(download)
        self.notes += [
            what + ": " + note.removesuffix(CHECK_THE_CODES).rstrip() for note in download.notes
        ]
