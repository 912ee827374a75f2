"""A table of flows on its map, with the population and the figures of its areas."""

from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import pandas as pd

from geoproj.api.inputs.boundaries import find_map
from geoproj.api.inputs.labels import map_attributes, with_map_names
from geoproj.api.inputs.tables import options_of
from geoproj.errors import InputError, StudyError, counted, listing, suggestion
from geoproj.messages import Message
from geoproj.mobility.flows import ENDS, areas_of, flows_between_areas
from geoproj.notes import Notes
from geoproj.spatial.weights.geometry import shapes_by_code
from geoproj.study import Study
from geoproj.tables.formats.detect import Sources
from geoproj.tables.formats.maps import SPAIN_CREDIT
from geoproj.tables.record import Tidy
from geoproj.tables.tidy import COVARIATES, FLOWS, POPULATION, Kind, read_tidy
from geoproj.territory.codes import aligned, with_codes
from geoproj.territory.matching import Match

# The columns of the bundled map that name wider units.
SPANISH_LEVELS = ("province", "region")


@dataclass(frozen=True)
class FlowInputs:
    """The inputs of a study of mobility, all under the same codes.

    `flows` has no row within one area, and its year is 0 if the file has none. `names` covers
    every area of the flows, and `boundaries` those that are on the map. `levels` names each
    area's wider units.
    """

    flows: pd.DataFrame
    names: pd.Series
    boundaries: gpd.GeoDataFrame | None
    population: pd.DataFrame | None
    covariates: pd.DataFrame | None
    levels: pd.DataFrame | None
    credit: str

    def on_the_map(self) -> pd.DataFrame:
        """Return the flows that have both their ends on the map."""
        assert self.boundaries is not None
        is_drawn = self.flows[list(ENDS)].isin(set(self.boundaries["code"])).all(axis=1)
        return self.flows[is_drawn]

    def of_drawn_areas(self, table: pd.DataFrame | None) -> pd.DataFrame | None:
        """Return the rows of a table whose `code` is on the map."""
        assert self.boundaries is not None
        return None if table is None else table[table["code"].isin(self.boundaries["code"])]


def read_flow_inputs(
    sources: Sources, study: Study, levels: Sequence[str], notes: Notes
) -> FlowInputs:
    """Read the flows, and the map, population and covariates that the study names."""
    table = read_tidy(sources, FLOWS, options_of(study, main=True), notes)
    table = _without_blanks(table, notes)
    codes = sorted({str(code) for end in ENDS for code in table[end].unique()})
    labels = pd.DataFrame({"name": codes}, codes)

    boundaries = None
    match = _map_of(study, codes, table.source, notes)
    if match is not None:
        table = with_codes(table, match.renamed, ENDS)
        labels = with_map_names(labels.rename(match.renamed), map_attributes(match), match.renamed)
        boundaries = _drawn(match, labels["name"], notes)

    flows = flows_between_areas(_plain(table), notes=notes, by_age="age" in table)
    names = labels["name"][areas_of(flows)]
    if boundaries is not None:
        boundaries = boundaries[boundaries["code"].isin(names.index)]
    is_bundled = match is not None and study.boundaries is None
    return FlowInputs(
        flows=flows,
        names=names,
        boundaries=boundaries,
        population=_further(study.population, POPULATION, study, names, notes),
        covariates=_further(study.covariates, COVARIATES, study, names, notes),
        levels=_levels(match, levels, names.index, is_bundled=is_bundled),
        credit=SPAIN_CREDIT if is_bundled else "",
    )


def _without_blanks(table: Tidy, notes: Notes) -> Tidy:
    is_blank = table["flow"].isna()
    between_areas = table["origin"].astype(str) != table["destination"].astype(str)
    if blanks := int((is_blank & between_areas).sum()):
        notes.add(
            "blank_flows",
            Message(
                "{source}: {flows} between areas counted as no moves.",
                source=table.source,
                flows=counted(blanks, "blank flow", "blank flows"),
            ),
        )
    return table.where(~is_blank)


def _map_of(study: Study, codes: list[str], source: str, notes: Notes) -> Match | None:
    try:
        return find_map(study, {code: code for code in codes}, [codes], source, notes)
    except InputError:
        if study.boundaries is not None:
            raise
        # The codes are not Spain's, and many of the measures need no map.
        return None


def _drawn(match: Match, names: pd.Series, notes: Notes) -> gpd.GeoDataFrame:
    shapes = shapes_by_code(match.rows, notes)
    shapes = shapes[~shapes.is_empty].sort_index()
    if len(absent := names.index.difference(shapes.index)):
        notes.add(
            "not_on_map",
            Message(
                "Not on the map, and so left out of the distances, the model, the regions and the "
                "maps: {areas}, {absent}.",
                areas=counted(len(absent), "area", "areas"),
                absent=listing(absent, 15),
            ),
            absent,
        )
    columns = {"code": shapes.index, "name": names[shapes.index].to_numpy()}
    return gpd.GeoDataFrame(columns, geometry=shapes.to_numpy(), crs=shapes.crs)


def _levels(
    match: Match | None, columns: Sequence[str], codes: pd.Index, *, is_bundled: bool
) -> pd.DataFrame | None:
    """Take the wider units from the map: those asked for, or else Spain's."""
    on_map = pd.DataFrame() if match is None else map_attributes(match).reindex(codes)
    for column in columns:
        if column not in on_map:
            cure = (
                Message("Give --boundaries.")
                if match is None
                else suggestion(column, on_map.columns)
            )
            raise StudyError(
                Message(
                    "--level is '{column}', but no map has such a column. {cure}",
                    column=column,
                    cure=cure,
                )
            )
        if len(lacking := codes[on_map[column].isna()]):
            raise InputError(
                Message(
                    "The map gives no '{column}' for {lacking}. Fill it in, or drop --level.",
                    column=column,
                    lacking=listing(lacking),
                )
            )
    if is_bundled and not columns:
        complete = on_map.dropna(axis="columns")
        columns = [name for name in SPANISH_LEVELS if name in complete]
        columns = [name for name in columns if complete[name].nunique() > 1]
    return on_map[list(columns)].rename_axis("code").reset_index() if columns else None


def _further(
    sources: Sources, kind: Kind, study: Study, names: pd.Series, notes: Notes
) -> pd.DataFrame | None:
    """Read a table of areas, and keep those of the flows."""
    if not sources:
        return None
    table = read_tidy(sources, kind, options_of(study), notes)
    if "code" not in table:
        raise InputError(
            Message(
                "{source}: it names no areas. Add a column of their codes.", source=table.source
            )
        )
    table = aligned(table, names.to_dict())
    if len(absent := names.index.difference(table["code"].astype(str).unique())):
        raise InputError(
            Message(
                "{source}: it lacks the flows' areas {absent}. Use the same codes in both.",
                source=table.source,
                absent=listing(absent),
            )
        )
    return _plain(table.where(table["code"].isin(names.index)))


def _plain(table: Tidy) -> pd.DataFrame:
    rows = table.rows
    return rows.astype(dict.fromkeys(rows.select_dtypes("category"), str))
