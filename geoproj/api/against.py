"""Read an office's earlier projections, and find the year from which each was made."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from geoproj.api.inputs.reader import Inputs
from geoproj.api.inputs.tables import by_area_and_year, options_of, without_groups
from geoproj.errors import InputError, counted, listing
from geoproj.evaluate.official import Official
from geoproj.notes import Notes
from geoproj.tables.formats.detect import Sources, raw_tables
from geoproj.tables.phrases.labels import date_of
from geoproj.tables.record import Tidy
from geoproj.tables.roles.columns import named_column
from geoproj.tables.tidy import Kind, joined, tidy

PROJECTION = Kind("official projection", ("population",), counts=True, stocks=True)
JUMP_OFF_COLUMNS = ("jump_off", "jumpoff", "base_year")
# Percent. Figures this near the counts, on average, are the counts. One year's projection
# misses by several times as much.
SAME_BASE = 0.02
# People. Offices round to one of these, and half of it is no difference from the counts.
ROUNDINGS = (1000, 100, 10, 1)
REVISED = (
    "Series that rest on a census are revised afterwards. The methods start from the revised "
    "counts and are scored on them, while the office had only the figures of its day, which "
    "flatters the methods. An office that published late, though, knew something of the first "
    "years."
)


def read_official(
    sources: Sources, inputs: Inputs, asked: Sequence[int], last: int, notes: Notes
) -> dict[int, Official]:
    """The projections that can be scored up to `last`, by jump-off. `asked` is --from, if given."""
    counts = by_area_and_year(without_groups(inputs.areas.table, "population"), "population")
    found = {}
    for stated, table in _by_jump_off(sources, inputs, notes).items():
        official = _under_our_codes(table, inputs, notes)
        found[stated or _jump_off_of(official, counts, asked, notes)] = official
    source = listing(dict.fromkeys(each.source for each in found.values()))
    if lacking := [year for year in asked if year not in found]:
        raise InputError(
            f"{source}: it has no projection from {listing(lacking)}, only from "
            f"{listing(sorted(found))}. Leave --from out, or choose among those."
        )
    usable = {}
    reasons = []
    for year in asked or sorted(found):
        if reason := _why_unusable(found[year], year, counts.columns[counts.columns <= last]):
            reasons.append(reason)
            notes.add("jump_off_skipped", f"{source}: {reason} It was skipped.")
        else:
            usable[year] = found[year]
            _note_other_base(found[year], year, counts, notes)
    if not usable:
        raise InputError(f"{source}: {' '.join(reasons)} Add counts, or give another projection.")
    notes.add("official_revised", REVISED)
    return usable


def _by_jump_off(sources: Sources, inputs: Inputs, notes: Notes) -> dict[int | None, Tidy]:
    """A table that does not state its jump-off comes under None."""
    parts: dict[int | None, list[Tidy]] = {}
    for year, table in _parts(sources, inputs, notes):
        parts.setdefault(year, []).append(table)
    return {year: each[0] if len(each) == 1 else joined(each) for year, each in parts.items()}


def _parts(sources: Sources, inputs: Inputs, notes: Notes) -> Iterator[tuple[int | None, Tidy]]:
    options = options_of(inputs.study)
    as_labels = {name: name for name in JUMP_OFF_COLUMNS}
    options = replace(options, columns={**as_labels, **options.columns}, counts=True)
    tables = raw_tables(sources, options, notes, PROJECTION.what)
    several = len(tables) > 1
    for raw in tables:
        column = next(filter(None, (named_column(raw, name) for name in JUMP_OFF_COLUMNS)), None)
        if column is None:
            yield None, tidy(raw, PROJECTION, options, notes, one_of_many=several)
            continue
        for label in raw.labels[column].unique():
            if (date := date_of(label)) is None:
                raise InputError(
                    f"{raw.source}: '{label}' in the column {column} is no year. Give each row the "
                    "year from which it was projected."
                )
            of_year = replace(options, select={**options.select, column: label})
            yield date.year, tidy(raw, PROJECTION, of_year, notes, one_of_many=several)


def _under_our_codes(table: Tidy, inputs: Inputs, notes: Notes) -> Official:
    if absent := [column for column in ("code", "year", "population") if column not in table]:
        raise InputError(f"{table.source}: there is no column {listing(absent)}. Add it.")
    table = inputs.areas.recoded(without_groups(table, "population"), ["code"], counts=True)
    rows = table.rows.astype({"code": str})
    ours = inputs.areas.labels.index
    is_known = rows["code"].isin(ours)
    unknown = rows["code"][~is_known].unique()
    if not is_known.any():
        raise InputError(
            f"{table.source}: its codes ({listing(unknown, 4)}) do not match the population's "
            f"({listing(ours, 4)}). Use the same codes."
        )
    if unknown := [code for code in unknown if code.startswith(inputs.study.only or "")]:
        notes.add(
            "unknown_codes",
            f"{table.source}: the population lacks {counted(len(unknown), 'code')} of it, which "
            f"cannot be scored: {listing(unknown)}.",
            unknown,
        )
    rows = rows[is_known]
    cells = rows.groupby(["code", "year"])["population"]
    filled = cells.count().unstack()
    # An area that lacks a sex or an age has no total.
    totals = cells.sum(min_count=1).unstack().where(filled == filled.max())
    return Official(table.source, rows, totals.dropna(axis=1, how="all"))


def _distance(official: Official, counts: pd.DataFrame, year: int) -> float:
    """The mean gap from a year's counts that rounding does not explain, in percent, or NaN."""
    if year not in official.totals or year not in counts:
        return np.nan
    theirs = official.totals[year].dropna()
    ours = counts[year].reindex(theirs.index)
    rounding = next((unit for unit in ROUNDINGS if (theirs % unit == 0).all()), 0)
    gap = ((theirs - ours).abs() - rounding / 2).clip(lower=0)
    return float(100 * (gap / ours.where(ours > 0)).mean())


