"""What a table says outside its rows: in a title, a heading, or a sheet's or file's name."""

import numpy as np

from geoproj.messages import Message
from geoproj.tables.meaning.cells import Cells
from geoproj.tables.phrases.labels import date_of, date_within
from geoproj.tables.phrases.statements import (
    days_of_count,
    days_within,
    is_scaled,
    scale_of,
    sex_within,
    states_unit,
)
from geoproj.tables.phrases.words import fold, measure_of, says
from geoproj.tables.raw import RawTable, unused

Day = tuple[int, int]
MOST_MEASURES = 50


def take_from_context(cells: Cells, roles: dict[str, list[str]], one_of_many: bool) -> None:
    """Add a year, or a sex, that only a heading, the title or a sheet's or file's name gives."""

    def add(role: str, label: str) -> None:
        name = unused(role, cells.keys)
        cells.keys[name], cells.labels[name] = np.zeros(len(cells.rows), dtype=np.int8), [label]
        roles[role].append(name)

    raw = cells.raw
    headings = [*raw.values] if len(raw.values) == 1 else _headings_of_people(raw)[:1]
    texts = [*headings, *raw.context] if cells.additive else raw.context
    # The date of a table's release is the last resort.
    by_trust = sorted(texts, key=lambda text: says("other_dates", text))
    if not roles["year"] and (date := next(filter(None, map(date_within, by_trust)), None)):
        add("year", "-".join(map(str, [date.year, *(date.day or ())])))
        cells.notes.add(
            "year_inferred",
            Message(
                "{source}: took the year {year} from its title or name.",
                source=cells.source,
                year=date.year,
            ),
        )
    if not roles["sex"] and one_of_many and (sex := next(filter(None, map(sex_within, texts)), "")):
        add("sex", sex)


def _headings_of_people(raw: RawTable) -> list[str]:
    return [name for name in raw.values if says("population", name)]


def _titles(raw: RawTable) -> list[str]:
    """The titles, and one that heads the areas. A file's name often dates its download."""
    corner = [name for name in raw.labels if says("population", name)][:1]
    return [*raw.context[:-1], *corner]


def apply_day(cells: Cells, column: str, headings: list[str]) -> None:
    """Give the bare years of a table of stocks the day that the table states elsewhere.

    `headings` are those of the columns of values that are read.
    """
    dates = [date_of(label, is_date=True) for label in cells.labels[column]]
    bare = [date.year for date in dates if date and date.day is None]
    if not bare:
        return
    texts = [column, *headings, *_measure_labels(cells, column), *_titles(cells.raw)]
    day = cells.raw.day or _first_day(cells, texts, set(bare))
    if day is not None:
        cells.relabel(
            column,
            [
                f"{date.year}-{day[0]:02}-{day[1]:02}" if date and date.day is None else label
                for label, date in zip(cells.labels[column], dates, strict=True)
            ],
        )


def _first_day(cells: Cells, texts: list[str], years: set[int]) -> Day | None:
    for text in texts:
        days = days_of_count(text, years)
        if len(days) == 1:
            return days.pop()
        if days:
            cells.notes.add(
                "reference_date",
                Message(
                    "{source}: '{text}' names several days, so the counts were taken as those of "
                    "1 January. If they are not, write the years as dates, such as 2024-12-31.",
                    source=cells.source,
                    text=text,
                ),
            )
            break
    return None


def _measure_labels(cells: Cells, year_column: str) -> list[str]:
    """The labels that say what all the figures are, as `Population 31 Dec` does."""
    found = []
    for column, labels in cells.labels.items():
        if column == year_column or len(labels) > MOST_MEASURES:
            continue
        if not any(days_within(x) or says("population", x) for x in labels):
            continue
        used = [labels[at] for at in np.flatnonzero(cells.used(column))]
        if len(used) > 1:
            used = [label for label in used if measure_of(label) == "population"]
        if len(used) == 1 and (says("population", used[0]) or not date_of(used[0])):
            found += used
    return found


def apply_scale(cells: Cells, headings: list[str]) -> None:
    """Turn counts in thousands or millions into people, wherever the table states that unit."""
    raw = cells.raw
    if raw.scale != 1:
        factors, reason = np.array(raw.scale), Message("the file declares it as their unit")
    elif by_row := _factors_by_row(cells):
        factors, reason = (
            by_row[0][:, None],
            Message("'{by_row}' gives their unit", by_row=by_row[1]),
        )
    elif any(map(is_scaled, raw.values)):
        factors, reason = (
            np.array([*map(scale_of, headings)]),
            Message("their heading gives their unit"),
        )
    elif title := next(filter(is_scaled, _titles(raw)), None):
        factors, reason = (
            np.array(scale_of(title)),
            Message("the table says '{title}'", title=title),
        )
    else:
        return
    if (factors == 1).all():
        return
    # Rounding undoes the binary error of a product such as 1.001 times 1000.
    cells.values = np.round(cells.values * factors, 6)
    cells.precision = float(factors.max())
    cells.notes.add(
        "scaled",
        Message(
            "{source}: multiplied counts by {most:,.0f}, since {reason}.",
            source=cells.source,
            most=factors.max(),
            reason=reason,
        ),
    )


def _factors_by_row(cells: Cells) -> tuple[np.ndarray, str] | None:
    """Read a column of units, or of SDMX's powers of ten. Returns its name too."""
    for column, labels in cells.labels.items():
        if fold(column).startswith("unit mult"):
            powers = [fold(label).partition(" ")[0] for label in labels]
            factors = [
                10 ** int(power) if power in set("0123456") else scale_of(label)
                for power, label in zip(powers, labels, strict=True)
            ]
        elif states_unit(column, labels):
            factors = [scale_of(label) for label in labels]
        else:
            continue
        if max(factors, default=1) > 1:
            return np.array(factors, dtype=float)[cells.keys[column]], column
    return None
