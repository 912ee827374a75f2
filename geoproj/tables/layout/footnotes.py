"""Take the marks of footnotes off headings, labels and figures."""

import re
from collections import Counter

import pyarrow.compute as pc

from geoproj.errors import listing
from geoproj.messages import Message
from geoproj.tables.layout.grid import Column, Grid
from geoproj.tables.layout.numbers import TEXT
from geoproj.tables.layout.parts import Layout
from geoproj.tables.phrases.labels import ages_of, date_of, sexes_of
from geoproj.tables.phrases.words import measure_of, role_of

LONGEST_LABEL = 200
_NOTE = r"\[[^\W\d]+ \d{1,2}\]"  # as in [note 3]
_MARK = re.compile(rf"(?:\s*(?:{_NOTE}|\[\w\]|\([1-9a-z]\)|\(?\*+\)?|[¹²³⁴-⁹⁰†‡]+[)⁾]?))+$")
# These may as well be part of a name, so they count only where the notes below explain them.
_NUMBERED = re.compile(r"\s+(\d{1,2})$|\s*\(?(?<!\d)(\d{1,2})\)$")
_FLAGGED_FIGURE = r"^(\d[\d.,' ]*?) ?(?:\*+|\([bepr]\)|\[[bepr]\]| [bepr]|[¹²³]\)?)$"


def _unmarked(text: str, explained: set[str]) -> str:
    if len(text) > LONGEST_LABEL:
        return text
    bare = text if text[-1:].isascii() and text[-1:].isalnum() else _MARK.sub("", text)
    while explained and (mark := _NUMBERED.search(bare)) and (mark[1] or mark[2]) in explained:
        start = bare[: mark.start()]
        is_dated = date_of(start) and start[-4:].isdigit()
        if ages_of(bare) or (date_of(bare) and not is_dated) or start.count("(") > start.count(")"):
            break
        bare = start
    return bare or text


def _has_meaning(text: str) -> bool:
    return bool(
        date_of(text) or ages_of(text) or sexes_of([text])[0] or role_of(text) or measure_of(text)
    )


def unmark_headers(layout: Layout) -> None:
    """Headings keep a mark unless they make sense without it, since km² is no footnote."""
    for level in layout.headers:
        for column, heading in enumerate(level):
            heading = re.sub(rf"\s*{_NOTE}$", "", heading) or heading
            bare = _unmarked(heading, layout.footnotes)
            is_new = bare != heading and (bare not in level or date_of(bare))
            level[column] = bare if is_new and _has_meaning(bare) else heading


def is_flagged_figure(text: str) -> bool:
    return len(text) < LONGEST_LABEL and re.match(_FLAGGED_FIGURE, text) is not None


def unmark_figures(grid: Grid, layout: Layout) -> None:
    """Take off figures the flags that call them provisional, revised or estimated."""
    examples = []
    for position in layout.values:
        column = grid.columns[position]
        is_text = layout.kinds_under(position) == TEXT
        if not is_text.any():
            continue
        texts = pc.replace_substring_regex(column.trimmed, _FLAGGED_FIGURE, r"\1")
        grid.columns[position] = bare = Column(texts, column.positions)
        layout.kinds[:, position] = bare.kinds[bare.positions]
        examples.append(f"'{column.text(layout.body[is_text.argmax()])}'")
    if examples:
        layout.remarks.append(
            (
                "footnote_marks",
                Message(
                    "{source}: took the flags off figures such as {first_example}.",
                    source=grid.source,
                    first_example=examples[0],
                ),
            )
        )


def unmarked_labels(source: str, labels: list[str], layout: Layout) -> list[str]:
    """Take the marks off distinct labels, except where a mark is what tells two names apart."""
    bare = [_unmarked(label, layout.footnotes) for label in labels]
    if bare == labels:
        return labels
    uses = Counter(bare)
    found = [
        short if uses[short] == 1 or date_of(short) else label
        for label, short in zip(labels, bare, strict=True)
    ]
    if changed := [f"'{old}'" for old, new in zip(labels, found, strict=True) if old != new]:
        layout.remarks.append(
            (
                "footnote_marks",
                Message(
                    "{source}: took the marks of footnotes off {changed}.",
                    source=source,
                    changed=listing(changed, 3),
                ),
            )
        )
    return found
