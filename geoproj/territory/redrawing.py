"""Bring the past to the borders of the jump-off, and take each area's covariates."""

import geopandas as gpd
import pandas as pd

from geoproj.errors import InputError, counted, listing
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.tables.record import Tidy
from geoproj.territory.changes import Changes, Neighbours, find_changes, harmonised, stated_changes
from geoproj.territory.register import Register

# Covariates for a smaller share of the areas than this are taken to have the wrong codes.
LEAST_COVERAGE = 0.8


def neighbours_on(shapes: gpd.GeoSeries | None, parents: pd.Series) -> Neighbours:
    """Those that touch an area. Whatever is not on the map may touch any area of its parent."""
    drawn = None
    if shapes is not None:
        is_polygon = shapes.geom_type.isin(["Polygon", "MultiPolygon"])
        drawn = shapes[is_polygon & ~shapes.is_empty]
    members = {parent: list(codes) for parent, codes in parents.groupby(parents).groups.items()}

    def neighbours(code: str) -> list[str]:
        family = members.get(parents.get(code), [])
        if drawn is None or code not in drawn.index:
            return family
        touching = drawn.index[drawn.sindex.query(drawn[code], predicate="intersects")]
        is_island = len(touching) == 1  # it touches only itself
        if is_island:
            return family
        return [*touching, *(other for other in family if other not in drawn.index)]

    return neighbours


def on_last_borders(
    register: Register, changes: Tidy | None, neighbours: Neighbours, notes: Notes
) -> tuple[Register, Changes]:
    """Redraw the earlier years for the changes that were stated, and for those found."""
    stated = [] if changes is None else stated_changes(changes, register)
    if stated:
        moves = listing(
            Message("{old} to {new} in {year}", old=change.old, new=change.new, year=change.year)
            for change in stated
        )
        notes.add(
            "changes_applied",
            Message("Redrew earlier years for the stated changes: {moves}.", moves=moves),
        )
    found = find_changes(register, stated, neighbours, notes)
    return harmonised(register, found), found


def covariates_for(covariates: Tidy, codes: pd.Index, year: int, notes: Notes) -> pd.DataFrame:
    """Each area's numbers, from the latest year up to the jump-off if they are dated."""
    table = covariates.rows
    source = covariates.source
    if "code" not in table:
        raise InputError(
            Message("{source}: there is no column 'code'. Give each row its area.", source=source)
        )
    if "year" in table and table["year"].nunique() > 1:
        table = table[table["year"] <= year].sort_values("year")
    numbers = table.drop(columns=["year", "age"], errors="ignore").select_dtypes("number")
    by_code = numbers.groupby(table["code"].astype(str).to_numpy()).last().reindex(codes)
    if by_code.empty or by_code.notna().any(axis=1).mean() < LEAST_COVERAGE:
        raise InputError(
            Message(
                "{source}: it has no numbers up to {year} for the areas {codes}. Give it the "
                "table's codes.",
                source=source,
                year=year,
                codes=listing(codes[by_code.isna().all(axis=1)]),
            )
        )
    by_code = by_code.dropna(axis=1, how="all")
    lacking = codes[by_code.isna().any(axis=1)]
    if len(lacking):
        notes.add(
            "covariates_filled",
            Message(
                "{source}: took the median where a value is missing, for {areas}: {lacking}.",
                source=source,
                areas=counted(len(lacking), "area", "areas"),
                lacking=listing(lacking),
            ),
            lacking,
        )
    return by_code.fillna(by_code.median())
