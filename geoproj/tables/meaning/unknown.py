"""Refuse a sex, an age or a date that is not understood, with the `--label` that would cure it."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from geoproj.errors import InputError
from geoproj.messages import Message, joined
from geoproj.messages.terms import term
from geoproj.tables.cures import label_flag, offer
from geoproj.tables.meaning.cells import Cells
from geoproj.tables.phrases.labels import OLDEST_AGE, TOTAL, UNKNOWN, Ages, date_within, sexes_of
from geoproj.tables.phrases.words import fold

# For each case, the meaning of every label that was not understood.
Guesses = dict[str, dict[str, str]]

_FAULTS = {
    "sex": Message("is not a sex. Write male and female, or say what it means."),
    "age": Message(
        "is not an age. Write ages as 7, 5-9 or 85+, or say what it means. A spreadsheet turns "
        "5-9 into a date unless the column is formatted as text."
    ),
    "year": Message(
        "is not a year or a date. Write it as 2024 or 2024-01-01, or say what it means."
    ),
}


def sexes_in(cells: Cells, column: str) -> list[str | None]:
    """The meaning of each label of a column of sexes. Those that no row has count as totals."""
    labels, used = cells.labels[column], np.flatnonzero(cells.used(column)).tolist()
    # The reader's own headings, such as `sex`, are English and so decide nothing.
    headings = [*cells.raw.labels, *cells.raw.values]
    texts = [labels[at] for at in used]
    sexes = sexes_of(texts, headings)
    if None in sexes:
        sexes = sexes_of(texts, fold(" ".join([*headings, *cells.raw.context[:-1]])).split())
    if None in sexes and None not in (usual := sexes_of(texts)):
        _note_initials(cells, {x: usual[at] for at, x in enumerate(texts) if not sexes[at]})
        sexes = usual
    found = dict(zip(used, sexes, strict=True))
    meanings = [found.get(at, TOTAL) for at in range(len(labels))]
    require_understood(cells, column, "sex", meanings)
    return meanings


def _note_initials(cells: Cells, taken: dict[str, str | None]) -> None:
    """V and M are varón and mujer, unless something shows that they are vrouw and man."""
    meant = joined(
        Message(" and "),
        (Message("'{label}' as {sex}", label=label, sex=term(sex)) for label, sex in taken.items()),
    )
    swap = [label_flag(x, "female" if sex == "male" else "male") for x, sex in taken.items()]
    cells.notes.add(
        "sexes_assumed",
        Message(
            "{source}: took {meant}, as in Spanish. Nothing in the table shows its language.",
            source=cells.source,
            meant=meant,
        )
        + offer(cells.options, {Message("If they are the reverse, as in Dutch"): swap}),
    )


def require_understood(cells: Cells, column: str, role: str, meanings: Sequence[object]) -> None:
    """Refuse a column in which a row's label has no meaning."""
    labels, used = cells.labels[column], np.flatnonzero(cells.used(column)).tolist()
    if not (strange := [at for at in used if meanings[at] is None]):
        return
    guesses = guess_labels(cells, column, role, meanings)
    cures = {when: [label_flag(*pair) for pair in to.items()] for when, to in guesses.items()}
    raise InputError(
        Message(
            "{place_of}: '{labels}' under '{column}' {faults}{offer}",
            place_of=cells.place_of(column, strange[0]),
            labels=labels[strange[0]],
            column=column,
            faults=_FAULTS[role],
            offer=offer(cells.options, cures),
        )
    )


def guess_labels(cells: Cells, column: str, role: str, meanings: Sequence[object]) -> Guesses:
    """What the labels that have no meaning may stand for, the likeliest case first."""
    labels, used = cells.labels[column], np.flatnonzero(cells.used(column)).tolist()
    known = [meanings[at] for at in used if meanings[at] is not None]
    sizes = np.bincount(cells.keys[column], np.nan_to_num(cells.values[:, 0]), len(labels))
    texts = {labels[at]: float(sizes[at]) for at in used if meanings[at] is None}
    if not texts or "" in texts:
        return {}
    if role == "sex":
        return _guess_sexes(texts, known)
    return _guess_ages(list(texts), known) if role == "age" else _guess_years(list(texts))


