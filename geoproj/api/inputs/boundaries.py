"""Find a study's map, and the weights on it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyproj

from geoproj.api.inputs.tables import options_of
from geoproj.errors import InputError, StudyError, counted, listing
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.spatial import Weights, flow_weights
from geoproj.spatial.weights.build import weights_and_losses
from geoproj.spatial.weights.geoda import read_for_areas
from geoproj.study import Study
from geoproj.study.choice import uses
from geoproj.study.sections import NO_MAP
from geoproj.tables.formats.maps import read_layers, spain
from geoproj.tables.tidy import FLOWS, read_tidy
from geoproj.territory.codes import aligned
from geoproj.territory.matching import Match, match_map

BUNDLED = Message("The bundled map of Spain")
# The digits in INE's codes. A municipality's five become four when its leading zero is lost.
PROVINCE_DIGITS = 2
FEWEST_MUNICIPAL_DIGITS = 4
# Short numbers could be any country's, so nearly all of Spain's 52 provinces must be there.
FEWEST_PROVINCES = 45
# Fewer names than this could be Spanish municipalities by chance.
FEWEST_NAMES = 3


def layers_of(
    boundaries: Path | gpd.GeoDataFrame, crs: str | None
) -> tuple[str, dict[str, gpd.GeoDataFrame]]:
    """Return the name by which messages call a map, and its layers."""
    if isinstance(boundaries, Path):
        source = str(boundaries)
        layers = read_layers(boundaries)
    elif isinstance(boundaries, gpd.GeoDataFrame):
        source = Message("The map")
        layers = {"map": boundaries}
    else:
        raise InputError(
            Message("The boundaries have no geometry. Give a GeoDataFrame or a map's path.")
        )
    try:
        return source, {
            name: layer.set_crs(crs, allow_override=True) if crs else layer
            for name, layer in layers.items()
        }
    except pyproj.exceptions.CRSError:
        raise StudyError(
            Message(
                "crs is '{crs}', which is no coordinate system. Write it as EPSG:25830.", crs=crs
            )
        ) from None


def find_map(
    study: Study,
    names: Mapping[str, str],
    current: Sequence[Sequence[str]],
    source: str,
    notes: Notes,
) -> Match | None:
    """Match the areas to the study's map, or else to the bundled one.

    Most of one of the `current` sets of codes must be on the map.
    """
    if isinstance(study.boundaries, str) and study.boundaries == NO_MAP:
        return None
    if study.boundaries is not None:
        map_source, layers = layers_of(study.boundaries, study.crs)
        match = _first_match(names, layers, map_source, study.code_column, current)
    else:
        try:
            map_source, match = BUNDLED, _bundled(names, current)
        except InputError:
            if len(names) > 1 and uses(study, "map") and study.total is None:
                raise InputError(
                    Message(
                        "{source}: its codes ({names}) do not match the bundled map of Spanish "
                        "municipalities. Give their map with --boundaries FILE, or project "
                        "without neighbours with --boundaries none.",
                        source=source,
                        names=listing(names, 4),
                    )
                ) from None
            return None
    if match.by_name:
        notes.add(
            "matched_by_name",
            Message(
                "{map_source}: found the areas by their names, in '{column}'.",
                map_source=map_source,
                column=match.column,
            ),
        )
    return match


def _first_match(
    names: Mapping[str, str],
    layers: Mapping[str, gpd.GeoDataFrame],
    source: str,
    column: str | None,
    current: Sequence[Sequence[str]],
) -> Match:
    try:
        return match_map(names, layers, source, column=column, current=current[0])
    except InputError:
        if len(current) == 1:
            raise
        return _first_match(names, layers, source, column, current[1:])


def _bundled(names: Mapping[str, str], current: Sequence[Sequence[str]]) -> Match:
    numbered = [code for code in names if code.isdigit()]
    digits = max(map(len, numbered), default=0)
    if digits <= PROVINCE_DIGITS and len(numbered) >= FEWEST_PROVINCES:
        return _first_match(names, {"provinces": spain("province")}, BUNDLED, None, current)
    may_be_municipal = digits >= FEWEST_MUNICIPAL_DIGITS if numbered else len(names) >= FEWEST_NAMES
    if not may_be_municipal:
        raise InputError(Message("Not INE's codes."))
    municipalities = spain()
    match = _first_match(
        names, {"spain": municipalities[["code", "name", "geometry"]]}, BUNDLED, None, current
    )
    if numbered and match.by_name:
        raise InputError(Message("Not INE's codes."))
    wider = municipalities.drop(columns=["name", "geometry"])
    return replace(match, rows=match.rows.merge(wider, on="code", how="left"))


def note_unmatched(codes: pd.Index, shapes: gpd.GeoSeries, notes: Notes) -> None:
    """Note the areas that have no shape."""
    if len(absent := codes.difference(shapes.index)):
        notes.add(
            "not_on_map",
            Message(
                "Not on the map, and so projected without neighbours: {areas}, {absent}.",
                areas=counted(len(absent), "area", "areas"),
                absent=listing(absent, 15),
            ),
            absent,
        )


def weights_for(
    study: Study, names: pd.Series, shapes: gpd.GeoSeries | None, last_year: int, notes: Notes
) -> Weights | None:
    """Build the weights of the areas in `names`. Those with no shape have no neighbours."""
    section = study.weights
    codes = names.index
    if section.file is not None:
        return read_for_areas(section.file, codes, shapes, section.neighbours_only, notes)
    if section.flows:
        table = read_tidy(section.flows, FLOWS, options_of(study), notes)
        flows = aligned(table, names.to_dict(), ["origin", "destination"]).rows
        between_areas = flows["origin"].isin(codes) & flows["destination"].isin(codes)
        in_the_past = flows.get("year", 0) < last_year
        return flow_weights(flows[between_areas & in_the_past & flows["flow"].notna()], codes)
    if shapes is None or len(drawn := shapes[shapes.index.isin(codes)]) < 2:
        return None
    weights = _on_the_map(study, gpd.GeoDataFrame(geometry=drawn), notes)
    if len(drawn) == len(codes):
        return weights
    return Weights.from_links(weights.unstandardised().to_frame(), codes)


def _on_the_map(study: Study, areas: gpd.GeoDataFrame, notes: Notes) -> Weights:
    """Build weights by the study's rule, and snap a map that loses many links."""
    section = study.weights
    options = section.model_dump(exclude={"file", "neighbours_only", "flows", "mend"})
    weights, lost = weights_and_losses(areas, **options)
    may_mend = section.mend and section.snap is None
    if lost is not None and lost.are_many and may_mend:
        notes.extend([lost.mended_note()])
        options["snap"] = lost.snap
        weights, lost = weights_and_losses(areas, **options)
    # The few faults of the bundled map are not the user's to mend.
    is_bundled = study.boundaries is None and section.mend
    if lost is not None and not is_bundled:
        notes.extend([lost.note()])
    notes.extend(weights.notes)
    return weights
