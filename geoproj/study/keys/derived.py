"""Figures that follow from the population by a table of rates: households, pupils, workers."""

import re
from numbers import Real
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ValidationInfo, model_validator

from geoproj.messages import Message
from geoproj.study.sections import File, Positive, Section, Text, file_of

HOUSEHOLDS = "households"
# The last age of a range that has no end, as in a plan's `ages`.
NO_LAST_AGE = 200


def _number_or_table(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, Real) or isinstance(value, bool):
        return file_of(value, info)
    if not 0 <= float(value) < float("inf"):
        raise ValueError(Message("{value} cannot be a rate; give a number from 0 up", value=value))
    return float(value)


def _age_range(value: Any) -> Any:
    """Read "3-15", "16+" or a single age as the first and the last age."""
    if not isinstance(value, str | int):
        return value
    match = re.fullmatch(r"\s*(\d+)\s*(?:(\+)|[-–]\s*(\d+))?\s*", str(value))
    if not match:
        raise ValueError(
            Message('{value!r} is no range of ages; write it as "3-15" or "16+"', value=value)
        )
    return int(match[1]), NO_LAST_AGE if match[2] else int(match[3] or match[1])


Rates = Annotated[Any, BeforeValidator(_number_or_table)]


class DerivedSection(Section):
    """One figure. `rates`, `institutional`, `vacant` and `second_homes` are numbers or tables."""

    rates: Rates
    column: Text | None = None
    per: Positive | None = None
    ages: Annotated[tuple[int, int], BeforeValidator(_age_range)] = (0, NO_LAST_AGE)
    observed: File = None
    title: Text | None = None
    illustrative: bool = False
    institutional: Rates = None
    households: bool | None = None
    vacant: Rates = None
    second_homes: Rates = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.rates is None:
            raise ValueError(Message("'rates' is missing; give a table or a number"))
        if not 0 <= self.ages[0] <= self.ages[1]:
            raise ValueError(
                Message("'ages' are the first and the last age, from 0 up, as in [3, 15]")
            )
        if self.column is not None and isinstance(self.rates, float):
            raise ValueError(Message("'column' names a column of a table, and 'rates' is a number"))
        return self


class DerivedKeys(Section):
    """The derived figures, by the name of their column."""

    derived: dict[str, DerivedSection] = {}

    @model_validator(mode="after")
    def _derived_agree(self) -> Self:
        of_households = [name for name, each in self.derived.items() if is_households(name, each)]
        if len(of_households) > 1:
            raise ValueError(
                Message(
                    "[derived.{first_of_household}] and [derived.{of_households}] both count "
                    "households; set households = false in one of them",
                    first_of_household=of_households[0],
                    of_households=of_households[1],
                )
            )
        for name, section in self.derived.items():
            if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name):
                raise ValueError(
                    Message(
                        "[derived.{name}] names a column, so write it with up to 40 small letters "
                        "from a to z, digits and _, starting with a letter; 'title' takes any "
                        "label",
                        name=name,
                    )
                )
            has_dwellings = section.vacant is not None or section.second_homes is not None
            if has_dwellings and name not in of_households:
                raise ValueError(
                    Message(
                        "'vacant' and 'second_homes' go with households; if [derived.{name}] "
                        "counts those, add households = true",
                        name=name,
                    )
                )
        return self


def is_households(name: str, section: DerivedSection) -> bool:
    """A section counts households if it says so, or is named so."""
    return name == HOUSEHOLDS if section.households is None else section.households
