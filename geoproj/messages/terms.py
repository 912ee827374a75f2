"""The program's own names for things, as words that a message can translate.

In English each is the name itself. A name that is not listed, such as a user's, stays as it is.
"""

from collections.abc import Mapping

from geoproj.messages.message import Message, joined

_DIMENSIONS = (
    Message("code"),
    Message("origin"),
    Message("destination"),
    Message("group"),
    Message("parent"),
    Message("year"),
    Message("sex"),
    Message("age"),
    Message("male"),
    Message("female"),
)
_SUBJECTS = (
    Message("population"),
    Message("totals"),
    Message("births"),
    Message("deaths"),
    Message("fertility"),
    Message("mortality"),
    Message("moves"),
    Message("flow"),
    Message("flows"),
    Message("migration"),
    Message("net migration"),
    Message("immigration"),
    Message("emigration"),
    Message("covariates"),
    Message("changes"),
    Message("value"),
)
# The article depends on the noun in other languages, so the two are translated together.
_WITH_ARTICLE = (
    Message("the area"),
    Message("the area's code"),
    Message("the area's name"),
    Message("the code"),
    Message("the name"),
    Message("the origin"),
    Message("the destination"),
    Message("the group"),
    Message("the parent"),
    Message("the year"),
    Message("the year of birth"),
    Message("the cohort"),
    Message("the sex"),
    Message("the age"),
    Message("the value"),
)
_KNOWN: dict[str, str] = {str(word): word for word in (*_DIMENSIONS, *_SUBJECTS, *_WITH_ARTICLE)}


def term(name: object) -> str:
    """A dimension, a sex, or what a table holds.

    >>> from geoproj.messages import translated
    >>> translated(term("age"), "es"), translated(term("Tätort"), "es")
    ('edad', 'Tätort')
    """
    return name if isinstance(name, Message) else _KNOWN.get(str(name), str(name))


def the(role: str) -> str:
    """What a column holds, with its article.

    >>> from geoproj.messages import translated
    >>> print(the("age"), "|", translated(the("age"), "es"))
    the age | la edad
    """
    return _KNOWN.get(f"the {role}") or Message("the {role}", role=role)


def cell_named(labels: Mapping[str, object]) -> str:
    """A cell of a table, by its label in each dimension.

    >>> from geoproj.messages import translated
    >>> translated(cell_named({"year": 2020, "sex": "male"}), "es")
    'año 2020, sexo hombres'
    """
    named = [
        joined(" ", [term(dimension), term(label) if dimension == "sex" else label])
        for dimension, label in labels.items()
    ]
    return joined(", ", named)
