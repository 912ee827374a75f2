"""What a table says outside its rows: in a title, a heading, or a sheet's or file's name."""

import numpy as np

from geoproj.tables.meaning.cells import Cells
from geoproj.tables.meaning.labels import date_within, sexes_of
from geoproj.tables.meaning.words import fold
from geoproj.tables.raw import unused


def take_from_context(cells: Cells, roles: dict[str, list[str]], one_of_many: bool) -> None:
    """A year, or a sex, that only the sheet's name, the title or the file's name gives."""

    def add(role: str, label: str) -> None:
        name = unused(role, cells.keys)
        cells.keys[name], cells.labels[name] = np.zeros(len(cells.rows), dtype=np.int8), [label]
        roles[role].append(name)

    context = cells.raw.context
    if not roles["year"] and (date := next(filter(None, map(date_within, context)), None)):
        add("year", "-".join(map(str, [date.year, *(date.day or ())])))
        cells.notes.add(
            "year_inferred", f"{cells.source}: took the year {date.year} from its title or name."
        )
    if not roles["sex"] and one_of_many:
        for text in context:
            words = [word for word in fold(text).split() if len(word) > 2]
            if len(sexes := {sexes_of([word])[0] for word in words} & {"male", "female"}) == 1:
                return add("sex", str(sexes.pop()))
    return None
