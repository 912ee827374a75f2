"""Find the map on which a comparison is drawn."""

import geopandas as gpd
import pandas as pd

from geoproj.api.editions.areas import Pairing
from geoproj.api.editions.reading import Edition
from geoproj.api.inputs.boundaries import find_map
from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.spatial.weights.geometry import mend, shapes_by_code
from geoproj.study import Study
from geoproj.tables.formats.maps import SPAIN_CREDIT


def common_shapes(
    old: Edition, new: Edition, pairing: Pairing, study: Study, notes: Notes
) -> tuple[gpd.GeoSeries | None, str | None]:
    """The common areas' shapes, from the given map or either edition's, and the map's credit."""
    sides = sorted([(new, pairing.new), (old, pairing.old)], key=lambda side: -len(side[1]))
    for edition, common in sides if study.boundaries is None else ():
        if edition.result is not None and (shapes := edition.result._findings.shapes) is not None:
            return _dissolved(shapes, common), edition.result.run.get("map_credit")
    refusal = None
    for edition, common in sides:
        names = edition.areas.loc[common.index, "name"].to_dict()
        try:
            match = find_map(study, names, [list(names)], edition.source, notes)
        except InputError as error:
            refusal = refusal or error
            continue
        if match is not None:
            shapes = mend(shapes_by_code(match.rows, notes), notes)
            credit = SPAIN_CREDIT if study.boundaries is None else None
            return _dissolved(shapes, common.rename(index=match.renamed)), credit
    if study.boundaries is None:
        notes.add(
            "no_map", Message("Neither edition has a map. To draw one, give --boundaries FILE.")
        )
    elif refusal is not None:
        raise refusal
    return None, None


def _dissolved(shapes: gpd.GeoSeries, common: pd.Series) -> gpd.GeoSeries:
    """An area that was not compared stays on the map, with no figure."""
    codes = shapes.index.to_series()
    parts = gpd.GeoDataFrame({"area": codes.map(common).fillna(codes)}, geometry=shapes)
    return parts.dissolve("area").geometry.rename_axis("code")
