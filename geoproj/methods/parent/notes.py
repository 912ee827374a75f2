"""Say which parent a note was made for."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

import pandas as pd

from geoproj.messages import Message
from geoproj.notes import Note


def attributed(by_parent: Mapping[str, Iterable[Note]], areas: pd.DataFrame) -> Iterator[Note]:
    """A note that every parent has is the whole's. Any other gets its parent's name and codes.

    `areas` has `parent` and `parent_name` by code.
    """
    holders = Counter(note for notes in by_parent.values() for note in set(notes))
    for parent, notes in by_parent.items():
        for note in notes:
            if holders[note] == len(by_parent):
                yield note
                continue
            names = areas["parent_name"][areas["parent"] == parent]
            message = Message("For {parent}: {note}", parent=names.iloc[0], note=note.message)
            yield Note(note.kind, message, note.codes or tuple(names.index))
