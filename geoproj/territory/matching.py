"""Find the table's areas on a map: by code, or else by name."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from geoproj.errors import InputError, listing, suggestion
from geoproj.tables.meaning.codes import loose_code, standard_codes
from geoproj.tables.meaning.words import fold, role_of
from geoproj.tables.record import Tidy

# Below this share of areas found, it is the wrong map and not merely an old one.
LEAST_SHARE_FOUND = 0.8
_ARTICLE = r"(el|la|los|las|l|els|les|es|sa|ses|a|o|as|os|the)"


@dataclass(frozen=True)
class Match:
    """The map's rows with the table's areas, under `code`, and the `others`.

    `renamed` maps the table's codes to the map's.
    """

    rows: gpd.GeoDataFrame
    renamed: dict[str, str]
    by_name: bool
    column: str
    others: gpd.GeoDataFrame


def name_keys(name: str) -> set[str]:
    """A name without accents, with its article first, in each of its languages.

    >>> name_keys("Corrales de Buelna, Los") == name_keys("LOS CORRALES DE BUELNA")
    True
    """
    parts = [fold(part) for part in name.split("/")]
    keys = {re.sub(rf"^(.+) {_ARTICLE}$", r"\2 \1", part) for part in parts if part}
    return keys | {"/".join(sorted(keys))} if keys else set()


def as_text(column: pd.Series | pd.Index) -> list[str]:
    return ["" if pd.api.types.is_scalar(v) and pd.isna(v) else str(v).strip() for v in column]


def by_codes(codes: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """Each code's form among the known ones, whatever their leading zeros or letter case."""
    forms = defaultdict(set)
    for code in known:
        forms[loose_code(code)].add(code)
    found = {code: forms.get(loose_code(code), set()) for code in codes if code}
    pairs = {
        c: c if c in same else min(same) for c, same in found.items() if c in same or len(same) == 1
    }
    return _one_to_one(pairs)


