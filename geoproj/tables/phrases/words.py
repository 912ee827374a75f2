"""What the heading of a column means, in any language of the vocabulary."""

import re
from functools import lru_cache

from geoproj.tables.vocabulary import any_of
from geoproj.tables.vocabulary import fold as fold
from geoproj.tables.vocabulary import phrases as phrases
from geoproj.tables.vocabulary import says as says


def _patterns(**patterns: str) -> dict[str, re.Pattern[str]]:
    return {name: re.compile(pattern) for name, pattern in patterns.items()}


def _plain(*kinds: str) -> dict[str, re.Pattern[str]]:
    return {kind: re.compile(any_of(kind)) for kind in kinds}


# From the finest kind of area to the widest.
AREA_LEVELS = _plain("section", "district", "municipality", "area", "province", "region", "nation")
_AREA, _CODE, _NAME = any_of(*AREA_LEVELS), any_of("code"), any_of("name")
_OF, _QUALIFIER = f"( {any_of('of')})?", any_of("area_qualifier")
_AGE, _MONTH = (
    any_of("age", "age_group"),
    "|".join(sorted(set(" ".join(phrases("months")).split()))),
)


def _end(kind: str) -> str:
    return rf"(({_AREA}|{_CODE}){_OF} )?{any_of(kind)}( {_CODE})?"


ROLES = _patterns(
    origin=_end("origin"),
    destination=_end("destination"),
    code=rf"{_CODE}( {_CODE})?({_OF} ({_AREA}|{_QUALIFIER}))?( {_CODE})?"
    rf"|({_AREA}|{_QUALIFIER}) {_CODE}",
    name=rf"{_NAME}({_OF} {_AREA})?|{_AREA} {_NAME}",
    area=rf"{_AREA}( {_QUALIFIER})?",
    cohort=any_of("cohort"),
    # As in `Year at 30 June`.
    year=rf"{any_of('year')}(( \w+){{0,2}} \d\d?[a-z]{{0,2}}{_OF} ({_MONTH}))?",
    sex=any_of("sex"),
    age=rf"{_AGE}( (?!{any_of('average')}).*)?"
    rf"|(\w+ )?({any_of('age_group')}|{any_of('age_grouping')}( \w+)?{_OF} {_AGE})( .*)?",
)

_COUNTED = any_of("population_qualifier")
MEASURES = _patterns(population=rf"({_COUNTED} )?{any_of('population')}( {_COUNTED})?")
MEASURES |= _plain("births", "deaths", "immigration", "emigration", "net_migration")
MEASURES |= _plain("fertility_rate", "mx", "qx", "flow")
# Words that mark a heading as one end of a move, as in `prev_region` or `Comunidad de destino`.
END_WORDS = _patterns(origin=any_of("origin_mark"), destination=any_of("destination_mark"))
GENERIC_VALUE = re.compile(any_of("value"))
# Dimensions whose categories are alternatives, which must never be added up.
ALTERNATIVES = re.compile(rf".*\b{any_of('alternatives')}\b.*")
ATTRIBUTES = re.compile(any_of("attributes"))
NOTE_START = re.compile(rf"{any_of('note_start')}\b.*")

_TOTAL = re.compile(rf"{any_of('total')}|{any_of('total_start')} .*|.* {any_of('total_end')}")
_CODE_AND_TEXT = re.compile(r"(\w[\w+-]{0,30}): ?(\S.*)", re.DOTALL)


def code_and_text(label: str) -> tuple[str, str] | None:
    """The two halves of a label that SDMX writes with both its code and its text.

    >>> code_and_text("Y_LT15: Less than 15 years")
    ('Y_LT15', 'Less than 15 years')
    """
    match = _CODE_AND_TEXT.fullmatch(label.strip())
    return (match[1], match[2]) if match else None


@lru_cache(maxsize=2**16)
def is_total(label: str) -> bool:
    halves = code_and_text(label[:200]) or ()
    return bool(_TOTAL.fullmatch(fold(label))) or (bool(halves) and all(map(is_total, halves)))


def _matching(patterns: dict[str, re.Pattern[str]], name: str) -> str | None:
    forms = (fold(name), fold(re.sub(r"[(\[].*[)\]]", "", name[:200])))
    for form in dict.fromkeys(forms):
        for key, pattern in patterns.items():
            if len(form) <= 200 and pattern.fullmatch(form):
                return key
    # `sex: Sex` heads a dimension, but `sex: Female` one of its categories.
    meanings = {_matching(patterns, half) for half in code_and_text(name[:200]) or ()}
    return meanings.pop() if len(meanings) == 1 else None


@lru_cache(maxsize=2**16)
def role_of(name: str) -> str | None:
    """
    >>> role_of("Edad (grupos quinquenales)"), role_of("COD_MUN"), role_of("km2")
    ('age', 'code', None)
    """
    return _matching(ROLES, name)


def end_of(name: str) -> str | None:
    """Say which end of a move a heading names, in a table of flows.

    >>> end_of("prev_region"), end_of("Comunidad de destino"), end_of("age_from")
    ('origin', 'destination', None)
    """
    words = fold(name).split()
    ends = {end for end, marks in END_WORDS.items() if any(map(marks.fullmatch, words))}
    if len(ends) != 1:
        return None
    end = ends.pop()
    rest = " ".join(word for word in words if not END_WORDS[end].fullmatch(word))
    is_no_place = role_of(rest) in ("year", "sex", "age", "cohort") or measure_of(rest)
    return None if is_no_place else end


def end_headings(names: list[str]) -> list[str]:
    """Find the headings that differ from another only in the end that they name.

    A matrix may have a column for New York, but has none for Previous York.
    """
    marks = END_WORDS.values()
    stems = {
        name: tuple(
            word for word in fold(name).split() if not any(m.fullmatch(word) for m in marks)
        )
        for name in names
        if end_of(name)
    }
    of_origins = {stem for name, stem in stems.items() if end_of(name) == "origin"}
    of_destinations = {stem for name, stem in stems.items() if end_of(name) == "destination"}
    return [name for name, stem in stems.items() if stem in of_origins & of_destinations]


@lru_cache(maxsize=2**16)
def measure_of(name: str) -> str | None:
    return _matching(MEASURES, name)


def area_level(name: str) -> int:
    """0 for the finest kind of area. A name that gives no kind counts as a municipality's."""
    for level, pattern in enumerate(AREA_LEVELS.values()):
        if re.search(rf"\b({pattern.pattern})\b", fold(name)):
            return level
    return list(AREA_LEVELS).index("municipality")