def _total_or_unknown(rest: list[str], others: dict[str, str], known: list[object]) -> Guesses:
    """Labels beyond the ordinary ones are the total, or people who were not classified."""
    guesses: Guesses = {}
    if TOTAL not in known:
        as_total = dict.fromkeys(rest, UNKNOWN) | {rest[0]: TOTAL}
        guesses[Message("If '{label}' is the total", label=rest[0])] = others | as_total
    guesses[Message("If '{label}' means not known", label=rest[0])] = others | dict.fromkeys(
        rest, UNKNOWN
    )
    return guesses


def _guess_sexes(sizes: dict[str, float], known: list[object]) -> Guesses:
    lacking = [sex for sex in ("male", "female") if sex not in known]
    largest = sorted(sizes, key=lambda text: -sizes[text])
    if not lacking:
        if TOTAL in known:
            return _total_or_unknown(largest, {}, known) | {
                Message(
                    "If '{label}' is a misspelling of {sex}",
                    label=largest[0],
                    sex=term(sex),
                ): dict.fromkeys(largest[:1], sex)
                for sex in ("male", "female")
            }
        return _total_or_unknown(largest, {}, known)
    others = {}
    if len(largest) > len(lacking) and TOTAL not in known:
        others[largest.pop(0)] = TOTAL
    others |= dict.fromkeys(largest[len(lacking) :], UNKNOWN)
    sexes = [text for text in sizes if text not in others]
    return {
        Message("If '{label}' is {sex}", label=sexes[0], sex=term(order[0])): dict(
            zip(sexes, order, strict=False)
        )
        | others
        for order in (lacking, lacking[::-1])
    }


def _guess_ages(texts: list[str], known: list[object]) -> Guesses:
    """Take the bounds from the numbers in each label, and from where its neighbours start."""
    numbers = {text: [int(n) for n in re.findall(r"[0-9]+", text[:80])] for text in texts}
    numbers = {text: n for text, n in numbers.items() if 0 < len(n) < 3 and max(n) <= OLDEST_AGE}
    spans = [ages for ages in known if isinstance(ages, Ages)]
    if not numbers and not spans:
        return _ages_in_order(texts)
    starts = {ages.low for ages in spans} | {n[0] for n in numbers.values() if len(n) == 2}
    lone = sorted((text for text in numbers if len(numbers[text]) == 1), key=numbers.__getitem__)
    meant = {text: str(numbers[text][0]) for text in lone}
    if lone and 0 not in starts and (end := numbers[lone[0]][0]) > 0:
        is_next = end in starts or any(numbers[text] == [end] for text in lone[1:])
        meant[lone.pop(0)] = f"0-{end - is_next}"
    if lone and (start := numbers[lone[-1]][0]) >= max(starts, default=0):
        meant[lone[-1]] = f"{start}+"
    starts |= {numbers[text][0] for text in lone}
    for text, (low, *end_) in numbers.items():
        if end_:
            meant[text] = f"{low}-{end_[0] - (end_[0] in starts and end_[0] > low)}"
    if rest := [text for text in texts if text not in meant]:
        return _total_or_unknown(rest, meant, known)
    return {Message("If these are the ages meant"): meant}


def _ages_in_order(texts: list[str]) -> Guesses:
    """Words give no bounds. Offer the usual groups of that number, and a form to fill in."""
    guesses = {}
    starts = {3: [0, 15, 65]}.get(len(texts), [])
    for width in (1, 5, 10):
        if (last := width * (len(texts) - 1)) in range(65, 111):
            starts = list(range(0, last + 1, width))
    if starts:
        groups = [*(f"{low}-{high - 1}" for low, high in pairwise(starts)), f"{starts[-1]}+"]
        case = Message(
            "If its groups run {first_group}, {groups} and on to {last_group}",
            first_group=groups[0],
            groups=groups[1],
            last_group=groups[-1],
        )
        guesses[case] = dict(zip(texts, groups, strict=True))
    return guesses | {Message("If you fill in the ages of each"): dict.fromkeys(texts, "FROM-TO")}


def _guess_years(texts: list[str]) -> Guesses:
    dates = {text: re.search(r"(?<!\d)(19|20)\d\d(?!\d)", text) for text in texts}
    if all(map(date_within, texts)) and all(dates.values()):
        return {Message("If these are the years meant"): {t: d[0] for t, d in dates.items() if d}}
    years = {text: date[0] if (date := dates[text]) else "YEAR" for text in texts}
    return {Message("With the year that each stands for"): years}
