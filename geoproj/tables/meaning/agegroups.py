"""The age of each row: the finest groups that cover every age once, year by year."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.messages.terms import term
from geoproj.tables.cures import offer
from geoproj.tables.meaning.cells import Cells
from geoproj.tables.meaning.overlaps import (
    Coverage,
    OverlapError,
    Span,
    has_figure,
    start_open_class,
)
from geoproj.tables.meaning.regrouping import overlap_cures
from geoproj.tables.meaning.unknown import require_understood
from geoproj.tables.phrases.labels import OPEN, TOTAL, UNKNOWN, Ages, ages_of_column
from geoproj.tables.raw import occurring, position_type, recoded


def resolve_ages(cells: Cells, column: str, *, whole_life: bool) -> None:
    """Turn a column into the groups' lower bounds. `whole_life` groups run from 0, open-ended."""
    meant = _read_labels(cells, column)
    start_open_class(cells)
    try:
        _keep_finest(cells, whole_life)
    except OverlapError as error:
        cures = overlap_cures(cells, column, meant)
        raise InputError(
            Message("{error}{offer}", error=error, offer=offer(cells.options, cures))
        ) from None


def _keep_finest(cells: Cells, whole_life: bool) -> None:
    meanings = cells.labels["age"]
    is_span = np.array([isinstance(meaning, Ages) for meaning in meanings])
    if not (is_span & cells.used("age")).any():
        cells.keep(cells.where("age", [meaning == TOTAL for meaning in meanings]))
        cells.drop("age")
        return

    years = cells.keys.get("year", np.zeros(len(cells.rows), dtype=np.int8))
    known = ~np.isnan(cells.values).all(axis=1)
    shape = (int(years.max()) + 1, len(meanings))
    year_and_age = years.astype(position_type(shape[0] * shape[1]))
    year_and_age *= len(meanings)
    year_and_age += cells.keys["age"]
    present = occurring(
        year_and_age if known.all() else year_and_age[known], shape[0] * shape[1]
    ).reshape(shape)
    lows, highs, chosen, wider = _groups_by_year(cells, present & is_span, whole_life)
    low, kept = recoded(year_and_age, lows.ravel()), recoded(year_and_age, chosen.ravel())
    finest = (meanings[at] for at in np.flatnonzero(chosen.any(axis=0)))
    cells.age_ends = {ages.low: ages.high for ages in finest if ages.high is not None}

    coverage = None
    if wider:
        series, nil = cells.groups("age"), np.zeros_like(kept)
        coverage = Coverage(
            cells, low, highs.take(year_and_age), kept, series, has_figure(cells), nil
        )
        for group in sorted(wider, key=lambda group: group.span[1] - group.span[0]):
            rows = (cells.keys["age"] == group.label) & group.years[years]
            coverage.settle(rows, group.span, group.parts)
        for group in wider if coverage.has_crossings else []:
            rows = (cells.keys["age"] == group.label) & group.years[years]
            coverage.require_nobody_lost(rows, group.span)

    unknown = cells.where("age", [meaning == UNKNOWN for meaning in meanings])
    total = cells.where("age", [meaning == TOTAL for meaning in meanings])
    cells.check_total("age", total, kept | (unknown & known), complete=whole_life)
    share_out_unknown(cells, "age", unknown, kept)
    # Duplicate rows must be reported later, not added up here.
    must_join = coverage and coverage.is_uneven and np.bincount(cells.groups()[kept]).max() == 1
    if coverage and must_join:
        coverage.join_groups(years)
    cells.keys["age"] = low + 1
    cells.labels["age"] = list(range(-1, OPEN + 1))[: cells.keys["age"].max() + 1]
    cells.keep(kept)
    if must_join:
        cells.add_up()


def _read_labels(cells: Cells, column: str) -> dict[str, object]:
    labels = cells.labels[column]
    meanings = ages_of_column(labels)
    require_understood(cells, column, "age", meanings)
    meant = [meaning or TOTAL for meaning in meanings]
    cells.relabel(column, meant, "age")
    return dict(zip(labels, meant, strict=True))


class _Wider(NamedTuple):
    """A group that is not among the finest in some `years`, and the finest ones within it."""

    label: int
    years: np.ndarray
    span: Span
    parts: list[Span]


