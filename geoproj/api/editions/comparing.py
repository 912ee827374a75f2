"""Say what changed between two editions of a projection."""

from numbers import Integral
from os import PathLike
from typing import Unpack

import geopandas as gpd
import pandas as pd

from geoproj.api.editions.areas import SAME_TERRITORY, Pairing, paired
from geoproj.api.editions.gaps import (
    SIGNS,
    added_up,
    comparable_events,
    gaps_by_age,
    gaps_by_area,
    with_percent,
)
from geoproj.api.editions.reading import Edition, Source, from_result, from_table, results_folder
from geoproj.api.editions.shapes import common_shapes
from geoproj.api.reading import ReadKeywords
from geoproj.api.studies import is_simulated
from geoproj.errors import InputError, StudyError, errors_translated, listing
from geoproj.messages import Message, in_language
from geoproj.notes import Notes
from geoproj.present.words import Words
from geoproj.result import Result
from geoproj.result.editions import EditionComparison
from geoproj.result.observed import OBSERVED
from geoproj.study import Study
from geoproj.study.idle import note_no_effect, options_for_absent_files
from geoproj.tables.lookups import read_changes
from geoproj.tables.options import ReadOptions


@errors_translated
def compare_editions(
    old: Source,
    new: Source,
    *,
    year: int | None = None,
    changes: str | PathLike[str] | pd.DataFrame | None = None,
    boundaries: str | PathLike[str] | gpd.GeoDataFrame | None = None,
    code_column: str | None = None,
    crs: str | None = None,
    lang: str | None = None,
    **read: Unpack[ReadKeywords],
) -> EditionComparison:
    """Say how a projection differs from an earlier edition, or from an official one.

    The gap is `new - old`. The part that was there at the later of the two jump-offs is due to the
    new starting count. The rest is the difference in births, deaths and migration from then on.

    Parameters
    ----------
    old, new : Result, path or pandas.DataFrame
        Each is a result, the folder of one, or a table that `read_population` takes, with or
        without sex and age. A table's column `jump_off` says from which year it was projected.
    year : int, optional
        The year to compare. By default it is the last that both have.
    changes : path or pandas.DataFrame, optional
        Areas that merged or split, as `year, old, new`. They are compared together.
    boundaries : path or geopandas.GeoDataFrame, optional
        The map, or "none". By default it is that of either result, or the bundled one of Spain.
    code_column, crs : str, optional
        The column of codes and the coordinate system of `boundaries`, if guessing fails.
    lang : {"en", "es"}, optional
        The language of the summary, the chart and the map. By default it is that of the results.
    **read
        What guessing cannot settle in a table. `ReadKeywords` describes each option.

    Returns
    -------
    EditionComparison
        The gap by area, age and component, with its chart and its map.

    Examples
    --------
    >>> import geoproj
    >>> import pandas as pd
    >>> old = pd.DataFrame({"code": ["A"], "2020": [1000], "2024": [1040], "2030": [1100]})
    >>> new = pd.DataFrame({"code": ["A"], "2024": [1010], "2030": [1020]})
    >>> geoproj.compare_editions(old, new).totals[["year", "gap", "start", "change"]]
       year   gap  start  change
    0  2024 -30.0  -30.0     0.0
    1  2030 -80.0  -30.0   -50.0
    """
    if lang is not None:
        Words(lang)
    # The arguments are checked as a study's keys, so that a fault gets the same message.
    given = {"changes": changes, "boundaries": boundaries, "read": read}
    given |= {"code_column": code_column, "crs": crs}
    study = Study.of({key: value for key, value in given.items() if value is not None})
    notes = Notes()
    for option in ("code_column", "crs"):
        if given[option] is not None and boundaries is None:
            note_no_effect(option, Message("no boundaries were given"), notes)
    before, after = _editions(old, new, read, notes)
    years = _common_years(before, after, year, notes)
    stated = None if study.changes is None else read_changes(study.changes, ReadOptions())
    pairing = paired(before, after, stated, years[0], notes)
    pairing, old_totals, new_totals = _complete(before, after, pairing, years, notes)
    years = list(old_totals.columns)

    areas = gaps_by_area(old_totals, new_totals)
    events = comparable_events(before, after, pairing, years, notes)
    effects = pd.DataFrame(columns=SIGNS.index, dtype=float)
    if events is not None:
        effects = (events[1] - events[0]) * SIGNS + 0.0
    areas[list(SIGNS.index)] = effects.reindex(areas.index)
    totals = with_percent(areas.groupby("year").sum(min_count=1).reset_index())
    _note_other_size(totals.iloc[0], years[0], notes)
    areas = with_percent(areas.reset_index())
    areas.insert(1, "name", areas["code"].map(pairing.labels["name"]))
    areas.insert(2, "parent", areas["code"].map(pairing.labels["parent"]))

    area_ages = gaps_by_age(before, after, pairing, years[-1], notes)
    keys = [key for key in ("sex", "age") if key in area_ages]
    ages = area_ages.groupby(keys, as_index=False)[["old", "new", "gap"]].sum()
    shapes, map_credit = common_shapes(before, after, pairing, study, notes)
    results = [edition.result for edition in (after, before) if edition.result is not None]
    if before.simulated or after.simulated:
        notes.add("simulated", Message("An edition is simulated, and so is this comparison."))
    lang = lang or (results[0].run["options"]["lang"] if results else "en")
    return EditionComparison(
        year=years[-1],
        base_year=years[0],
        editions={"old": _about(before), "new": _about(after)},
        totals=totals,
        areas=areas,
        ages=with_percent(ages),
        area_ages=with_percent(area_ages),
        components=_components(events, years[-1]),
        notes=[in_language(note.message, lang) for note in notes],
        _shapes=shapes,
        _lang=lang,
        _credits=_credits(results, map_credit),
        _observed=_observed(after, pairing.new.index),
    )


