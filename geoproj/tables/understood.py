"""Add to a refusal what was understood of the table, column by column."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from geoproj.errors import InputError, Problems, listing
from geoproj.messages import Message, joined, to_record
from geoproj.messages.terms import term, the
from geoproj.tables.cures import offer
from geoproj.tables.layout.parts import Layout
from geoproj.tables.options import ReadOptions
from geoproj.tables.phrases.words import measure_of
from geoproj.tables.raw import RawTable
from geoproj.tables.roles.columns import find_roles, is_further

MOST_COLUMNS, MOST_LABELS, LONGEST_LABEL = 12, 3, 40
ROLE_NAMES = {"code": "area's code", "name": "area's name", "cohort": "year of birth"}


def showing_columns(raw: RawTable, options: ReadOptions) -> AbstractContextManager[None]:
    """For the stages that give a table its meaning."""
    return _showing(lambda: _columns(raw, options), offer(options.naming(raw.source), raw.cures))


def showing_headings(
    layout: Layout, source: str, options: ReadOptions
) -> AbstractContextManager[None]:
    """For the header stage, which only knows labels from figures."""

    def lines() -> list[str]:
        labels = [Message("'{name}': labels", name=layout.name(at)) for at in layout.labels]
        return labels + _figures([layout.name(at) for at in layout.values])

    return _showing(lines, offer(options.naming(source), layout.cures))


@contextmanager
def _showing(lines: Callable[[], list[str]], other_headers: str) -> Iterator[None]:
    """Put the columns between a refusal's finding and its cures. Other headers come last."""
    try:
        yield
    except InputError as error:
        *earlier, last = error.errors if isinstance(error, Problems) else [error]
        finding, new_line, cures = Message.of(to_record(last)).partition("\n  ")
        columns = joined("\n    ", ["", *lines()])
        cures += other_headers
        explained = InputError(
            Message(
                "{finding}\n  The columns were read as:{columns}{new_line}{cures}",
                finding=finding,
                columns=columns,
                new_line=new_line,
                cures=cures,
            )
        )
        raise (Problems([*earlier, explained]) if earlier else explained) from None


def _columns(raw: RawTable, options: ReadOptions) -> list[str]:
    roles = find_roles(raw, options, strict=False)
    role_of = {column: role for role, columns in roles.items() for column in columns}
    lines: list[str] = []
    for column, labels in raw.labels.items():
        texts = list(labels.categories)
        if role := role_of.get(column):
            meaning = the(ROLE_NAMES.get(role, role))
        else:
            meaning = (
                Message("a further dimension")
                if is_further(column, texts)
                else Message("not recognised")
            )
        shown = listing((repr(text[:LONGEST_LABEL]) for text in texts), MOST_LABELS)
        lines.append(f"'{column}': " + meaning + " (" + shown + ")")
    return lines + _figures(list(raw.values))


def _figures(headings: list[str]) -> list[str]:
    lines: list[str] = []
    for column in headings[:MOST_COLUMNS]:
        measure = measure_of(column)
        lines.append(
            Message("'{column}': figures", column=column)
            + (" (" + term(measure) + ")" if measure else "")
        )
    if len(headings) > MOST_COLUMNS:
        lines.append(
            Message("and {count} more columns of figures", count=len(headings) - MOST_COLUMNS)
        )
    return lines