def by_names(names: Mapping[str, str], known: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Pair two sets of (code, name). A name that two areas bear matches neither."""
    bearers = defaultdict(set)
    for code, name in known:
        for key in name_keys(name):
            bearers[key].add(code)
    found = {
        code: set().union(*(bearers.get(key, ()) for key in name_keys(name)))
        for code, name in names.items()
    }
    return _one_to_one({code: min(same) for code, same in found.items() if len(same) == 1})


def _one_to_one(pairs: dict[str, str]) -> dict[str, str]:
    uses = pd.Series(list(pairs.values()), dtype=object).value_counts().to_dict()
    return {code: other for code, other in pairs.items() if uses[other] == 1 or code == other}


def _columns(layer: gpd.GeoDataFrame) -> Iterator[tuple[str, list[str]]]:
    if not isinstance(layer.index, pd.RangeIndex) and (
        layer.index.name or layer.index.dtype.kind not in "iu"
    ):
        yield str(layer.index.name or "index"), as_text(layer.index)
    for name in layer.columns:
        if layer[name].dtype.name not in ("geometry", "bool"):
            yield str(name), as_text(layer[name])


def code_column(layer: gpd.GeoDataFrame, chosen: str | None = None) -> tuple[str, list[str]] | None:
    """The column that identifies a map's areas, when no table says which."""
    columns = dict(_columns(layer))
    if chosen is not None:
        if chosen not in columns:
            raise InputError(f"The map has no column '{chosen}'. {suggestion(chosen, columns)}")
        return chosen, standard_codes(columns[chosen])
    named = [
        name for name in columns if role_of(name) == "code" or re.search("(?i)id$|code$", name)
    ]
    best = max(
        named, key=lambda c: (c == "code", len(set(columns[c])), fold(c) != "id"), default=None
    )
    return None if best is None else (best, standard_codes(columns[best]))


def name_column(layer: pd.DataFrame) -> str | None:
    named = [
        c
        for c in layer.columns
        if role_of(str(c)) in ("name", "area") and layer[c].dtype.kind not in "iuf"
    ]
    return max(
        named,
        key=lambda c: (c == "name", layer[c].nunique(), role_of(str(c)) == "name"),
        default=None,
    )


def match_map(
    names: Mapping[str, str],
    layers: Mapping[str, gpd.GeoDataFrame],
    source: str,
    *,
    column: str | None = None,
    current: Iterable[str] | None = None,
) -> Match:
    """Choose the layer and column that hold the most of the table's areas.

    `names` maps each code in the table to its name. Most of the `current` codes must be found.
    """
    wanted = set(names if current is None else current)
    candidates = [
        (layer, name, texts)
        for layer in layers.values()
        for name, texts in _columns(layer)
        if column in (None, name)
    ]
    if column is not None and not candidates:
        known = [name for layer in layers.values() for name, _ in _columns(layer)]
        raise InputError(f"{source}: there is no column '{column}'. {suggestion(column, known)}")
    most = 0
    for by_name in (False, True):
        trials = [_trial(names, *candidate, by_name) for candidate in candidates]
        scores = [
            (
                len(wanted & trial.renamed.keys()),
                _agreement(names, trial),
                trial.column == "code",
                role_of(trial.column) == "code" and fold(trial.column) != "id",
            )
            for trial in trials
        ]
        best = [trial for trial, score in zip(trials, scores, strict=True) if score == max(scores)]
        found = max(scores)[0] if scores else 0
        most = max(most, found)
        # Codes of another country, or row numbers, can match by chance; their names then differ.
        if found >= LEAST_SHARE_FOUND * len(wanted) and (column or max(scores)[1] >= 0.3):
            _require_one_reading(best, source)
            return best[0]
    shown = [f"{name} ({listing(sorted(set(texts))[:2])}…)" for _, name, texts in candidates]
    doubt = " under their names" if most >= LEAST_SHARE_FOUND * len(wanted) else ""
    raise InputError(
        f"{source}: its codes do not match the table's{doubt}. At best {most:,} of {len(wanted):,} "
        f"areas were found. The table has {listing(sorted(wanted), 4)}; the map's columns are "
        f"{listing(shown, 5) or 'none'}. Give the map of these areas with --boundaries, or name "
        "its column with --code-column."
    )


def _trial(
    names: Mapping[str, str], layer: gpd.GeoDataFrame, column: str, texts: list[str], by_name: bool
) -> Match:
    if by_name:
        own = code_column(layer)
        codes = own[1] if own and len(set(own[1])) >= len(set(texts)) else texts
        renamed = by_names(names, zip(codes, texts, strict=True))
        # The map's codes are taken only by a table that has none.
        if any(code != name for code, name in names.items()):
            back = {theirs: ours for ours, theirs in renamed.items()}
            codes, renamed = (
                [back.get(code, "") for code in codes],
                {code: code for code in renamed},
            )
    else:
        codes = standard_codes(texts)
        renamed = by_codes(names, codes)
        # Of two spellings of a code, the one with its zeros stands.
        longer = {theirs: ours for ours, theirs in renamed.items() if len(ours) > len(theirs)}
        codes = [longer.get(code, code) for code in codes]
        renamed = {ours: longer.get(theirs, theirs) for ours, theirs in renamed.items()}
        if (
            (own := code_column(layer))
            and own[0] != column
            and not any(c[:1].isdigit() for c in renamed)
            and role_of(column) != "code"
        ):
            renamed = {}
    kept = np.asarray(pd.Index(codes, dtype=object).isin(list(renamed.values())))
    labels = [code or text for code, text in zip(codes, texts, strict=True)]
    rows = layer.reset_index(drop=True).assign(code=np.array(labels, dtype=object))
    return Match(rows[kept].reset_index(drop=True), renamed, by_name, column, rows[~kept])


def _agreement(names: Mapping[str, str], match: Match) -> float:
    """The share of matched areas whose names agree; 1 where either side has none."""
    if match.by_name or (column := name_column(match.rows)) is None:
        return 1.0
    on_map = dict(zip(match.rows["code"], as_text(match.rows[column]), strict=True))
    named = [code for code in sorted(match.renamed) if names[code] != code][:300]
    agreeing = [
        any(
            a in b or b in a
            for a in name_keys(names[code])
            for b in name_keys(on_map[match.renamed[code]])
        )
        for code in named
    ]
    return float(np.mean(agreeing)) if len(agreeing) > 2 else 1.0


def _require_one_reading(best: list[Match], source: str) -> None:
    for other in best[1:]:
        if other.column != best[0].column and list(other.rows["code"]) != list(
            best[0].rows["code"]
        ):
            raise InputError(
                f"{source}: both '{best[0].column}' and '{other.column}' match the table's codes, "
                "and place them differently. Choose one with --code-column."
            )


def recoded(table: Tidy, renamed: Mapping[str, str], columns: Iterable[str] = ("code",)) -> Tidy:
    """The table with other codes. Those not in `renamed` stay."""
    changed = {}
    for column in set(columns) & set(table):
        old = table[column].astype("category").cat
        new = pd.Categorical([renamed.get(code, code) for code in old.categories])
        changed[column] = new.take(old.codes.to_numpy(), allow_fill=True)
    return table.with_rows(table.rows.assign(**changed))


def aligned(table: Tidy, names: Mapping[str, str], columns: Iterable[str] = ("code",)) -> Tidy:
    """A further table, with its areas spelt as in `names`, which maps codes to names."""
    columns = [column for column in columns if column in table]
    own = {str(code) for column in columns for code in table[column].dropna().unique()}
    renamed = by_codes(own, names)
    unmatched = {code: code for code in own - renamed.keys() if not code.isdigit()}
    return recoded(
        table, by_names(unmatched, names.items()) | renamed if unmatched else renamed, columns
    )
