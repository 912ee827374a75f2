"""Everything that the methods know of the areas on the jump-off date, and nothing later."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import geopandas as gpd
import numpy as np
import pandas as pd

from geoproj.errors import InputError, counted, listing
from geoproj.notes import Notes
from geoproj.spatial.weights.core import Weights
from geoproj.tables.record import Tidy
from geoproj.territory.changes import Changes, Neighbours, find_changes, harmonised, stated_changes
from geoproj.territory.panels import Panel
from geoproj.territory.register import Register

ONE_PARENT = "all"


@dataclass(frozen=True)
class ParentData:
    """What the user holds on one parent. Rates are by single age; see `vital_rates`."""

    population: Panel | None = None
    births: Panel | None = None
    deaths: Panel | None = None
    migration: Panel | None = None
    emigration: Panel | None = None
    fertility: Panel | None = None
    mortality: Panel | None = None

    def known_in(self, year: int) -> "ParentData":
        """Without its projection, and without the rates of that year and after."""
        rates = {name: getattr(self, name) for name in ("fertility", "mortality")}
        return ParentData(**{name: rate and rate.before(year) for name, rate in rates.items()})


@dataclass(frozen=True)
class Territory:
    """`areas` has `name` and `parent` by code, in the register's order.

    `totals` is a longer history with no ages. `events` holds observed `births`, `deaths` and net
    `moves`, each as codes by years.
    """

    register: Register
    areas: pd.DataFrame
    parents: Mapping[str, ParentData]
    weights: Weights | None = None
    covariates: pd.DataFrame | None = None
    totals: Register | None = None
    events: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def jump_off(self) -> int:
        return int(self.register.years[-1])

    def families(self) -> Iterator[tuple[str, np.ndarray]]:
        """Each parent, with the positions of its areas."""
        for parent, rows in sorted(self.areas.groupby("parent").indices.items()):
            yield str(parent), rows

    def as_of(self, year: int) -> "Territory":
        """As it could have been known in an earlier year, on the same borders."""
        register = self.register.until(year)
        rows = np.flatnonzero(~np.isnan(register.totals[:, -1]))
        codes = register.codes[rows]
        return replace(
            self,
            register=register.take(rows),
            areas=self.areas.loc[codes],
            parents={name: data.known_in(year) for name, data in self.parents.items()},
            weights=self.weights and self.weights.subset(codes),
            covariates=None if self.covariates is None else self.covariates.loc[codes],
            totals=self.totals and self.totals.until(year),
            events={
                name: table.loc[:, table.columns < year] for name, table in self.events.items()
            },
        )


def neighbours_on(shapes: gpd.GeoSeries | None, parents: pd.Series) -> Neighbours:
    """Those that touch an area. Whatever is not on the map may touch any area of its parent."""
    drawn = (
        shapes[shapes.geom_type.isin(["Polygon", "MultiPolygon"]) & ~shapes.is_empty]
        if shapes is not None
        else None
    )
    members = {parent: list(codes) for parent, codes in parents.groupby(parents).groups.items()}

    def neighbours(code: str) -> list[str]:
        family = members.get(parents.get(code), [])
        if drawn is None or code not in drawn.index:
            return family
        touching = drawn.index[drawn.sindex.query(drawn[code], predicate="intersects")]
        if len(touching) == 1:
            return family
        return [*touching, *(other for other in family if other not in drawn.index)]

    return neighbours


def on_last_borders(
    register: Register, changes: Tidy | None, neighbours: Neighbours, notes: Notes
) -> tuple[Register, Changes]:
    stated = [] if changes is None else stated_changes(changes, register)
    if stated:
        moves = listing(f"{c.old} to {c.new} in {c.year}" for c in stated)
        notes.add("changes_applied", f"Redrew earlier years for the stated changes: {moves}.")
    found = find_changes(register, stated, neighbours, notes)
    return harmonised(register, found), found


def covariates_for(covariates: Tidy, codes: pd.Index, year: int, notes: Notes) -> pd.DataFrame:
    """Each area's numbers, from the latest year up to the jump-off if they are dated."""
    table = covariates.rows
    source = covariates.source
    if "code" not in table:
        raise InputError(f"{source}: there is no column 'code'. Give each row its area.")
    if "year" in table and table["year"].nunique() > 1:
        table = table[table["year"] <= year].sort_values("year")
    numbers = table.drop(columns=["year", "age"], errors="ignore").select_dtypes("number")
    by_code = numbers.groupby(table["code"].astype(str).to_numpy()).last().reindex(codes)
    if by_code.empty or by_code.notna().any(axis=1).mean() < 0.8:
        raise InputError(
            f"{source}: it has no numbers up to {year} for the areas "
            f"{listing(codes[by_code.isna().all(axis=1)])}. Give it the table's codes."
        )
    by_code = by_code.dropna(axis=1, how="all")
    if len(lacking := codes[by_code.isna().any(axis=1)]):
        notes.add(
            "covariates_filled",
            f"{source}: took the median where a value is missing, for "
            f"{counted(len(lacking), 'area')}: {listing(lacking)}.",
            lacking,
        )
    return by_code.fillna(by_code.median())
