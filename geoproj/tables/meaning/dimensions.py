"""The year and the sex of each row, and what to do with any further dimension."""

import calendar

import numpy as np

from geoproj.errors import InputError, listing, suggestion
from geoproj.tables.meaning.agegroups import share_out_unknown
from geoproj.tables.meaning.cells import Cells
from geoproj.tables.meaning.labels import TOTAL, UNKNOWN, date_of
from geoproj.tables.meaning.subtotals import hidden_sums
from geoproj.tables.meaning.unknown import require_understood, sexes_in
from geoproj.tables.meaning.words import ALTERNATIVES, ATTRIBUTES, fold, is_total, measure_of

NEW_YEAR, YEAR_END = (1, 1), (12, 31)


def _day_name(day: tuple[int, int]) -> str:
    return f"{day[1]} {calendar.month_name[day[0]]}"


def resolve_years(cells: Cells, column: str, *, stocks: bool) -> None:
    labels = cells.labels[column]
    cells.keep(~cells.where(column, [is_total(label) for label in labels]))
    used, dates = np.flatnonzero(cells.used(column)), [date_of(label) for label in labels]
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
            f"{cells.source}: took counts of 31 December as those of the next 1 January.",
        )
    if len(found) > 1 and (not stocks or NEW_YEAR not in found):
        raise InputError(
            f"{cells.source}: '{column}' mixes the dates {names}. Give one figure for each year, "
            "or keep one date with --select."
        )
    if len(found) > 1:
        cells.keep(cells.where(column, [day == NEW_YEAR for day in days]))
        cells.notes.add(
            "reference_date",
            f"{cells.source}: kept the counts of 1 January, and left out those of "
            f"{listing(map(_day_name, found[1:]))}.",
        )
    elif stocks and found and found != [NEW_YEAR]:
        cells.day = found[0]
        cells.notes.add(
            "reference_date",
            f"{cells.source}: the counts are of {names}, not 1 January. Every year of the results "
            "refers to that day too.",
        )
    cells.relabel(column, years, "year")


def resolve_sexes(cells: Cells, column: str, *, both_needed: bool) -> None:
    cells.relabel(column, sexes_in(cells, column), "sex")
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
        raise InputError(
            f"{cells.source}: '{column}' has the total and {sexes.pop()} alone. Export both "
            "sexes, or the total by itself."
        )
    cells.check_total("sex", total, ~total, complete=len(sexes) == 2)
    share_out_unknown(cells, "sex", unknown, ~total & ~unknown)
    cells.keep(~total & ~unknown)


def select(cells: Cells, *, strict: bool) -> None:
    """Keep the categories that the user chose, by label or by code."""
    by_word = {fold(name): name for name in cells.keys}
    for name, wanted in cells.options.select.items():
        if (column := by_word.get(fold(name))) is None:
            if not strict:
                continue
            raise InputError(
                f"{cells.source}: there is no dimension '{name}' to select from. "
                f"{suggestion(name, cells.keys)}"
            )
        labels, codes = cells.labels[column], cells.raw.codes.get(column, {})
        forms = [
            {fold(x), fold(codes.get(x, x)), fold(x).split(" ")[0] if x[:1].isdigit() else ""}
            for x in labels
        ]
        kept = np.zeros(len(labels), dtype=bool)
        for choice in [wanted] if isinstance(wanted, str) else wanted:
            exact = np.array([fold(choice) == fold(label) for label in labels])
            matches = exact if exact.any() else np.array([fold(choice) in form for form in forms])
            if not matches.any():
                raise InputError(
                    f"{cells.source}: '{column}' has no category '{choice}'. "
                    f"{suggestion(choice, labels)}"
                )
            kept |= matches
        cells.keep(cells.where(column, kept))


def resolve_extra(cells: Cells, column: str, others: list[str], measure: str) -> None:
    """Take a further dimension's total, or else its sum. `others` are still to be resolved."""
    labels, used = cells.labels[column], cells.used(column)
    repeats = np.bincount(
        cells.groups(column, *(o for o in others if _describes(cells, o, column)))
    )
    is_crossed = (repeats > 1).sum() * 2 >= (repeats > 0).sum() and used.sum() * 2 <= len(
        cells.rows
    ) + 2
    totals = np.array([is_total(label) for label in labels]) & used
    if totals.any() and used.sum() > totals.sum() and repeats.max() > 1:
        is_crossed = True
    if used.sum() < 2 or not is_crossed or ATTRIBUTES.fullmatch(fold(column)):
        # It only describes its row. Rows that differ in nothing else are duplicates.
        cells.drop(column)
        return
    choices = listing(f"'{labels[at]}'" for at in np.flatnonzero(used))
    named = np.array([measure_of(label) == measure for label in labels]) & used
    if not totals.any() and not ALTERNATIVES.fullmatch(fold(column)):
        totals = np.array([not label for label in labels]) & used
    if totals.sum() > 1:
        plain = totals & np.array([fold(label) == "total" for label in labels])
        sizes = np.bincount(cells.keys[column], np.nan_to_num(cells.values[:, 0]), len(labels))
        totals = (
            plain if plain.sum() == 1 else np.arange(len(labels)) == (totals * (sizes + 1)).argmax()
        )
    chosen = named if named.sum() == 1 else totals
    if chosen.any():
        rows = cells.where(column, chosen)
        if chosen is totals and used.sum() == 3:
            cells.check_total(column, rows, ~rows, complete=False)
        cells.keep(rows)
        cells.drop(column)
        how = f"took '{labels[chosen.argmax()]}'"
    elif (
        cells.additive
        and not ALTERNATIVES.fullmatch(fold(column))
        and not any(map(measure_of, labels))
    ):
        cells.keep(~cells.where(column, hidden_sums(cells, column)))
        how = "added up " + listing(f"'{labels[at]}'" for at in np.flatnonzero(cells.used(column)))
        if (np.bincount(cells.groups()) > 1).any():
            return  # left for the check of duplicates to report
        for other in [other for other in others if _describes(cells, other, column)]:
            cells.drop(other)
        cells.add_up(column)
    else:
        raise InputError(
            f"{cells.source}: '{column}' has several categories that cannot be added up: "
            f"{choices}. Choose one with --select '{column}=...' (select, under [read] in a study)."
        )
    cells.notes.add("extra_dimension", f"{cells.source}: of '{column}', {how}.")


def _describes(cells: Cells, column: str, other: str) -> bool:
    """Whether a column's label follows from another's, as a name does from a code."""
    if column not in cells.keys:
        return False
    seen = np.zeros(len(cells.labels[other]), dtype=np.int64)
    seen[cells.keys[other]] = cells.keys[column]
    return bool((seen[cells.keys[other]] == cells.keys[column]).all())
