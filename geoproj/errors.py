"""The exceptions that bad input raises, and the wording that they share."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from functools import wraps
from typing import ParamSpec, TypeVar

from geoproj.messages import ENGLISH, Message, joined, translated
from geoproj.messages.stated import stated_language

__all__ = ["GeoprojError", "InputError", "ModelError", "OutputError", "Problems", "StudyError"]

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


class GeoprojError(Exception):
    """The base of every error that a user can mend. Its message says where, what and how.

    The command prints the message without a traceback, and exits with status 2. The message is in
    the `lang` of the call, the study or the result that raised it.

    Examples
    --------
    >>> import geoproj
    >>> try:
    ...     geoproj.spain("street")
    ... except geoproj.GeoprojError as error:
    ...     print(error)
    The bundled map has no level 'street'. Choose municipality or province.
    """

    _lang = ENGLISH

    def __str__(self) -> str:
        return translated(self.args[0], self._lang) if len(self.args) == 1 else super().__str__()


class InputError(GeoprojError):
    """A table or a map cannot be read, or does not hold what the job needs.

    Examples
    --------
    >>> import geoproj
    >>> geoproj.spain("street")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    geoproj.errors.InputError: The bundled map has no level 'street'. ...
    """


class StudyError(GeoprojError):
    """An option or a study file is wrong.

    Examples
    --------
    >>> import geoproj
    >>> geoproj.simulate(9, dependence=2)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    geoproj.errors.StudyError: A simulation needs a dependence between -1 and 1, ...
    """


class ModelError(GeoprojError):
    """A statistic or a model cannot be computed from these data.

    Examples
    --------
    >>> import geoproj
    >>> areas = geoproj.simulate(9).boundaries.assign(schools=1)
    >>> geoproj.fit("schools ~ 1", areas, geoproj.build_weights(areas))  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    geoproj.errors.ModelError: ...
    """


class OutputError(GeoprojError):
    """Results cannot be written or reopened.

    Examples
    --------
    >>> import geoproj
    >>> geoproj.load("nowhere")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    geoproj.errors.OutputError: nowhere holds no results: ...
    """


class Problems(InputError):
    """Several problems in the inputs, reported at once.

    Parameters
    ----------
    errors : sequence of GeoprojError
        The problems, in the order found.

    Attributes
    ----------
    errors : list of GeoprojError
        Each problem, with its own message.

    Examples
    --------
    >>> print(Problems([InputError("2019 is missing."), InputError("A count is negative.")]))
    2 problems in the inputs:
      - 2019 is missing.
      - A count is negative.
    """

    def __init__(self, errors: Sequence[GeoprojError]) -> None:
        self.errors = list(errors)
        heading = Message("{count} problems in the inputs:", count=len(errors))
        super().__init__(joined("\n  - ", [heading, *errors]))

    def __reduce__(self) -> tuple[type, tuple[list[GeoprojError]], dict[str, object]]:
        return type(self), (self.errors,), vars(self)


def errors_translated(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Word a function's errors in its `lang`, or in that of the study or result that it takes."""

    @wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        try:
            return function(*arguments, **keywords)
        except GeoprojError as error:
            lang = keywords.get("lang") or stated_language([*arguments, *keywords.values()])
            for each in (error, *getattr(error, "errors", ())):
                each._lang = str(lang or ENGLISH)
            raise

    return call


class ProblemList:
    """Gathers errors, so that one pass over the inputs reports them all."""

    def __init__(self) -> None:
        self.errors: list[GeoprojError] = []

    def add(self, error: GeoprojError) -> None:
        self.errors.extend(error.errors if isinstance(error, Problems) else [error])

    @contextmanager
    def gather(self) -> Iterator[None]:
        try:
            yield
        except GeoprojError as error:
            self.add(error)

    def raise_any(self) -> None:
        if len(self.errors) == 1:
            raise self.errors[0]
        if self.errors:
            raise Problems(self.errors)


def listing(items: Iterable[object], limit: int = 8) -> str:
    """The first few items, and a count of the rest.

    >>> listing(range(5), limit=3)
    '0, 1, 2 and 2 more'
    """
    everything = list(items)
    shown = joined(", ", everything[:limit])
    if len(everything) <= limit:
        return shown
    return Message("{shown} and {count} more", shown=shown, count=len(everything) - limit)


def counted(number: int, noun: str, plural: str) -> str:
    """Write a number with its noun, in the singular or the plural. Both must be literals.

    >>> counted(1, "area", "areas"), counted(1200, "area", "areas")
    ('1 area', '1,200 areas')
    """
    return Message.of({"text": noun, "plural": plural, "count": int(number)})


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists them all."""
    choices = [str(choice) for choice in known]
    by_lower = {choice.lower(): choice for choice in choices}
    if near := get_close_matches(str(word).lower(), by_lower, n=1):
        return Message("Did you mean '{nearest}'?", nearest=by_lower[near[0]])
    return Message("Choose from: {choices}.", choices=listing(choices, 30))