def _observed(edition: Edition, codes: pd.Index) -> dict[int, float]:
    """The people counted in the compared areas, in each year that has them all."""
    if edition.result is None or OBSERVED not in edition.result.tables:
        return {}
    counts = edition.result.table(OBSERVED).pivot(index="code", columns="year", values="population")
    return {
        int(year): people for year, people in counts.reindex(codes).dropna(axis=1).sum().items()
    }


def _editions(old: Source, new: Source, read: ReadKeywords, notes: Notes) -> list[Edition]:
    sources = {"old": old, "new": new}
    results = {
        side: source if isinstance(source, Result) else results_folder(source)
        for side, source in sources.items()
    }
    tables = {
        side: Study.of({"population": sources[side], "read": read})
        for side, result in results.items()
        if result is None
    }
    if read and not tables:
        notes.add(
            "no_effect", Message("The options for reading have no effect: neither side is a table.")
        )
    unused = [set(options_for_absent_files(study)) for study in tables.values()]
    for option, why in sorted(set.intersection(*unused)) if unused else ():
        note_no_effect(option, why, notes)
    editions = []
    for side, result in results.items():
        if result is None:
            study = tables[side]
            study = study.model_copy(update={"simulated": any(map(is_simulated, study.population))})
            editions.append(from_table(study, side, notes, is_only_table=len(tables) == 1))
        else:
            name = Message("The old edition") if side == "old" else Message("The new edition")
            editions.append(from_result(result, name, notes))
    return editions


