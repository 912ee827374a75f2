"""Recognise one area under two spellings of its code or its name."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

import pandas as pd

from geoproj.tables.meaning.codes import loose_code
from geoproj.tables.phrases.words import fold
from geoproj.tables.record import Tidy

_ARTICLE = r"(el|la|los|las|l|els|les|es|sa|ses|a|o|as|os|the)"


def name_keys(name: str) -> set[str]:
    """Spell a name without accents, with its article first, in each of its languages.

    >>> name_keys("Corrales de Buelna, Los") == name_keys("LOS CORRALES DE BUELNA")
    True
    """
    parts = [fold(part) for part in name.split("/")]
    keys = {re.sub(rf"^(.+) {_ARTICLE}$", r"\2 \1", part) for part in parts if part}
    return keys | {"/".join(sorted(keys))} if keys else set()


def by_codes(codes: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """Find each code's form among the known ones, whatever their leading zeros or letter case."""
    forms = defaultdict(set)
    for code in known:
        forms[loose_code(code)].add(code)
    pairs = {}
    for code in filter(None, codes):
        alike = forms[loose_code(code)]
        if code in alike:
            pairs[code] = code
        elif len(alike) == 1:
            (pairs[code],) = alike
    return _one_to_one(pairs)


def by_names(names: Mapping[str, str], known: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Pair two sets of (code, name). A name that two areas bear matches neither."""
    bearers = defaultdict(set)
    for code, name in known:
        for key in name_keys(name):
            bearers[key].add(code)
    pairs = {}
    for code, name in names.items():
        namesakes = {bearer for key in name_keys(name) for bearer in bearers[key]}
        if len(namesakes) == 1:
            (pairs[code],) = namesakes
    return _one_to_one(pairs)


def _one_to_one(pairs: dict[str, str]) -> dict[str, str]:
    """Drop the codes that compete for one partner, except one that equals it."""
    uses = Counter(pairs.values())
    return {code: other for code, other in pairs.items() if uses[other] == 1 or code == other}


def with_codes(table: Tidy, renamed: Mapping[str, str], columns: Iterable[str] = ("code",)) -> Tidy:
    """Return the table with other codes. Those not in `renamed` stay."""
    changed = {}
    for column in set(columns) & set(table):
        old = table[column].astype("category").cat
        new = pd.Categorical([renamed.get(code, code) for code in old.categories])
        changed[column] = new.take(old.codes.to_numpy(), allow_fill=True)
    return table.with_rows(table.rows.assign(**changed))


def aligned(table: Tidy, names: Mapping[str, str], columns: Iterable[str] = ("code",)) -> Tidy:
    """Spell a further table's areas as in `names`, which maps codes to names."""
    columns = [column for column in columns if column in table]
    own = {str(code) for column in columns for code in table[column].dropna().unique()}
    renamed = by_codes(own, names)
    # What is no known code, and no number, may be a name.
    unmatched = {code: code for code in own - renamed.keys() if not code.isdigit()}
    if unmatched:
        renamed = by_names(unmatched, names.items()) | renamed
    return with_codes(table, renamed, columns)
