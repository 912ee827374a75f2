"""The downloads of one study, and what to try when an office lacks one of them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import pandas as pd

from geoproj.errors import InputError
from geoproj.messages import Message, joined

# PC-Axis comes first, since it is some thirty times smaller than the CSV.
INE_FORMATS = ("px", "csv", "json")
# The finest comes first, since small regions lose their neighbours on a coarse map.
NUTS_SCALES = ("01M", "20M", "60M")
INE_PAGE = "https://www.ine.es/jaxiT3/Tabla.htm?t={}"
EUROSTAT_PAGE = "https://ec.europa.eu/eurostat/databrowser/view/{}/default/table"


class Unusable(InputError):
    """A table is absent, or is not what the study needs."""


class Offices(Protocol):
    """Each method saves one download at `path`, unless it is there, or raises.

    The error is `Unusable` if the office has no such file. A failure that may pass, such as a
    time-out, must be no `InputError`, so that no study is made without a table by mischance.
    """

    def ine(self, table: str, path: Path) -> None: ...

    def eurostat(self, dataset: str, query: Mapping[str, Sequence[str]], path: Path) -> None: ...

    def gisco(self, file: str, path: Path) -> None: ...


@dataclass(frozen=True)
class Downloads:
    """Names the files in `folder`, and never after anything in a reply."""

    offices: Offices
    folder: Path

    def first_of_ine(
        self, tables: Sequence[str], read: Callable[[Path], pd.DataFrame]
    ) -> tuple[str, pd.DataFrame]:
        """Return the first of these tables that INE has and `read` accepts, with its rows."""
        failures = []
        for table in tables:
            try:
                return table, read(self._ine(table))
            except InputError as error:
                failures.append(
                    Message(
                        "{error} Download it by hand from {ine_page}",
                        error=error,
                        ine_page=INE_PAGE.format(table),
                    )
                )
        raise Unusable(joined(" ", failures))

    def _ine(self, table: str) -> Path:
        paths = [self.folder / f"ine_{table}.{suffix}" for suffix in INE_FORMATS]
        return _first_present(paths, lambda path: self.offices.ine(table, path))

    @contextmanager
    def reading_eurostat(self, dataset: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            page = EUROSTAT_PAGE.format(dataset)
            raise Unusable(
                Message("{error} Download it by hand from {page}", error=error, page=page)
            ) from None

    def eurostat(self, dataset: str, query: Mapping[str, Sequence[str]], name: str) -> Path:
        path = self.folder / f"{name}.json"
        self.offices.eurostat(dataset, query, path)
        return path

    def nuts_boundaries(self, year: int) -> Path:
        names = [f"NUTS_RG_{scale}_{year}_4326_LEVL_3.geojson" for scale in NUTS_SCALES]
        paths = [self.folder / name for name in names]
        return _first_present(paths, lambda path: self.offices.gisco(path.name, path))


def _first_present(paths: list[Path], download: Callable[[Path], None]) -> Path:
    """Download the first of these forms that the office has. One that is here already leads."""
    failures = []
    for path in sorted(paths, key=lambda path: not path.exists()):
        try:
            download(path)
        except Unusable as error:
            failures.append(error)
        else:
            return path
    raise failures[0]
