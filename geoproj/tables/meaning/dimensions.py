"""The year and the sex of each row, and the categories that the user selected."""

import numpy as np

from geoproj.errors import InputError, listing, suggestion
from geoproj.messages import Message
from geoproj.messages.terms import term
from geoproj.tables.cures import nearest, offer, select_flag
from geoproj.tables.meaning.agegroups import share_out_unknown
from geoproj.tables.meaning.cells import Cells
from geoproj.tables.meaning.unknown import require_understood, sexes_in
from geoproj.tables.phrases.labels import TOTAL, UNKNOWN, date_of
from geoproj.tables.phrases.words import fold, is_total

NEW_YEAR, YEAR_END = (1, 1), (12, 31)
MONTHS = (
    Message("January"),
    Message("February"),
    Message("March"),
    Message("April"),
    Message("May"),
    Message("June"),
    Message("July"),
    Message("August"),
    Message("September"),
    Message("October"),
    Message("November"),
    Message("December"),
)


def _day_name(day: tuple[int, int]) -> str:
    return Message("{day} {month}", day=day[1], month=MONTHS[day[0] - 1])


def resolve_years(cells: Cells, column: str, *, stocks: bool) -> None:
    labels = cells.labels[column]
    cells.keep(~cells.where(column, [is_total(label) for label in labels]))
    used = np.flatnonzero(cells.used(column))
    dates = [date_of(label, is_date=True) for label in labels]
    require_understood(cells, column, "year", dates)
    years = [date.year if date else 0 for date in dates]
    days = [(date.day or NEW_YEAR) if date else NEW_YEAR for date in dates]
    found = sorted({days[at] for at in used})
    names = listing(map(_day_name, found))
    if stocks and YEAR_END in found:
        years = [year + (day == YEAR_END) for year, day in zip(years, days, strict=True)]
        days = [NEW_YEAR if day == YEAR_END else day for day in days]
        found = sorted({days[at] for at in used})
        cells.notes.add(
            "reference_date",
            Message(
                "{source}: took counts of 31 December as those of the next 1 January.",
                source=cells.source,
            ),
        )
    if len(found) > 1 and (not stocks or NEW_YEAR not in found):
        cures = {
            Message("To keep {day_name}", day_name=_day_name(day)): [
                select_flag(column, labels[at]) for at in used if days[at] == day
            ]
            for day in found
        }
        raise InputError(
            Message(
                "{source}: '{column}' mixes the dates {names}. Give one figure for each year, or "
                "keep one date.{offer}",
                source=cells.source,
                column=column,
                names=names,
                offer=offer(cells.options, cures),
            )
        )
    if len(found) > 1:
        cells.keep(cells.where(column, [day == NEW_YEAR for day in days]))
        cells.notes.add(
            "reference_date",
            Message(
                "{source}: kept the counts of 1 January, and left out those of {found}.",
                source=cells.source,
                found=listing(map(_day_name, found[1:])),
            ),
        )
    elif stocks and found and found != [NEW_YEAR]:
        cells.day = found[0]
        cells.notes.add(
            "reference_date",
            Message(
                "{source}: the counts are of {names}, not 1 January. Every year of the results "
                "refers to that day too.",
                source=cells.source,
                names=names,
            ),
        )
    cells.relabel(column, years, "year")


def resolve_sexes(cells: Cells, column: str, *, both_needed: bool) -> None:
    labels, meant = cells.labels[column], sexes_in(cells, column)
    totals = [at for at in np.flatnonzero(cells.used(column)) if meant[at] == TOTAL]
    cells.relabel(column, meant, "sex")
    meanings = cells.labels["sex"]
    total, unknown = (
        cells.where("sex", [m == kind for m in meanings]) for kind in (TOTAL, UNKNOWN)
    )
    present = {
        meaning for meaning, is_used in zip(meanings, cells.used("sex"), strict=True) if is_used
    }
    sexes = present & {"male", "female"}
    if not sexes:
        cells.keep(total)
        cells.drop("sex")
        return
    if both_needed and len(sexes) == 1 and TOTAL in present:
        whole = [select_flag(column, labels[at]) for at in totals]
        raise InputError(
            Message(
                "{source}: '{column}' has the total and {sex} alone. Export both sexes, or the "
                "total by itself.",
                source=cells.source,
                column=column,
                sex=term(sexes.pop()),
            )
            + offer(cells.options, {Message("To keep the total"): whole})
        )
    cells.check_total("sex", total, ~total, complete=len(sexes) == 2)
    share_out_unknown(cells, "sex", unknown, ~total & ~unknown)
    cells.keep(~total & ~unknown)


def select(cells: Cells, *, strict: bool) -> None:
    """Keep the categories that the user chose, by label or by code."""
    by_word = {fold(name): name for name in cells.keys}
    for name, wanted in cells.options.select.items():
        choices = [wanted] if isinstance(wanted, str) else wanted
        if (column := by_word.get(fold(name))) is None:
            if not strict:
                continue
            cures = {
                Message("For '{near}', in its place", near=near): [
                    select_flag(near, choice) for choice in choices
                ]
                for near in nearest(name, cells.keys)
            }
            raise InputError(
                Message(
                    "{source}: there is no dimension '{name}' to select from. {suggestion}{offer}",
                    source=cells.source,
                    name=name,
                    suggestion=suggestion(name, cells.keys),
                    offer=offer(cells.options, cures),
                )
            )
        labels, codes = cells.labels[column], cells.raw.codes.get(column, {})
        forms = [
            {fold(x), fold(codes.get(x, x)), fold(x).split(" ")[0] if x[:1].isdigit() else ""}
            for x in labels
        ]
        kept = np.zeros(len(labels), dtype=bool)
        for choice in choices:
            exact = np.array([fold(choice) == fold(label) for label in labels])
            matches = exact if exact.any() else np.array([fold(choice) in form for form in forms])
            if not matches.any():
                cures = {
                    Message("For '{x}', in its place", x=x): [select_flag(column, x)]
                    for x in nearest(choice, labels)
                }
                raise InputError(
                    Message(
                        "{source}: '{column}' has no category '{choice}'. {suggestion}{offer}",
                        source=cells.source,
                        column=column,
                        choice=choice,
                        suggestion=suggestion(choice, labels),
                        offer=offer(cells.options, cures),
                    )
                )
            kept |= matches
        cells.keep(cells.where(column, kept))
