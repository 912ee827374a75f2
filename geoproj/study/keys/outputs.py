"""What a run publishes."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from geoproj.constants.paths import FEWEST_PATHS, MOST_PATHS
from geoproj.demography.conditions import Condition
from geoproj.errors import StudyError, listing
from geoproj.messages import ENGLISH, Message, in_language, languages
from geoproj.study.sections import Section, Text, are_bounds, as_list


def _conditions(value: Any) -> tuple[str, ...]:
    """Each condition once, in its usual spelling."""
    try:
        return tuple(dict.fromkeys(str(Condition.of(item)) for item in as_list(value)))
    except StudyError as error:
        raise ValueError(
            Message(
                "'thresholds' cannot be used. {error}",
                error=in_language(error, ENGLISH).rstrip("."),
            )
        ) from None


def _known_language(lang: str) -> str:
    if lang not in languages():
        raise ValueError(
            Message(
                "'lang' is {lang!r}. Choose from: {known}", lang=lang, known=listing(languages())
            )
        )
    return lang


class OutputKeys(Section):
    """The results' detail, format, language and labels."""

    title: Text | None = None
    simulated: bool = False
    credit: Text | None = None
    interval: Annotated[float, Field(ge=0, lt=1)] = 0.8
    paths: Annotated[int, Field(ge=FEWEST_PATHS, le=MOST_PATHS)] = FEWEST_PATHS
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0
    parent_uncertainty: bool = False
    thresholds: Annotated[tuple[str, ...], BeforeValidator(_conditions)] = ()
    format: Literal["csv", "parquet", "xlsx"] = "csv"
    bom: bool = False
    layout: Literal["long", "publication"] = "long"
    ages: Literal[1, 5] = 1
    age_groups: tuple[Annotated[int, Field(ge=0)], ...] = ()
    events: bool = False
    round: bool = False
    report: bool = True
    lang: Annotated[str, AfterValidator(_known_language)] = ENGLISH

    @model_validator(mode="after")
    def _age_groups_rise(self) -> Self:
        if self.age_groups and not are_bounds(self.age_groups):
            raise ValueError(
                Message("age_groups are lower bounds that start at 0 and rise, as [0, 16, 65]")
            )
        return self
