"""The order in which a reader looks for names."""

import re
import unicodedata

# Letters that Unicode does not take apart, filed where a reader of English or Spanish looks.
_PLAIN = str.maketrans(
    {"æ": "ae", "œ": "oe", "ø": "o", "đ": "d", "ð": "d", "þ": "th", "ł": "l", "ŋ": "n", "ŧ": "t"}
)
# Ñ is a letter of its own, between N and O. The tilde sorts after every letter.
_ENYE = ("n\N{COMBINING TILDE}", "n~")
_ACCENT = re.compile("[\u0300-\u036f]")
_NOT_A_LETTER = re.compile(r"[^\w~]+")
_NUMBER = re.compile(r"\d+")


def sort_key(name: str) -> tuple[str, str]:
    """Sort without regard to accents, case or punctuation, and numbers by their value.

    >>> sorted(["Oslo", "Ñora", "Zafra", "Álora", "Nules", "Ørsta", "Arenas"], key=sort_key)
    ['Álora', 'Arenas', 'Nules', 'Ñora', 'Ørsta', 'Oslo', 'Zafra']
    >>> sorted(["District 10", "District 9"], key=sort_key)
    ['District 9', 'District 10']
    """
    letters = unicodedata.normalize("NFKD", name).casefold().replace(*_ENYE).translate(_PLAIN)
    words = _NOT_A_LETTER.sub(" ", _ACCENT.sub("", letters)).strip()
    return _NUMBER.sub(lambda number: number[0].zfill(20), words), name
