"""Text for people: an English string that remembers its template, and so can be translated later.

One run may need a note in two languages, as when a Spanish terminal writes an English report, and
stored results may be reported in any. So nothing is translated until it is shown.
"""

from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from string import Formatter
from typing import Any, Self

from geoproj.messages.catalogue import ENGLISH, catalogue, number_marks

# A record is plain text, a number, or a dictionary of one of these forms:
#   {"text": template, "parts": {name: record}}
#   {"text": singular, "plural": plural, "count": number}
#   {"pieces": [record, ...]}
#   {"rows": [[record, ...], ...]}, a table whose first column has the labels
#   {"edit": "capitalize" or "rstrip" or "marks", "of": record, "marks": what is stripped}
#   {"edit": "removeprefix" or "removesuffix", "of": record, "marks": record}
#   {"edit": "partition", "of": record, "marks": separator, "piece": 0, 1 or 2}
Record = Any
_FORMATTER = Formatter()
# A number in one of these formats is for reading, and takes the language's marks. Any other may
# be a year, or the value of a flag.
_FOR_READING = set(",.%f")


class Message(str):
    """A sentence in English, whose template is looked up in the catalogues.

    The template must be a literal, so that it gets into them. A part may be another message, or an
    error. `+`, `joined` and the methods below give messages. An f-string gives plain text.

    >>> note = Message("Did you mean '{nearest}'?", nearest="age")
    >>> print(note, translated(note, "es"))
    Did you mean 'age'? ¿Quería decir 'age'?
    """

    record: Record
    lang: str

    def __new__(cls, template: str, /, **parts: object) -> Self:
        kept = {
            name: _kept(parts[name], conversion, spec or "")
            for _, name, spec, conversion in _FORMATTER.parse(template)
            if name is not None
        }
        return cls.of({"text": template, "parts": kept})

    @classmethod
    def of(cls, record: Record, lang: str = ENGLISH) -> Self:
        message = super().__new__(cls, _written(record, lang))
        message.record, message.lang = record, lang
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return self.of, (self.record, self.lang)

    def __add__(self, other: str) -> "Message":
        return joined("", [self, other]) if isinstance(other, str) else NotImplemented

    def __radd__(self, other: str) -> "Message":
        return joined("", [other, self]) if isinstance(other, str) else NotImplemented

    def capitalize(self) -> "Message":
        """Make the first letter a capital. The others stay, since they may be a user's names."""
        return Message.of({"edit": "capitalize", "of": self.record})

    def rstrip(self, marks: str | None = None, /) -> "Message":
        return Message.of({"edit": "rstrip", "of": self.record, "marks": marks})

    def removeprefix(self, prefix: str, /) -> "Message":
        return Message.of({"edit": "removeprefix", "of": self.record, "marks": to_record(prefix)})

    def removesuffix(self, suffix: str, /) -> "Message":
        return Message.of({"edit": "removesuffix", "of": self.record, "marks": to_record(suffix)})

    def partition(self, separator: str, /) -> tuple["Message", "Message", "Message"]:
        """Cut at a separator that is the same in every language, such as a line's end."""
        cut = {"edit": "partition", "of": self.record, "marks": separator}
        before, found, after = (Message.of(cut | {"piece": piece}) for piece in range(3))
        return before, found, after


def joined(separator: str, items: Iterable[object]) -> Message:
    """Join as `str.join` does, and keep each item translatable.

    >>> joined(", ", [2020, "Álora"])
    '2020, Álora'
    """
    pieces: list[Record] = []
    for item in items:
        pieces += [to_record(separator), to_record(item)]
    return Message.of({"pieces": pieces[1:]})


def translated(text: object, lang: str) -> str:
    """A message or an error in this language. Any other text is a user's, and stays as it is."""
    return _written(to_record(text), lang)


def in_language(text: object, lang: str) -> Message:
    """A message that reads in this language, and can still be translated into another."""
    return Message.of(to_record(text), lang)


def to_record(text: object) -> Record:
    """What JSON must hold for the text to be translated once it is read back."""
    if isinstance(text, Exception) and len(text.args) == 1 and isinstance(text.args[0], Message):
        text = text.args[0]
    elif not isinstance(text, str):
        # A fitted model describes itself with a message.
        text = str(text)
    return text.record if isinstance(text, Message) else str(text)


def _kept(value: object, conversion: str | None, spec: str) -> Record:
    """Keep messages and numbers for reading. Anything else is the same in every language."""
    if conversion is None and not spec:
        return to_record(value)
    if conversion is None and isinstance(value, Real) and _FOR_READING & set(spec):
        if isinstance(value, Integral):
            return int(value)
        if abs(float(value)) < float("inf"):
            return float(value)
    return format(_FORMATTER.convert_field(value, conversion), spec)


def _written(record: Record, lang: str) -> str:
    if not isinstance(record, Mapping):
        return str(record)
    if "pieces" in record:
        return "".join(_written(piece, lang) for piece in record["pieces"])
    if "rows" in record:
        return _aligned([[_written(cell, lang) for cell in row] for row in record["rows"]])
    if "edit" in record:
        text = _written(record["of"], lang)
        if record["edit"] == "marks":
            return text.translate(number_marks(lang))
        if record["edit"] == "rstrip":
            return text.rstrip(record["marks"])
        if record["edit"] == "removeprefix":
            return text.removeprefix(_written(record["marks"], lang))
        if record["edit"] == "removesuffix":
            return text.removesuffix(_written(record["marks"], lang))
        if record["edit"] == "partition":
            return text.partition(record["marks"])[int(record["piece"])]
        return text[:1].upper() + text[1:]
    if "plural" in record:
        count = record["count"]
        noun = catalogue(lang).ngettext(record["text"], record["plural"], count)
        return f"{_number(count, ',', lang)} {noun}"
    return _filled(catalogue(lang).gettext(record["text"]), record["parts"], lang)


def _aligned(rows: list[list[str]]) -> str:
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        " ".join([label.ljust(first), *map(str.rjust, cells, others)]) for label, *cells in rows
    )


def _filled(template: str, parts: Mapping[str, Record], lang: str) -> str:
    pieces = []
    for literal, name, spec, _ in _FORMATTER.parse(template):
        pieces.append(literal)
        if name is None:
            continue
        part = parts[name]
        is_number = isinstance(part, int | float)
        pieces.append(_number(part, spec or "", lang) if is_number else _written(part, lang))
    return "".join(pieces)


def _number(value: float, spec: str, lang: str) -> str:
    return format(value, spec).translate(number_marks(lang))
