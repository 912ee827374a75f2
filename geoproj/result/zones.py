"""Add a finished projection up into the user's own zones."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from geoproj.demography.ages import split_ages
from geoproj.errors import listing
from geoproj.messages import Message
from geoproj.methods.record import GROSS, Block
from geoproj.notes import Notes
from geoproj.result.zoning.record import shared_out
from geoproj.territory.register import NO_SEX, SEXES


def cube_from(table: pd.DataFrame, column: str) -> xr.DataArray:
    """A result's table as (code, year, [group,] sex, age or cohort)."""
    table = table if "sex" in table else table.assign(sex=NO_SEX[0])
    if "age" not in table and "cohort" not in table:
        table = table.assign(age=0)
    keys = [key for key in ("code", "year", "group", "sex", "age", "cohort") if key in table]
    cube = xr.DataArray.from_series(table.set_index(keys)[column])
    return cube.sel(sex=[sex for sex in (*SEXES, *NO_SEX) if sex in cube["sex"]])


def note_cut_groups(stored: Sequence[int], wanted: Sequence[int], notes: Notes) -> None:
    """Say which figures rest on a split of the stored age groups. Both lists are lower bounds."""
    if cuts := [age for age in wanted if age not in stored]:
        notes.add(
            "age_groups_cut",
            Message(
                "The new age groups cut the stored ones at {cuts}. The stored groups were split "
                "into single ages along a smooth curve, so the new ones are estimates. For the "
                "projection's own figures, run it with these --age-groups.",
                cuts=listing(cuts),
            ),
        )
    if len(stored) <= stored[-1]:
        notes.add(
            "indicators_from_groups",
            Message(
                "The stored ages are in groups, so the mean age, and each indicator whose ages "
                "cut those groups, is estimated anew from them. Run with --ages 1 to avoid that."
            ),
        )


def zone_blocks(
    population: Iterator[pd.DataFrame],
    components: pd.DataFrame,
    shares: pd.DataFrame,
    parents: pd.Series,
) -> Iterator[Block]:
    """Make a block of each parent's zones.

    `shares` divides the areas among the zones, and `parents` names each zone's parent.
    """
    people = _population_by_zone(population, shares).reindex(code=list(parents.index), fill_value=0)
    # Moves between the areas of one zone are not known apart, so only their balance is kept.
    components = components.drop(columns=list(GROSS[1]), errors="ignore")
    sums = shared_out(components.pivot(index="code", columns="year"), shares)
    for parent, members in parents.groupby(parents):
        codes = list(members.index)
        own = sums.reindex(codes, fill_value=0.0)
        own_components = {name: own[name].to_numpy() for name in sums.columns.unique(0)}
        yield Block(str(parent), people.sel(code=codes), own_components)


def _population_by_zone(pieces: Iterator[pd.DataFrame], shares: pd.DataFrame) -> xr.DataArray:
    """Add the population up a piece at a time, and split any age groups into single ages."""
    sums = pd.concat(shared_out(_row_for_each_area(piece), shares) for piece in pieces)
    # One zone may have areas in several pieces.
    sums = sums.groupby("code").sum()
    # Only the columns' positions are arranged, as a row for each zone and cell takes gigabytes.
    cells = sums.columns.to_frame(index=False).infer_objects()
    positions = cube_from(cells.assign(position=np.arange(len(cells))), "position")
    by_position = xr.DataArray(sums.to_numpy(), {"code": sums.index}, ("code", "position"))
    grouped = by_position.isel(position=positions.fillna(0).astype(int)).where(positions.notnull())
    single = split_ages(grouped.to_numpy(), grouped["age"].to_numpy())
    labels = {name: grouped[name].to_numpy() for name in grouped.dims}
    labels["age"] = np.arange(single.shape[-1])
    return xr.DataArray(single, labels, list(labels))


def _row_for_each_area(population: pd.DataFrame) -> pd.DataFrame:
    keys = list(population.columns.drop(["code", "population"]))
    return population.pivot(index="code", columns=keys, values="population")
