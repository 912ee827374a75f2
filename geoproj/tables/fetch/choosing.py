"""Match what `--select` names with the variables and values that a server lists."""

from fnmatch import fnmatchcase

from geoproj.errors import suggestion
from geoproj.messages import Message
from geoproj.tables.fetch.request import Failure, quoted


def chosen_variable(name: str, labels: dict[str, str]) -> str:
    """Return the code of the variable that has this code, or else this label."""
    names = {code: [code, label] for code, label in labels.items()}
    found = _matching(name, names)
    if len(found) != 1:
        hint = _hint(name, names)
        raise Failure(
            Message(
                "--select: the table has no one variable named '{name}'. {hint}",
                name=name,
                hint=hint,
            )
        )
    return found[0]


def chosen_codes(variable: str, wanted: list[str], names: dict[str, list[str]]) -> list[str]:
    """Return the keys of the values wanted, in the table's order. `names` has a code, then a label.

    A text is a code, a label, a pattern with `*` or `?`, or several of these between commas.

    >>> names = {"15": ["15", "Coruña, A"], "27": ["27", "Lugo"], "32": ["32", "Ourense"]}
    >>> chosen_codes("province", ["3*,lugo", "Coruña, A"], names)
    ['15', '27', '32']
    """
    chosen = set()
    for text in wanted:
        for piece in [text] if _matching(text, names) else text.split(","):
            if not (found := _matching(piece.strip(), names)):
                hint = _hint(piece, names)
                raise Failure(
                    Message(
                        "--select: '{variable}' has no value '{piece}'. {hint}",
                        variable=variable,
                        piece=piece,
                        hint=hint,
                    )
                )
            chosen.update(found)
    return [key for key in names if key in chosen]


def _matching(text: str, names: dict[str, list[str]]) -> list[str]:
    """An exact code comes first, since one value's label may be another's code."""
    if not text:
        return []
    folded = text.casefold()
    pattern = folded.replace("[", "[[]")
    return (
        [key for key, (code, _) in names.items() if code == text]
        or [key for key, both in names.items() if folded in (name.casefold() for name in both)]
        or [key for key, (code, _) in names.items() if fnmatchcase(code.casefold(), pattern)]
        or [key for key, (_, label) in names.items() if fnmatchcase(label.casefold(), pattern)]
    )


def _hint(text: str, names: dict[str, list[str]]) -> str:
    known = dict.fromkeys(quoted(name)[1:-1] for both in names.values() for name in both if name)
    return suggestion(text, known)
