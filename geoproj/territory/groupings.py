"""Areas as unions of smaller ones, from a lookup table."""

from dataclasses import dataclass

import geopandas as gpd
import pandas as pd
import shapely

from geoproj.errors import InputError, ProblemList, listing
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.spatial.weights.geometry import has_area, mend
from geoproj.tables.record import Tidy
from geoproj.territory.codes import aligned


@dataclass(frozen=True)
class Grouping:
    """`groups` names each area's group. `labels` has each group's name and parent."""

    groups: pd.Series
    labels: pd.DataFrame

    def dissolved(self, shapes: gpd.GeoSeries) -> gpd.GeoSeries:
        """Draw each group as the union of its members."""
        drawn = mend(shapes[shapes.index.isin(self.groups.index)], Notes())
        drawn = drawn[has_area(drawn)]
        united = {
            group: shapely.union_all(parts.to_numpy())
            for group, parts in drawn.groupby(self.groups)
        }
        return gpd.GeoSeries(united, crs=shapes.crs).rename_axis("code")


def grouping_of(
    table: Tidy, areas: pd.DataFrame, *, across: tuple[str, str] | None = None
) -> Grouping:
    """Read which group each area is in. Every area must be in exactly one.

    A group may span parents only if `across` gives the code and name of the whole.
    """
    source = table.source
    problems = ProblemList()
    lookup = aligned(table, areas["name"].to_dict()).rows.astype({"code": str})
    lookup = lookup[lookup["code"].isin(areas.index)].drop_duplicates(["code", "group"])
    for code, rows in lookup[lookup["code"].duplicated(keep=False)].groupby("code"):
        problems.add(
            InputError(
                Message(
                    "{source}: {code} is in two groups, {group}. Keep it in one.",
                    source=source,
                    code=code,
                    group=listing(rows["group"]),
                )
            )
        )
    if len(absent := areas.index.difference(lookup["code"])):
        finding = (
            Message("{code} is in no group", code=absent[0])
            if len(absent) == 1
            else Message("{codes} are in no group", codes=listing(absent))
        )
        problems.add(
            InputError(
                Message("{source}: {finding}. Add a row for each.", source=source, finding=finding)
            )
        )
    problems.raise_any()
    members = lookup.set_index("code").reindex(areas.index)
    if "parent" in members and areas["parent"].nunique() == 1 and across is None:
        areas = areas.assign(parent=members["parent"], parent_name=members["parent"])
    parents = areas.groupby(members["group"])[["parent", "parent_name"]]
    labels = parents.first().rename_axis("code")
    if len(spanning := labels.index[parents.nunique()["parent"] > 1]):
        if across is None:
            raise InputError(
                Message(
                    "{source}: the group {spanning} lies in two parents. Split it at their border.",
                    source=source,
                    spanning=listing(spanning),
                )
            )
        labels = labels.assign(parent=across[0], parent_name=across[1])
    stated_names = members.get("group_name", members["group"]).replace("", None)
    names = stated_names.fillna(members["group"])
    return Grouping(members["group"], labels.assign(name=names.groupby(members["group"]).min()))
