"""Boundary files: whatever GDAL reads, GeoParquet, and the bundled map of Spain."""

import warnings
import zipfile
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio

from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.messages.foreign import recognised
from geoproj.tables import limits
from geoproj.tables.formats.source import contents_of

SPAIN_CREDIT = "© Instituto Geográfico Nacional, CC BY 4.0"
MAP_SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".topojson", ".fgb", ".gml", ".kml")


def _bundled_map() -> Path:
    package = Path(__file__).resolve().parents[2]
    # The wheel carries the file inside the package; a checkout has it alongside.
    folder = package / "shapes" if (package / "shapes").is_dir() else package.parent / "shapes"
    return folder / "municipalities.parquet"


def spain_labels() -> pd.DataFrame:
    """Read the bundled map's codes and names, without its shapes."""
    columns = ["code", "name", "province", "province_name", "region_name"]
    return pd.read_parquet(_bundled_map(), columns=columns)


def spain(level: str = "municipality") -> gpd.GeoDataFrame:
    """Read the bundled map of Spain.

    The boundaries are © Instituto Geográfico Nacional, under CC BY 4.0.

    Parameters
    ----------
    level : {"municipality", "province"}, default "municipality"
        The areas to return. Provinces are made by joining their municipalities.

    Returns
    -------
    geopandas.GeoDataFrame
        A row for each area, with its INE `code`, `name` and `region`. A municipality also has
        its `province`.

    Examples
    --------
    >>> import geoproj
    >>> len(geoproj.spain().query("province == '39'"))
    102
    """
    towns = gpd.read_parquet(_bundled_map())
    if level == "municipality":
        return towns
    if level != "province":
        raise InputError(
            Message(
                "The bundled map has no level '{level}'. Choose municipality or province.",
                level=level,
            )
        )
    towns = towns[(towns["province"] <= "52") & (towns.geom_type != "Point")]
    towns = towns.assign(
        code=towns["province"],
        name=towns["province_name"],
        geometry=towns.make_valid(method="structure", keep_collapsed=False),
    )
    return towns.drop(columns=["province", "province_name"]).dissolve("code", as_index=False)


def read_layers(path: Path) -> dict[str, gpd.GeoDataFrame]:
    """Every layer that has shapes, by name."""
    if not path.exists():
        raise InputError(
            Message("{path}: there is no such file. Check the path of the boundaries.", path=path)
        )
    limits.require_within(str(path), path.stat().st_size, limits.MOST_BYTES, Message("bytes"))
    try:
        with warnings.catch_warnings():
            # GDAL warns of ring orders and unclosed rings, which are mended and noted later.
            warnings.simplefilter("ignore")
            layers = _layers(path)
    except (RuntimeError, OSError, ValueError, zipfile.BadZipFile) as error:
        raise InputError(
            Message(
                "{path}: cannot be read as a map ({reason}). Give a GeoPackage, GeoJSON, "
                "TopoJSON, GeoParquet, or a shapefile with its .shx and .dbf.",
                path=path,
                reason=recognised(str(error).split(";")[0].rstrip(".")),
            )
        ) from None
    layers = {
        name: layer
        for name, layer in layers.items()
        if isinstance(layer, gpd.GeoDataFrame) and len(layer)
    }
    if not layers:
        raise InputError(
            Message(
                "{path}: the file holds no shapes. Give a map of the areas' boundaries.", path=path
            )
        )
    return layers


def _layers(path: Path) -> dict[str, gpd.GeoDataFrame]:
    suffix = path.suffix.lower()
    if suffix in (".parquet", ".geoparquet"):
        return {path.stem: gpd.read_parquet(path)}
    datasets: list[str | bytes] = [str(path.resolve())]
    if suffix == ".gz":
        datasets = [contents_of(path)[0].data]
    elif suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
            most = max(limits.UNPACKED_ALLOWANCE, limits.MOST_COMPRESSION * path.stat().st_size)
            limits.require_within(
                str(path), size, most, Message("bytes once unpacked, for its size")
            )
            datasets = [
                f"/vsizip/{{{path.resolve()}}}/{name}"
                for name in sorted(archive.namelist())
                if name.lower().endswith(MAP_SUFFIXES) and "__MACOSX" not in name
            ]
    return {
        name: gpd.read_file(dataset, layer=name, on_invalid="fix")
        for dataset in datasets
        for name, geometry in pyogrio.list_layers(dataset)
        if geometry is not None
    }
