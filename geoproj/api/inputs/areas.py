"""A study's population table on its map, with each area's name and parent."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os.path import commonprefix

import geopandas as gpd
import numpy as np
import pandas as pd

from geoproj.api.inputs.boundaries import find_map
from geoproj.api.inputs.tables import options_of
from geoproj.errors import InputError, StudyError, listing, suggestion
from geoproj.notes import Notes
from geoproj.spatial.weights.geometry import shapes_by_code
from geoproj.study import Study
from geoproj.study.model import MOST_YEARS
from geoproj.tables.formats.maps import SPAIN_CREDIT
from geoproj.tables.lookups import read_changes
from geoproj.tables.meaning.codes import is_number
from geoproj.tables.meaning.words import fold
from geoproj.tables.record import Tidy
from geoproj.tables.tidy import KEYS, POPULATION, read_tidy
from geoproj.territory.codes import aligned, with_codes
from geoproj.territory.matching import as_text, name_column
from geoproj.territory.record import ONE_PARENT
from geoproj.territory.register import ONE_AREA, with_zeros

HORIZON = 20


@dataclass(frozen=True)
class Areas:
    """`labels` has `name`, `parent` and `parent_name` for every code that the table ever has.

    Where the areas are unions of smaller ones, `members` names the union of each of those.
    """

    table: Tidy
    labels: pd.DataFrame
    shapes: gpd.GeoSeries | None = None
    changes: Tidy | None = None
    credit: str | None = None
    members: pd.Series | None = None

    @property
    def years(self) -> np.ndarray:
        return np.unique(self.table["year"])

    def recoded(self, table: Tidy, columns: Sequence[str], *, counts: bool) -> Tidy:
        """A further table under these areas' codes. The members' figures become their union's:
        counts add up, and anything else is averaged.
        """
        columns = [column for column in columns if column in table]
        table = aligned(table, self.labels["name"].to_dict(), columns)
        if self.members is None or not columns or table[columns[0]].isin(self.labels.index).all():
            return table
        members = aligned(
            table, dict(zip(self.members.index, self.members.index, strict=True)), columns
        )
        if not members[columns[0]].isin(self.members.index).any():
            return table
        keys = [key for key in KEYS if key in table]
        grouped = with_codes(members, self.members.to_dict(), columns).rows.groupby(
            keys, observed=True, as_index=False
        )
        united = grouped.sum(numeric_only=True) if counts else grouped.mean(numeric_only=True)
        return table.with_rows(united)


def read_population(study: Study, notes: Notes) -> Tidy:
    if not study.population:
        raise StudyError('The study names no table. Add population = "FILE".')
    options = options_of(study, main=True)
    if study.parent_by:
        options = replace(options, columns={**options.columns, "parent": study.parent_by})
    table = read_tidy(study.population, POPULATION, options, notes)
    source = table.source
    if "year" not in table and study.from_ is not None:
        table = table.with_rows(table.rows.assign(year=study.from_))
        notes.add("year_inferred", f"{source}: it names no year, so it was taken as {study.from_}.")
    if "year" not in table:
        raise InputError(
            f"{source}: there is no column 'year', and no year in its title or name. Add the "
            "column, name it with --column year=NAME, or give --from."
        )
    if "code" not in table:
        table = table.with_rows(table.rows.assign(code=pd.Categorical([ONE_AREA] * len(table))))
    if study.only:
        table = table.where(
            table["code"].isin(
                [c for c in table["code"].cat.categories if c.startswith(study.only)]
            )
        )
        if not len(table):
            raise InputError(
                f"{source}: no code starts with {listing(study.only)}. Correct 'only'."
            )
    if study.base_from is not None:
        if study.base_from > table["year"].max():
            raise StudyError(
                f"--base-from is {study.base_from}, but {source} ends in {table['year'].max()}."
            )
        table = table.where(table["year"] >= study.base_from)
    return with_zeros(table) if options.blanks == "zero" else table


def span_of(study: Study, table: Tidy) -> tuple[int, int]:
    """The jump-off and the last year."""
    years = np.unique(table["year"][table["population"].notna()])
    jump_off = int(years.max(initial=0)) if study.from_ is None else study.from_
    if jump_off not in years:
        raise StudyError(
            f"--from is {jump_off}, but {table.source} has counts for "
            f"{listing(years, 30) or 'no year'}. Choose one of those."
        )
    last = jump_off + HORIZON if study.to is None else study.to
    if not jump_off < last <= jump_off + MOST_YEARS:
        raise StudyError(
            f"--to is {last}, but it must come after --from, {jump_off}, and by no more than the "
            f"limit of {MOST_YEARS} years."
        )
    return jump_off, last


def place_areas(study: Study, table: Tidy, notes: Notes) -> Areas:
    labels = _labels(table)
    counted = table.where(table["population"] > 0)
    years = dict.fromkeys([counted["year"].max(), study.from_ or counted["year"].max()])
    current = [list(counted["code"][counted["year"] == year].unique()) for year in years]
    match = find_map(
        study,
        labels["name"].to_dict(),
        [c for c in current if c] or [list(labels.index)],
        table.source,
        notes,
    )
    shapes, on_map = None, pd.DataFrame()
    if match is not None:
        table, labels = with_codes(table, match.renamed), labels.rename(match.renamed).sort_index()
        shapes = shapes_by_code(match.rows, notes)
        on_map = pd.DataFrame(match.rows).astype({"code": str})
        on_map = on_map.iloc[
            np.lexsort([as_text(on_map[c]) for c in on_map if c != match.rows.geometry.name])
        ]
        on_map = on_map.drop_duplicates("code").set_index("code")
        if column := name_column(on_map):
            nameless = labels.index[
                labels["name"].isin([*labels.index, *filter(is_number, match.renamed)])
            ]
            labels.update(
                pd.Series(as_text(on_map[column]), on_map.index, name="name")
                .replace("", None)
                .reindex(nameless)
            )
    labels = _with_parents(labels, on_map, study.parent_by, notes)
    changes = None
    if study.changes is not None:
        changes = aligned(
            read_changes(study.changes, options_of(study)), labels["name"].to_dict(), ["old", "new"]
        )
        if len(
            strange := changes.rows[
                ~changes["old"].isin(labels.index) & ~changes["new"].isin(labels.index)
            ]
        ):
            notes.add(
                "changes_ignored",
                f"{changes.source}: the table has none of {listing(strange['old'].unique())}.",
            )
    credit = SPAIN_CREDIT if match is not None and study.boundaries is None else None
    if study.within is not None:
        labels = labels.assign(parent=study.within, parent_name=study.within)
    return Areas(table, labels, shapes, changes, credit)


def _labels(table: Tidy) -> pd.DataFrame:
    described = [column for column in ("name", "parent") if column in table]
    labels = (
        table.rows[["code", *described]].drop_duplicates().astype(object).groupby("code").last()
    )
    codes = labels.index.to_series()
    return labels.assign(name=labels["name"].fillna(codes) if "name" in labels else codes)


def _with_parents(
    labels: pd.DataFrame, on_map: pd.DataFrame, column: str | None, notes: Notes
) -> pd.DataFrame:
    if column is None:
        return labels.assign(parent=ONE_PARENT, parent_name=ONE_PARENT)
    by_fold, names = {fold(str(name)): name for name in on_map.columns}, {}
    if "parent" in labels:
        parents = labels["parent"]
    elif fold(column) in by_fold:
        texts = [text.removesuffix(".0") for text in as_text(on_map[by_fold[fold(column)]])]
        parents = (
            pd.Series(texts, on_map.index, dtype=object).replace("", None).reindex(labels.index)
        )
        if f"{fold(column)} name" in by_fold:
            names = dict(zip(texts, as_text(on_map[by_fold[f"{fold(column)} name"]]), strict=True))
    else:
        raise InputError(
            f"--parent-by is '{column}', but neither the table nor the map has such a column. "
            f"{suggestion(column, on_map.columns) if len(on_map.columns) else 'Add it.'}"
        )
    known = parents.dropna()
    for code in (orphans := parents.index[parents.isna()]):
        shared = np.array([len(commonprefix([code, other])) for other in known.index])  # noqa: RUF071
        nearest = known[shared == shared.max(initial=0)].unique()
        if len(nearest) != 1:
            raise InputError(
                f"Area {code} has no '{column}'. Add that column to the table, and fill it."
            )
        parents = parents.mask(parents.index == code, nearest[0])
    if len(orphans):
        notes.add(
            "parent_inferred",
            f"Took the {column} of {listing(orphans)} from the nearest codes.",
            orphans,
        )
    return labels.assign(parent=parents, parent_name=[names.get(p) or p for p in parents])
