"""The record of every repair and assumption made on the way from the input to the result."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from geoproj.messages import ENGLISH, Message, to_record, translated

# The kinds of note that put the whole result in doubt. They come before all others.
IMPLAUSIBLE_GROWTH, LARGE_ADJUSTMENT = "implausible_growth", "large_adjustment"
TARGET_MISSED = "target_missed"
WARNINGS = (IMPLAUSIBLE_GROWTH, LARGE_ADJUSTMENT, TARGET_MISSED)


@dataclass(frozen=True)
class Note:
    """One repair, assumption or warning.

    Parameters
    ----------
    kind : str
        A short name for what happened, for programs to test.
    message : str
        What happened, for people to read.
    codes : tuple of str
        Every area that it concerns.

    Examples
    --------
    >>> Note("simulated", "The population is simulated.").codes
    ()
    """

    kind: str
    message: str
    codes: tuple[str, ...] = ()


class Notes:
    """Notes in the order made, each once. Pass one to a function to learn what it did."""

    def __init__(self, notes: Iterable[Note] = ()) -> None:
        self._notes = dict.fromkeys(notes)

    def add(self, kind: str, message: str, codes: Iterable[object] = ()) -> None:
        self._notes[Note(kind, message, tuple(str(code) for code in codes))] = None

    def extend(self, notes: Iterable[Note]) -> None:
        self._notes.update(dict.fromkeys(notes))

    def to_records(self) -> list[dict[str, Any]]:
        """The notes as they are stored. `wording` lets a message be translated after that."""
        return [
            {
                "kind": note.kind,
                "message": str(note.message),
                "codes": list(note.codes),
                "wording": to_record(note.message),
            }
            for note in self
        ]

    def __iter__(self) -> Iterator[Note]:
        return iter(self._notes)

    def __repr__(self) -> str:
        return "\n".join(note.message for note in self) or Message("no notes")


def message_of(record: Mapping[str, Any], lang: str = ENGLISH) -> Message:
    """A stored note's message. One that was stored with no wording stays in English."""
    return Message.of(record.get("wording", record["message"]), lang)


def worded_in(records: Iterable[Mapping[str, Any]], lang: str) -> list[dict[str, Any]]:
    """Stored notes, with each `message` in this language."""
    return [{**record, "message": translated(message_of(record), lang)} for record in records]