def _jump_off_of(
    official: Official, counts: pd.DataFrame, asked: Sequence[int], notes: Notes
) -> int:
    """The one year asked for, or else the last of the opening years that repeat the counts."""
    years = [int(year) for year in official.totals if year in counts]
    if not years:
        raise InputError(
            f"{official.source}: it has no year in common with the counts. It has "
            f"{listing(official.totals.columns) or 'no figures'}, and they run from "
            f"{counts.columns[0]} to {counts.columns[-1]}. Give an earlier projection."
        )
    is_count = np.array([_distance(official, counts, year) <= SAME_BASE for year in years])
    repeated = years[:1] if is_count.all() else years[: is_count.argmin()]
    if len(asked) == 1:
        if repeated and repeated[-1] > asked[0]:
            notes.add(
                "official_base",
                f"{official.source}: its figures for {repeated[-1]} are the counts, so it seems to "
                f"start from that year and not from {asked[0]}, which favours it. Check --from.",
            )
        return asked[0]
    if not repeated:
        first = int(official.totals.columns[0])
        raise InputError(
            f"{official.source}: it has no column jump_off, and its first year, {first}, does not "
            f"repeat the counts. Give --from {first - 1} if {first} is its first projected year, "
            f"or --from {first} if that is its base."
        )
    notes.add(
        "official_jump_off",
        f"{official.source}: it was taken to start from {repeated[-1]}, where its figures are the "
        "counts. If it does not, give --from.",
    )
    return repeated[-1]


def _why_unusable(official: Official, jump_off: int, years: pd.Index) -> str | None:
    its = f"its projection from {jump_off}"
    if not official.totals.columns.isin(years[years > jump_off]).any():
        return f"{its} has no later year in common with the counts, which end in {years.max()}."
    if jump_off not in years[1:]:
        return f"{its} cannot be matched, which needs counts in that year and in an earlier one."
    return None


def _note_other_base(official: Official, jump_off: int, counts: pd.DataFrame, notes: Notes) -> None:
    if (distance := _distance(official, counts, jump_off)) > SAME_BASE:
        notes.add(
            "official_base",
            f"{official.source}: its figures for {jump_off} differ from the counts by "
            f"{distance:.2f}% on average, beyond rounding. It is scored as published, so its "
            "errors include that gap.",
        )
