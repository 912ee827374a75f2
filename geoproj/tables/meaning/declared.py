"""Turn what a file declares in words into a day of the year, a scale, and labels."""

import calendar
import re
import shlex
from dataclasses import replace

import numpy as np

from geoproj.errors import InputError, listing
from geoproj.messages import Message
from geoproj.tables.meaning.cells import Cells
from geoproj.tables.phrases.labels import ages_of, date_of, sexes_of
from geoproj.tables.phrases.statements import THOUSAND, days_within, says_thousands
from geoproj.tables.phrases.words import fold, measure_of, says
from geoproj.tables.raw import Statement
from geoproj.tables.vocabulary import any_of

Day = tuple[int, int]
MID_YEAR, YEAR_END = (6, 30), (12, 31)
MILLION = 1_000_000
# Noise that protects privacy moves a count by up to 3, as rounding it to sixes would.
NOISE_PRECISION = 6
_MONTHS_IN_PERIOD = {"M": 1, "Q": 3, "K": 3, "S": 6, "H": 6}


def read_declarations(cells: Cells, single: dict[str, str], measure: str, *, stocks: bool) -> None:
    """Set the table's day and scale from what it states of the figures that are being read.

    `single` names the columns of the year, the sex and the age. Only stocks have a day, since
    events belong to their whole year, and only counts have a scale.
    """
    if nils := cells.raw.nils:
        cells.notes.add(
            "nil_cells",
            Message(
                "{source}: read '-' as zero, as the format says ({nils:,} in all).",
                source=cells.source,
                nils=nils,
            ),
        )
    if any(says("perturbed", footnote) for footnote in cells.raw.footnotes):
        cells.precision = NOISE_PRECISION
        cells.notes.add(
            "totals_differ",
            Message(
                "{source}: the file says that its counts carry random noise, so a total may "
                "differ a little from its parts. The parts were used.",
                source=cells.source,
            ),
        )
    for role in ("sex", "age"):
        if role in single:
            _explain_labels(cells, single[role], role)
    if not cells.additive or not (statements := _in_force(cells, measure)):
        return
    meanings = {(_day_of(s) if stocks else None, _scale_of(s)) for s in statements}
    if len(meanings) > 1:
        name, label = _differing(statements)
        raise InputError(
            Message(
                "{source}: the categories of '{name}' differ in their unit or their day: "
                "{fromkeys}. Choose one, as with --select {value}.",
                source=cells.source,
                name=name,
                fromkeys=listing(dict.fromkeys(repr(s.about[name]) for s in statements)),
                value=shlex.quote(f"{name}={label}"),
            )
        )
    day, scale = meanings.pop()
    cells.raw = replace(cells.raw, day=day or cells.raw.day, scale=max(scale, cells.raw.scale))
    if stocks and "year" in single:
        _date_short_periods(cells, single["year"], statements[0].period)


def _in_force(cells: Cells, measure: str) -> list[Statement]:
    """The statements about the rows that are left, and of those the ones about the measure."""
    statements = cells.raw.statements
    for name in {name for statement in statements for name in statement.about} & cells.keys.keys():
        used = {cells.labels[name][at] for at in np.flatnonzero(cells.used(name))}
        if len(named := {label for label in used if measure_of(label) == measure}) == 1:
            used = named
        # A label that was since renamed is not known to be left out.
        left_out = set(cells.labels[name]) - used
        statements = [s for s in statements if s.about.get(name) not in left_out]
    return statements


def _differing(statements: list[Statement]) -> tuple[str, str]:
    """The dimension with the fewest categories that tells the statements apart, and its first."""
    labels = {name: {s.about.get(name) for s in statements} for name in statements[0].about}
    name = min(labels, key=lambda name: (len(labels[name]) == 1, len(labels[name])))
    return name, statements[0].about[name]


def _scale_of(statement: Statement) -> float:
    """A unit such as `per 1000 inhabitants` is that of a rate, and scales nothing."""
    if says_thousands(statement.unit):
        return max(statement.multiplier, THOUSAND)
    before, *after = re.split(rf"\b{any_of('millions')}\b", fold(statement.unit))
    if after and not says("per", before):
        return MILLION
    return statement.multiplier


def _day_of(statement: Statement) -> Day | None:
    """The one day that the reference period names, or else the figures' own name."""
    period = statement.period
    # A reference period is a date, so figures such as 1.1 or 01-01 can be nothing else.
    if match := re.fullmatch(r"(\d\d?)[./-](\d\d?)\.?", period):
        date = date_of(f"{match[1]}/{match[2]}/2000")
        return date.day if date else None
    if found := sorted(days_within(period), key=lambda found: found.span):
        # A span of time, such as 1 January to 31 December, has no day. An aside may give others.
        days = {each.day for each in found if not re.search(r"[(;]", period[: each.span[0]])}
        return days.pop() if len(days) == 1 else None
    if says("year_end", period):
        return YEAR_END
    if says("mid_year", period):
        return MID_YEAR
    days = {found.day for found in days_within(statement.name) if found.year is None}
    return days.pop() if len(days) == 1 else None


def _date_short_periods(cells: Cells, column: str, period: str) -> None:
    """Put the counts of months or quarters on their last day, where the file says so."""
    labels = cells.labels[column]
    ends = [_last_day(label) for label in labels]
    used = [at for at in np.flatnonzero(cells.used(column)) if ends[at] != labels[at]]
    if not used:
        return
    if not says("year_end", period) and not any(says("period_end", x) for x in cells.raw.footnotes):
        if period:
            cells.notes.add(
                "reference_date",
                Message(
                    "{source}: the reference period is '{period}'. A count of a month or a "
                    "quarter was taken as that of its first day.",
                    source=cells.source,
                    period=period,
                ),
            )
        return
    cells.labels[column] = ends
    days = sorted({ends[at][len("YYYY") :] for at in used})
    if len(days) > 1 and days[-1] != "-12-31":
        cells.keep(cells.where(column, [end.endswith(days[0]) for end in ends]))
        cells.notes.add(
            "reference_date",
            Message("{source}: kept the earliest of each year's counts.", source=cells.source),
        )


def _last_day(label: str) -> str:
    """The date on which a month, a quarter or half a year ends."""
    match = re.fullmatch(r"(\d{4})([MQKSH])(\d\d?)", label)
    if not match or not 1 <= (month := int(match[3]) * _MONTHS_IN_PERIOD[match[2]]) <= 12:
        return label
    # Any common year will do, so that every February ends on the same day.
    return f"{match[1]}-{month:02}-{calendar.monthrange(2001, month)[1]}"


def _explain_labels(cells: Cells, column: str, role: str) -> None:
    """Where a sex or an age is not understood, use its standard code.

    Offices' own numeric codes mean nothing outside them, so only SDMX's are trusted.
    """
    labels, codes = cells.labels[column], cells.raw.codes.get(column, {})
    if not codes:
        return
    meanings = sexes_of(labels) if role == "sex" else [ages_of(label) for label in labels]
    standard = r"Y[\d_-].*|TOTAL|UNK" if role == "age" else r"[MFT]|UNK"
    is_standard = all(re.fullmatch(standard, code) for code in codes.values())
    explained = list(labels)
    for at, label in enumerate(labels):
        if meanings[at] is None and is_standard:
            explained[at] = codes.get(label, label)
    cells.labels[column] = explained
