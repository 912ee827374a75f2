"""A result as a folder: what is written there, and how it is opened again."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import geopandas as gpd
import pyarrow as pa

from geoproj.errors import OutputError
from geoproj.files.checks import unreadable
from geoproj.files.locks import patiently
from geoproj.files.windows import DEVICE_NAMES
from geoproj.messages import Message
from geoproj.result.storage.folder import MANIFEST, finish_interrupted
from geoproj.result.storage.tables import read_table
from geoproj.tables.phrases.words import fold

# The version of the folder's contents. It rises when an earlier release could not read them.
FORMAT = 1
FORMATS = ("csv", "parquet", "xlsx")
DIAGNOSTICS = "diagnostics.json"
GEOPACKAGE = "results.gpkg"
WEB_MAP = "map.html"
REPORT = "report.html"
PUBLICATION = "publication.xlsx"
# Characters. This leaves room for the folder within Windows's limit on a path.
LONGEST_NAME = 60

Content = TypeVar("Content")


def file_names(labels: Iterable[str]) -> dict[str, str]:
    """A distinct, harmless file name for each of the user's labels.

    >>> list(file_names(["Más vivienda", "../x", "X", "con"]).values())
    ['mas-vivienda', 'x', 'x-2', 'con-2']
    """
    names: dict[str, str] = {}
    taken = set(DEVICE_NAMES)
    for label in labels:
        harmless = re.sub(r"[^a-z0-9]+", "-", fold(label))
        stem = harmless[:LONGEST_NAME].strip("-") or "unnamed"
        name = stem
        number = 1
        while name in taken:
            number += 1
            name = f"{stem}-{number}"
        names[label] = name
        taken.add(name)
    return names


class Stored:
    """A folder of results. Each file is read when it is first asked for."""

    def __init__(self, folder: Path) -> None:
        finish_interrupted(folder)
        self.folder = folder.resolve()
        self._manifest = self._manifest_in(folder)
        try:
            self.run = json.loads(self._manifest)
            version = self.run["format"]
            files = self.run["files"]
        except (ValueError, KeyError, TypeError):
            raise OutputError(
                Message("{folder} is damaged. Run the projection again.", folder=folder / MANIFEST)
            ) from None
        if version != FORMAT:
            raise OutputError(
                Message(
                    "{folder}: its format is {version}, and this release reads format {format}. "
                    "Upgrade geoproj.",
                    folder=folder,
                    version=version,
                    format=FORMAT,
                )
            )
        self._files = {
            Path(name).stem: name
            for name in files
            if re.fullmatch(rf"\w+\.({'|'.join(FORMATS)})", name)
        }

    @staticmethod
    def _manifest_in(folder: Path) -> bytes:
        try:
            return (folder / MANIFEST).read_bytes()
        except OSError:
            raise OutputError(
                Message(
                    "{folder} holds no results: it has no {manifest}. Name the --out of a run.",
                    folder=folder,
                    manifest=MANIFEST,
                )
            ) from None

    @property
    def names(self) -> list[str]:
        return list(self._files)

    def _read(self, name: str, reader: Callable[[Path], Content]) -> Content:
        try:
            content = patiently(lambda: reader(self.folder / name))
        except PermissionError as error:
            raise OutputError(unreadable(self.folder / name, error)) from None
        except (OSError, ValueError, RuntimeError, pa.ArrowException) as error:
            self._require_unchanged()
            raise OutputError(
                Message(
                    "{folder} cannot be read ({error}). Run the projection again.",
                    folder=self.folder / name,
                    error=error,
                )
            ) from None
        self._require_unchanged()
        return content

    def _require_unchanged(self) -> None:
        if self._manifest_in(self.folder) != self._manifest:
            raise OutputError(
                Message(
                    "{folder}: another run has replaced these results. Load them again.",
                    folder=self.folder,
                )
            )

    def pieces(self, name: str, codes: Iterable[str] | None = None) -> Iterator[pa.Table]:
        yield self._read(self._files[name], lambda path: read_table(path, codes))

    def diagnostics(self) -> dict[str, Any]:
        return dict(self._read(DIAGNOSTICS, lambda path: json.loads(path.read_bytes())))

    def shapes(self) -> gpd.GeoSeries | None:
        if GEOPACKAGE not in self.run["files"]:
            return None
        areas = self._read(
            GEOPACKAGE, lambda path: gpd.read_file(path, layer="areas", columns=["code"])
        )
        return areas.set_index("code").geometry.dropna()