def _groups_by_year(
    cells: Cells, present: np.ndarray, whole_life: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[_Wider]]:
    """By year and label: the first age, the last, and whether the group is among the finest."""
    meanings = cells.labels["age"]
    lows, highs = (np.zeros(present.shape, dtype=np.int32) for _ in range(2))
    chosen, wider = np.zeros(present.shape, dtype=bool), []
    patterns, pattern_of = np.unique(present, axis=0, return_inverse=True)
    for number, pattern in enumerate(patterns):
        if not pattern.any():
            continue
        alike = pattern_of.ravel() == number
        groups = {at: meaning for at, meaning in enumerate(meanings) if pattern[at]}
        spans = _bounded(groups)
        when = (
            Message(" in {year}", year=cells.labels["year"][alike.argmax()])
            if "year" in cells.keys
            else ""
        )
        finest = _finest(spans, cells.source + when, whole_life)
        if whole_life:
            _require_no_lost_group([groups[at] for at in finest], cells.source + when)
        chosen[np.ix_(alike, finest)] = True
        for at, (low, high) in spans.items():
            lows[alike, at], highs[alike, at] = low, high
            if at not in finest:
                parts = [spans[p] for p in finest if low <= spans[p][0] and spans[p][1] <= high]
                wider.append(_Wider(at, alike, (low, high), parts))
    return lows, highs, chosen, wider


def _bounded(spans: dict[int, Ages]) -> dict[int, Span]:
    """A bare number runs up to the next group that starts, and the last one is open."""
    bare = sorted(ages.low for ages in spans.values() if ages.high is None)
    starts = bare + sorted(a.low for a in spans.values() if bare and bare[-1] < a.low)[:1]
    following = dict(pairwise(starts))
    return {
        at: (low, following.get(low, OPEN + 1) - 1 if high is None else high)
        for at, (low, high) in spans.items()
    }


def _finest(spans: dict[int, Span], where: str, whole_life: bool) -> list[int]:
    """The longest chain of groups, each starting where the last ended."""
    first = min(low for low, _ in spans.values())
    chains: dict[int, list[int]] = {first: []}
    for at, (low, high) in sorted(spans.items(), key=lambda item: item[1]):
        if low in chains and len(chains[low]) >= len(chains.get(high + 1, [])):
            chains[high + 1] = [*chains[low], at]
    end = max(chains)
    lost = 0 if whole_life and first > 0 else end
    if lost <= max(high for _, high in spans.values()):
        raise OverlapError(
            Message(
                "{where}: no age group starts at {lost}, so the ages have a hole or overlap. "
                "Export every age group.",
                where=where,
                lost=lost,
            )
        )
    if whole_life and end <= OPEN and end < 100:
        raise InputError(
            Message(
                "{where}: the ages stop at {end}. Add the older groups, or write the last as "
                "'{first_span}+' if it is open.",
                where=where,
                end=end - 1,
                first_span=spans[chains[end][-1]][0],
            )
        )
    return chains[end]


def _require_no_lost_group(groups: list[Ages], where: str) -> None:
    """Bare lower bounds such as 0, 5, 15, 20 have lost a group, not widened one."""
    widths = np.diff([ages.low for ages in groups])
    if len(widths) < 6:
        return
    usual = np.bincount(widths).argmax()
    for at in np.flatnonzero((widths > usual) & (widths % usual == 0)):
        if (
            groups[at].high is None
            and (widths != usual).sum() <= 3
            and (at + 1 == len(widths) or widths[at + 1] == usual)
        ):
            raise InputError(
                Message(
                    "{where}: age {low} is missing from every area, which leaves a hole. Add it, "
                    "or write the wider group as '{other_low}-{third_low}'.",
                    where=where,
                    low=groups[at].low + usual,
                    other_low=groups[at].low,
                    third_low=groups[at + 1].low - 1,
                )
            )


def share_out_unknown(cells: Cells, dimension: str, unknown: np.ndarray, parts: np.ndarray) -> None:
    """People of unknown age or sex are shared among the known in proportion."""
    if not cells.additive or not np.nansum(cells.values[unknown]):
        return
    groups, values = cells.groups(dimension), np.nan_to_num(cells.values)
    people = values[unknown, 0].sum()
    cells.values = cells.values.copy()
    for measure, column in enumerate(values.T):
        extra, known = (np.bincount(groups, column * rows) for rows in (unknown, parts))
        cells.values[parts, measure] *= 1 + (extra / np.where(known, known, np.inf))[groups[parts]]
    cells.notes.add(
        "unknown_shared",
        Message(
            "{source}: shared out {people:,.0f} of unknown {dimension} in proportion to the rest.",
            source=cells.source,
            people=people,
            dimension=term(dimension),
        ),
    )
