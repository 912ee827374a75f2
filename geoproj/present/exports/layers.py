"""Write a map layer through GDAL, which can cut a file short on a full disk and say nothing."""

import errno
import io
import sqlite3
import struct
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import geopandas as gpd
import pyogrio

from geoproj.messages import Message

# The bytes of each header that hold the file's size, by ESRI's and dBASE's specifications.
_SHAPE_HEADER = struct.Struct(">24xi")  # the length in 16-bit words
_TABLE_HEADER = struct.Struct("<4xIHH")  # the records, the header's size, and a record's size


@contextmanager
def _through_gdal() -> Iterator[None]:
    """Report GDAL's failures, which share no public class, as the system's own."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")  # the run has noted it
        try:
            yield
        except Exception as error:
            if type(error).__module__.partition(".")[0] not in ("pyogrio", "sqlite3"):
                raise
            reason = str(error).rpartition(" failed: ")[2]
            raise OSError(
                errno.EIO, Message("{reason}; the disk may be full", reason=reason.rstrip(". "))
            ) from None


def _require(is_whole: bool, path: Path) -> None:
    if not is_whole:
        raise OSError(
            errno.EIO, Message("{name} came out incomplete; the disk may be full", name=path.name)
        )


def write_geojson(areas: gpd.GeoDataFrame, path: Path) -> None:
    """GDAL writes to memory, and Python, which reports every failure, to the disk."""
    text = io.BytesIO()
    with _through_gdal():
        pyogrio.write_dataframe(areas, text, layer=path.stem, driver="GeoJSON", RFC7946="YES")
    path.write_bytes(text.getvalue())


def write_shapefile(areas: gpd.GeoDataFrame, path: Path) -> None:
    path = path.with_suffix(".shp")  # GDAL writes every suffix in small letters
    with _through_gdal():
        pyogrio.write_dataframe(areas, path, encoding="utf-8")
        for suffix in (".shp", ".shx", ".dbf"):
            part = path.with_suffix(suffix)
            _require(part.stat().st_size >= _declared_size(part), part)
        encoding = path.with_suffix(".cpg")
        _require(encoding.read_bytes().upper().startswith(b"UTF-8"), encoding)
        _require_read_back(areas, path)


def _declared_size(path: Path) -> int:
    header = _TABLE_HEADER if path.suffix == ".dbf" else _SHAPE_HEADER
    with path.open("rb") as file:
        start = file.read(header.size)
    _require(len(start) == header.size, path)
    if path.suffix != ".dbf":
        return int(2 * header.unpack(start)[0])
    records, header_size, record_size = header.unpack(start)
    end_mark = 1
    return int(header_size + records * record_size + end_mark)


@contextmanager
def new_geopackage(
    areas: gpd.GeoDataFrame, path: Path, layer: str, **options: Any
) -> Iterator[sqlite3.Connection]:
    """Write the layer, and open the file for more tables."""
    with _through_gdal():
        pyogrio.write_dataframe(areas, path, layer=layer, **options)
        with closing(sqlite3.connect(path)) as database, database:
            _require(database.execute("PRAGMA quick_check").fetchone() == ("ok",), path)
            # GDAL builds the spatial index last, as it closes the file.
            (indexed,) = database.execute(f'SELECT count(*) FROM "rtree_{layer}_geom"').fetchone()
            _require(indexed == _shapes_in(areas), path)
            _require_read_back(areas, path)
            yield database


def _shapes_in(areas: gpd.GeoDataFrame) -> int:
    return int((~(areas.geometry.isna() | areas.geometry.is_empty)).sum())


def _require_read_back(areas: gpd.GeoDataFrame, path: Path) -> None:
    found = pyogrio.read_dataframe(path, on_invalid="ignore")
    _require(found.shape == areas.shape and _shapes_in(found) == _shapes_in(areas), path)
    _require(found["code"].notna().all(), path)
    _require(areas.crs is None or found.crs is not None, path)
