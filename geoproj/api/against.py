"""Read an office's earlier projections, and find the year from which each was made."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from geoproj.api.inputs.reader import Inputs
from geoproj.api.inputs.tables import by_area_and_year, options_of, without_groups
from geoproj.errors import InputError, counted, listing
from geoproj.evaluate.official import Official
from geoproj.messages import Message, joined
from geoproj.notes import Notes
from geoproj.tables.formats.detect import Sources, raw_tables
from geoproj.tables.phrases.labels import date_of
from geoproj.tables.record import Tidy
from geoproj.tables.roles.columns import named_column
from geoproj.tables.tidy import Kind, joined_tables, tidy

PROJECTION = Kind(Message("official projection"), ("population",), counts=True, stocks=True)
JUMP_OFF_COLUMNS = ("jump_off", "jumpoff", "base_year")
# Percent. Figures this near the counts, on average, are the counts. One year's projection
# misses by several times as much.
SAME_BASE = 0.02
# People. Offices round to one of these, and half of it is no difference from the counts.
ROUNDINGS = (1000, 100, 10, 1)
REVISED = Message(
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
            Message(
                "{source}: it has no projection from {lacking}, only from {found}. Leave --from "
                "out, or choose among those.",
                source=source,
                lacking=listing(lacking),
                found=listing(sorted(found)),
            )
        )
    usable = {}
    reasons = []
    for year in asked or sorted(found):
        if reason := _why_unusable(found[year], year, counts.columns[counts.columns <= last]):
            reasons.append(reason)
            notes.add(
                "jump_off_skipped",
                Message("{source}: {reason} It was skipped.", source=source, reason=reason),
            )
        else:
            usable[year] = found[year]
            _note_other_base(found[year], year, counts, notes)
    if not usable:
        raise InputError(
            Message(
                "{source}: {reasons} Add counts, or give another projection.",
                source=source,
                reasons=joined(" ", reasons),
            )
        )
    notes.add("official_revised", REVISED)
    return usable


def _by_jump_off(sources: Sources, inputs: Inputs, notes: Notes) -> dict[int | None, Tidy]:
    """A table that does not state its jump-off comes under None."""
    parts: dict[int | None, list[Tidy]] = {}
    for year, table in _parts(sources, inputs, notes):
        parts.setdefault(year, []).append(table)
    return {
        year: each[0] if len(each) == 1 else joined_tables(each) for year, each in parts.items()
    }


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
                    Message(
                        "{source}: '{label}' in the column {column} is no year. Give each row the "
                        "year from which it was projected.",
                        source=raw.source,
                        label=label,
                        column=column,
                    )
                )
            of_year = replace(options, select={**options.select, column: label})
            yield date.year, tidy(raw, PROJECTION, of_year, notes, one_of_many=several)


def _under_our_codes(table: Tidy, inputs: Inputs, notes: Notes) -> Official:
    if absent := [column for column in ("code", "year", "population") if column not in table]:
        raise InputError(
            Message(
                "{source}: there is no column {absent}. Add it.",
                source=table.source,
                absent=listing(absent),
            )
        )
    table = inputs.areas.recoded(without_groups(table, "population"), ["code"], counts=True)
    rows = table.rows.astype({"code": str})
    ours = inputs.areas.labels.index
    is_known = rows["code"].isin(ours)
    unknown = rows["code"][~is_known].unique()
    if not is_known.any():
        raise InputError(
            Message(
                "{source}: its codes ({unknown}) do not match the population's ({ours}). Use the "
                "same codes.",
                source=table.source,
                unknown=listing(unknown, 4),
                ours=listing(ours, 4),
            )
        )
    if unknown := [code for code in unknown if code.startswith(inputs.study.only or "")]:
        notes.add(
            "unknown_codes",
            Message(
                "{source}: the population lacks {codes} of it, which cannot be scored: {unknown}.",
                source=table.source,
                codes=counted(len(unknown), "code", "codes"),
                unknown=listing(unknown),
            ),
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
            Message(
                "{source}: it has no year in common with the counts. It has {columns}, and they "
                "run from {first_column} to {last_column}. Give an earlier projection.",
                source=official.source,
                columns=listing(official.totals.columns) or Message("no figures"),
                first_column=counts.columns[0],
                last_column=counts.columns[-1],
            )
        )
    is_count = np.array([_distance(official, counts, year) <= SAME_BASE for year in years])
    repeated = years[:1] if is_count.all() else years[: is_count.argmin()]
    if len(asked) == 1:
        if repeated and repeated[-1] > asked[0]:
            notes.add(
                "official_base",
                Message(
                    "{source}: its figures for {last_repeated} are the counts, so it seems to "
                    "start from that year and not from {first_asked}, which favours it. Check "
                    "--from.",
                    source=official.source,
                    last_repeated=repeated[-1],
                    first_asked=asked[0],
                ),
            )
        return asked[0]
    if not repeated:
        first = int(official.totals.columns[0])
        raise InputError(
            Message(
                "{source}: it has no column jump_off, and its first year, {first}, does not "
                "repeat the counts. Give --from {other_first} if {first} is its first projected "
                "year, or --from {first} if that is its base.",
                source=official.source,
                first=first,
                other_first=first - 1,
            )
        )
    notes.add(
        "official_jump_off",
        Message(
            "{source}: it was taken to start from {last_repeated}, where its figures are the "
            "counts. If it does not, give --from.",
            source=official.source,
            last_repeated=repeated[-1],
        ),
    )
    return repeated[-1]


def _why_unusable(official: Official, jump_off: int, years: pd.Index) -> str | None:
    its = Message("its projection from {jump_off}", jump_off=jump_off)
    if not official.totals.columns.isin(years[years > jump_off]).any():
        return Message(
            "{its} has no later year in common with the counts, which end in {most}.",
            its=its,
            most=years.max(),
        )
    if jump_off not in years[1:]:
        return Message(
            "{its} cannot be matched, which needs counts in that year and in an earlier one.",
            its=its,
        )
    return None


def _note_other_base(official: Official, jump_off: int, counts: pd.DataFrame, notes: Notes) -> None:
    if (distance := _distance(official, counts, jump_off)) > SAME_BASE:
        notes.add(
            "official_base",
            Message(
                "{source}: its figures for {jump_off} differ from the counts by {distance:.2f}% "
                "on average, beyond rounding. It is scored as published, so its errors include "
                "that gap.",
                source=official.source,
                jump_off=jump_off,
                distance=distance,
            ),
        )