def _common_years(old: Edition, new: Edition, year: int | None, notes: Notes) -> list[int]:
    """The years that both have, from the later jump-off to the one that is compared."""
    latest = max(edition.jump_off or 0 for edition in (old, new))
    shared = old.totals.columns.intersection(new.totals.columns)
    years = sorted(int(each) for each in shared if each >= latest)
    if not years:
        raise InputError(
            Message(
                "The editions have no year in common from their jump-offs on. The old one has "
                "{columns}, and the new one has {other_columns}. Project the earlier one further.",
                columns=listing(old.totals.columns, 60) or Message("no year"),
                other_columns=listing(new.totals.columns, 60) or Message("no year"),
            )
        )
    if year is not None and (not isinstance(year, Integral) or year not in years):
        raise StudyError(
            Message(
                "The editions cannot be compared in {year!r}. Choose --year among {years}.",
                year=year,
                years=listing(years, 60),
            )
        )
    ends = old.totals.columns[-1], new.totals.columns[-1]
    if year is None and ends[0] != ends[1]:
        notes.add(
            "horizons_differ",
            Message(
                "The old edition ends in {first_end} and the new one in {ends}, so they were "
                "compared in {last_year}.",
                first_end=ends[0],
                ends=ends[1],
                last_year=years[-1],
            ),
        )
    if old.jump_off and new.jump_off and old.jump_off > new.jump_off:
        notes.add(
            "old_is_later",
            Message(
                "The old edition starts in {jump_off}, after the new one ({other_jump_off}). The "
                "gap is still the new less the old. Check their order.",
                jump_off=old.jump_off,
                other_jump_off=new.jump_off,
            ),
        )
    if undated := [edition.source for edition in (old, new) if edition.jump_off is None]:
        notes.add(
            "base_assumed",
            Message(
                "{undated}: no column jump_off says from which year it was projected. The gap is "
                "split at {first_year}. If it starts later, add that column.",
                undated=listing(undated),
                first_year=years[0],
            ),
        )
    elif years[0] != latest:
        notes.add(
            "base_is_later",
            Message(
                "An edition has no figures for the jump-off, {latest}, so the gap is split at "
                "{first_year}. The gap in that year is not only one of starting counts: it "
                "includes what was projected since {latest}.",
                latest=latest,
                first_year=years[0],
            ),
        )
    return [each for each in years if year is None or each <= year]


def _complete(
    old: Edition, new: Edition, pairing: Pairing, years: list[int], notes: Notes
) -> tuple[Pairing, pd.DataFrame, pd.DataFrame]:
    """Keep the areas that have the first and the last year, and the years that all those have."""
    before = added_up(old.totals[years], pairing.old)
    after = added_up(new.totals[years], pairing.new)
    is_known = before.notna() & after.notna()
    has_ends = is_known[years[0]] & is_known[years[-1]]
    if not has_ends.any():
        raise InputError(
            Message(
                "No area has all its figures in both editions for {first_year} and {last_year}. "
                "Fill them in, or choose another --year.",
                first_year=years[0],
                last_year=years[-1],
            )
        )
    if len(lacking := has_ends.index[~has_ends]):
        notes.add(
            "areas_incomplete",
            Message(
                "These areas lack figures for {first_year} or {last_year}, and were left out of "
                "every total: {lacking}. If a blank means nobody, give --blanks zero.",
                first_year=years[0],
                last_year=years[-1],
                lacking=listing(lacking),
            ),
            lacking,
        )
    is_whole = is_known[has_ends].all()
    if not is_whole.all():
        notes.add(
            "years_incomplete",
            Message(
                "These years lack some areas' figures, and were left out: {years}.",
                years=listing(is_whole.index[~is_whole]),
            ),
        )
    kept = pairing.keeping(has_ends.index[has_ends])
    return kept, before.loc[has_ends, is_whole], after.loc[has_ends, is_whole]


def _note_other_size(base: pd.Series, year: int, notes: Notes) -> None:
    if abs(base["gap"]) > SAME_TERRITORY * base["old"]:
        notes.add(
            "sizes_differ",
            Message(
                "In {year} the old edition already has {old:,.0f} people and the new one "
                "{new:,.0f}. Check that they count the same people, in the same unit.",
                year=year,
                old=base["old"],
                new=base["new"],
            ),
        )


def _components(events: tuple[pd.DataFrame, pd.DataFrame] | None, year: int) -> pd.DataFrame:
    if events is None:
        return pd.DataFrame(columns=["component", "old", "new", "effect"], dtype=float)
    old, new = (each[each.index.isin([year], "year")].sum(min_count=1) for each in events)
    table = pd.DataFrame({"old": old, "new": new, "effect": (new - old) * SIGNS + 0.0})
    return table.dropna().rename_axis("component").reset_index()


def _about(edition: Edition) -> dict[str, object]:
    return {
        "source": edition.source,
        "jump_off": edition.jump_off,
        "method": edition.method,
        "simulated": edition.simulated,
    }


def _credits(results: list[Result], map_credit: str | None) -> list[tuple[str, str]]:
    """Each credit once, with the key of the sentence that gives it."""
    credits = [("data_credit", result.run["options"]["credit"]) for result in results]
    credits.append(("map_credit", map_credit))
    return [(key, credit) for key, credit in dict.fromkeys(credits) if credit]
