"""What the heading of a column means, in any language of the vocabulary."""

import re

from geoproj.tables.vocabulary import fold as fold
from geoproj.tables.vocabulary import phrases as phrases
from geoproj.tables.vocabulary import says as says


def _patterns(**patterns: str) -> dict[str, re.Pattern[str]]:
    return {name: re.compile(pattern) for name, pattern in patterns.items()}


# From the finest kind of area to the widest.
AREA_LEVELS = _patterns(
    section=r"seccion(es)?|cusec",
    district=r"distritos?|districts?|districtes?|barrios?",
    municipality=r"municipi(os?|s)?|municipalit(y|ies)|c?mun|muni|codmun|concellos?|udalerria"
    r"|kommune|communes?|towns?|lau",
    area=r"areas?|zonas?|zones?|geo|ref area|ambitos?( territorial(es)?)?|territorios?|territory"
    r"|comarcas?|islas?|count(y|ies)|lugar de residencia",
    province=r"provincias?|provinces?|c?pro|prov|codprov",
    region=r"regions?|regiones|comunidad(es)?( y ciudades)?( autonomas?)?|ccaa|codauto",
    nation=r"total nacional|nacional|totales territoriales|country|pais",
)
_AREA = "|".join(pattern.pattern for pattern in AREA_LEVELS.values())
_OF = r"( (de|del|de la|of|the))?"
_CODE = r"(codes?|codigos?|codi|cod|cd|id|clave|key|ine|natcode|geocode|geoid|codigoine|codine)"
_NAME = r"(names?|nombres?|nom|literal|denominacion|label|navn|nameunit)"

ROLES = _patterns(
    origin=r"((provincia|municipio|zona|area|code|codigo)( de)? )?(origin|origen|procedencia|from)"
    r"( code)?",
    destination=r"((provincia|municipio|zona|area|code|codigo)( de)? )?(destination|destino|to)"
    r"( code)?",
    code=rf"{_CODE}( {_CODE})?({_OF} ({_AREA}|municipal))?( ine)?|({_AREA}|municipal) {_CODE}",
    name=rf"{_NAME}({_OF} ({_AREA}))?|({_AREA}) {_NAME}",
    area=rf"({_AREA})( (de residencia|of residence))?",
    cohort=r"(mother )?cohort|cohorte|generacion( de la madre)?|ano de nacimiento|year of birth"
    r"|birth year",
    year=r"years?|anos?|anyo|anio|any|periodo?s?|time( period)?|fecha( de referencia)?|date|aar"
    r"|ejercicio|reference date|urtea",
    sex=r"sex|sexo|sexe|gender|genero|kjonn|sexua",
    age=r"(\w+ )?((grupos?|tramos?|grups?) (\w+ )?(de |d )?)(edad(es)?|edat)( .*)?"
    r"|(ages?|edad(es)?|edat|alder|idade|agegroup)( (?!media|mediana|mean|median).*)?"
    r"|valores simples de edad|semiintervalos de edad",
)

MEASURES = _patterns(
    population=r"(total )?(population|poblacion?|poblacio|pop|pob|habitantes|inhabitants|personas"
    r"|persons|people|residentes|residents|efectivos)( (total|residente|count|personas|persons))?",
    births=r"(live )?births|nacimientos|nacidos( vivos)?( .*)?",
    deaths=r"deaths|defunciones|fallecidos( .*)?|muertes",
    immigration=r"immigration|immigrants|inmigracion(es)?|inmigrantes|arrivals|altas|entradas",
    emigration=r"emigration|emigrants|emigracion(es)?|emigrantes|departures|bajas|salidas",
    net_migration=r"net migration|migration|saldo migratorio|migracion neta",
    fertility_rate=r"fertility( rates?)?|(tasas? (especificas? )?de )?fecundidad|asfr|fx",
    mx=r"mx|mortality( rates?)?|death rates?|(tasas? de )?mortalidad",
    qx=r"qx|riesgo de muerte|probabilidad de (muerte|morir)|probability of (death|dying)",
    flow=r"flows?|flujos?|migrants|migrantes|moves|migraciones|movimientos",
)
# Words that mark a heading as one end of a move, as in `prev_region` or `Comunidad de destino`.
END_WORDS = _patterns(
    origin=r"origins?|orig|origen|procedencia|from|prev|previous|prior|former|old|anterior",
    destination=r"destinations?|dest|destino|to|new|next|current|nuev[oa]|actual",
)
GENERIC_VALUE = re.compile(
    r"(obs )?values?|valor(es)?|total|count|n|numero|cantidad|dato|rate|tasa"
)
# Dimensions whose categories are alternatives, which must never be added up.
ALTERNATIVES = re.compile(
    r".*\b(concept\w*|indic\w*|units?|unidad(es)?|scenarios?|escenarios?|variant\w*|variables?"
    r"|measures?|medidas?|contents?|tipo de dato|funciones|fenomeno|projection|hipotesis)\b.*"
)
ATTRIBUTES = re.compile(
    r"obs (flag|status)|conf status|flags?|notes?|notas?|comments?|observaciones"
)
NOTE_START = re.compile(r"(notas?|notes?|fuentes?|sources?|font|copyright|elaboracion)\b.*")

_TOTAL = re.compile(
    r"(sub)?total(es|s)?( .*)?|.* total|tot|t|all( .*)?|tod[oa]s( .*)?|amb[oa]s( .*)?|ambdos sexes"
    r"|both( .*)?|suma|sum|nacional|i alt|guztira"
)


def is_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(fold(label)))


def _matching(patterns: dict[str, re.Pattern[str]], name: str) -> str | None:
    forms = (fold(name), fold(re.sub(r"[(\[].*[)\]]", "", name[:200])))
    for form in forms:
        for key, pattern in patterns.items():
            if len(form) <= 200 and pattern.fullmatch(form):
                return key
    return None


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


def measure_of(name: str) -> str | None:
    return _matching(MEASURES, name)


def area_level(name: str) -> int:
    """0 for the finest kind of area. A name that gives no kind counts as a municipality's."""
    for level, pattern in enumerate(AREA_LEVELS.values()):
        if re.search(rf"\b({pattern.pattern})\b", fold(name)):
            return level
    return list(AREA_LEVELS).index("municipality")
