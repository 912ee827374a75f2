"""What the user expects that the past does not show: plans and scenarios."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from geoproj.messages import Message
from geoproj.study.hypotheses import Hypotheses
from geoproj.study.sections import Damping, Files, Positive, Section, Text, Years


class PlanSection(Section):
    """`dwellings` are spread evenly over `years`."""

    code: Text
    dwellings: Positive | None = None
    years: Years = ()
    persons_per_dwelling: Annotated[float, Field(gt=0, le=15)] = 2.5
    cap: Positive | None = None
    institutional: Positive | None = None
    ages: tuple[Annotated[int, Field(ge=0)], int] = (0, 200)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.dwellings is None and self.cap is None and self.institutional is None:
            raise ValueError(
                Message("a plan needs dwellings, a cap or an institutional population")
            )
        if (self.dwellings is None) != (not self.years):
            raise ValueError(
                Message("dwellings and the years in which they are first lived in go together")
            )
        return self


class Scenario(Section):
    """`fertility` and `mortality` multiply the rates. `migration` adds so many per 1,000 a year.

    `hypotheses` override the study's key by key, and `parent` takes the place of its parent.
    """

    fertility: Annotated[float, Field(ge=0, le=5)] = 1.0
    mortality: Annotated[float, Field(gt=0, le=5)] = 1.0
    migration: Annotated[float, Field(ge=-100, le=100)] = 0.0
    damping: Damping | None = None
    plans: tuple[PlanSection, ...] = ()
    hypotheses: Hypotheses = Hypotheses()
    parent: Files = ()


class ScenarioKeys(Section):
    """The plans of every projection, and the scenarios beside the baseline."""

    plans: tuple[PlanSection, ...] = ()
    scenarios: dict[str, Scenario] = {}

    @model_validator(mode="after")
    def _baseline_is_free(self) -> Self:
        if "baseline" in self.scenarios:
            raise ValueError(
                Message("'baseline' names the study itself; give that scenario another name")
            )
        return self
