"""Decide which columns of numbers hold the figures, and which are labels written as numbers."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geoproj.errors import InputError, listing
from geoproj.messages import Message
from geoproj.messages.terms import term
from geoproj.tables.cures import Flag, column_flag, offer
from geoproj.tables.options import ReadOptions
from geoproj.tables.phrases.words import GENERIC_VALUE, fold, measure_of
from geoproj.tables.raw import SAMPLE_STEP, RawTable, categorical
from geoproj.tables.roles.columns import named_column

FIRST_YEAR, LAST_YEAR = 1800, 2200


def with_numeric_labels(raw: RawTable, options: ReadOptions) -> RawTable:
    """Take years, ages and codes under unknown headings as labels, where rows need them."""
    chosen = named_column(raw, options.columns["value"]) if "value" in options.columns else None
    unknown = [
        column
        for column in raw.values
        if column != chosen and not (measure_of(column) or GENERIC_VALUE.fullmatch(fold(column)))
    ]
    if len(raw.values) < 2 or not unknown:
        return raw
    found = {c: labels for c in unknown if (labels := _labels_in(raw, c)) is not None}
    if not found or len(found) == len(raw.values):
        return raw
    if not _identify_rows([*raw.labels.values(), *found.values()], len(raw)):
        return raw
    if _identify_rows(list(raw.labels.values()), len(raw)):
        found = {c: x for c, x in found.items() if _is_one_year(raw.values[c])}
    values = {column: figures for column, figures in raw.values.items() if column not in found}
    return replace(raw, labels=raw.labels | found, values=values)


def _labels_in(raw: RawTable, column: str) -> pd.Categorical | None:
    if column not in raw.numbers_as_labels:
        raw.numbers_as_labels[column] = _as_labels(raw.values[column])
    return raw.numbers_as_labels[column]


def _is_one_year(figures: np.ndarray) -> bool:
    return len(figures) > 2 and FIRST_YEAR <= figures.min() == figures.max() <= LAST_YEAR


def _as_labels(figures: np.ndarray) -> pd.Categorical | None:
    """Labels are whole numbers that each come back about as often. Counts of people do not."""
    # A few rows show most columns of rates for what they are.
    if not len(figures) or not _are_whole(figures[::SAMPLE_STEP]) or not _are_whole(figures):
        return None
    positions, distinct = pd.factorize(figures)
    times = np.bincount(positions)
    is_even = times.min() > 1 and 2 * np.median(times) > times.max()
    # Without other labels to cross, ages still run on without a gap.
    is_run = len(distinct) > 9 and np.ptp(distinct) == len(distinct) - 1 and np.ptp(times) == 0
    if (is_even and len(distinct) > 1) or is_run or _is_one_year(figures):
        return categorical([f"{number:.0f}" for number in distinct], positions)
    return None


def _are_whole(figures: np.ndarray) -> bool:
    return bool(np.isfinite(figures).all() and (figures == np.floor(figures)).all())


def _identify_rows(columns: list[pd.Categorical], rows: int) -> bool:
    if not columns:
        return rows == 1
    return not pd.DataFrame(dict(enumerate(c.codes for c in columns))).duplicated().any()


def value_columns(raw: RawTable, measures: tuple[str, ...], options: ReadOptions) -> dict[str, str]:
    """The file's column for each measure found. With no `measures`, all columns of numbers."""
    if not measures:
        return {name: name for name in raw.values}
    chosen = named_column(raw, options.columns["value"]) if "value" in options.columns else None
    if chosen is not None and chosen in raw.values:
        named = measure_of(chosen)
        return {str(named) if named in measures else measures[0]: chosen}
    found: dict[str, str] = {}
    for column in raw.values:
        if (measure := measure_of(column)) in measures:
            if measure in found:
                rivals = [other for other in raw.values if measure_of(other) == measure]
                raise InputError(
                    Message(
                        "{source}: both '{found}' and '{column}' could be the {measure}. Choose "
                        "one.{offer}",
                        source=raw.source,
                        found=found[measure],
                        column=column,
                        measure=term(measure),
                        offer=offer(options, _choices(rivals)),
                    )
                )
            found[str(measure)] = column
    unclaimed = [column for column in raw.values if not measure_of(column)]
    generic = [column for column in unclaimed if GENERIC_VALUE.fullmatch(fold(column))]
    if not found and len(generic or unclaimed) == 1:
        found[measures[0]] = (generic or unclaimed)[0]
    if not found:
        # A total is larger than its parts, and than most other things that are counted.
        candidates = sorted(unclaimed or raw.values, key=lambda c: -np.nansum(raw.values[c]))
        cure = (
            Message("Add it, or name the one that holds it.")
            if candidates
            else Message("Add it, as numbers.")
        )
        raise InputError(
            Message(
                "{source}: there is no column '{first_measure}' among {value}. {cure}",
                source=raw.source,
                first_measure=measures[0],
                value=listing([*raw.labels, *raw.values], 12),
                cure=cure,
            )
            + offer(options, _choices(candidates))
        )
    return found


def _choices(columns: list[str]) -> dict[str, list[Flag]]:
    return {
        Message("If it is '{column}'", column=column): [column_flag("value", column)]
        for column in columns
    }
