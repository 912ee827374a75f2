"""Which areas are projected, and what they add up to."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from geoproj.study.sections import ColumnOrLookup, Files, Lookup, Section, Text, as_list


class AreaKeys(Section):
    """The choice of areas, and their unions."""

    only: Annotated[tuple[Text, ...], BeforeValidator(as_list)] = ()
    groupings: Lookup = None
    total: Text | None = None
    rest: Text | None = None


class ParentKeys(Section):
    """The parents, and what is known of their future."""

    parent: Files = ()
    parent_by: ColumnOrLookup = None
    within: Text | None = None
    fertility: Files = ()
    mortality: Files = ()
    mortality_decline: Annotated[float, Field(ge=-0.05, le=0.1)] | None = None
