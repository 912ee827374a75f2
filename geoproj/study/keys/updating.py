"""The options of `estimate` and `revise`."""

import datetime
from typing import Annotated, Literal

from pydantic import Field

from geoproj.study.sections import (
    Files,
    Section,
    Year,
)


class EstimateSection(Section):
    """What `estimate` takes besides the counts, births and deaths."""

    date: datetime.date | None = None
    children: Annotated[int, Field(ge=0, le=15)] = 0
    children_by: Literal["all", "area"] = "all"
    migration: Files = ()
    register_: Files = Field(default=(), alias="register")


class ReviseSection(Section):
    """How `revise` re-anchors the hypotheses."""

    keep: Literal["target", "change"] = "target"
    converge: Year | None = None
    migration: Files = ()


class UpdatingKeys(Section):
    """A section for each of the two jobs."""

    estimate: EstimateSection = EstimateSection()
    revise: ReviseSection = ReviseSection()
