"""What maps need to know of the standard indicators."""

from geoproj.errors import StudyError
from geoproj.messages import Message
from geoproj.methods.vitals import (
    FERTILITY,
    FEWEST_FOR_LIFE_TABLE,
    FEWEST_WOMEN,
    LOWEST_OPEN_AGE_FOR_LIFE_TABLE,
    MEASURES,
)

# These belong to the year that follows their date, as rates do.
OF_EVENTS = MEASURES
IN_YEARS = tuple(name for name in MEASURES if name != "total_fertility")


def require_figures(indicator: str) -> None:
    """Say why a standard indicator is empty in every area."""
    if indicator in FERTILITY:
        raise StudyError(
            Message(
                "No area has a figure of '{indicator}'. It needs a projection by sex, and "
                "{fewest_women} women aged 15 to 49 in the area. Give the population by sex, or "
                "aggregate the areas into larger zones.",
                indicator=indicator,
                fewest_women=FEWEST_WOMEN,
            )
        )
    if indicator in MEASURES:
        raise StudyError(
            Message(
                "No area has a figure of '{indicator}'. It needs deaths apart from migration, "
                "ages to {lowest_open_age_for_life_table} or more, {fewest_for_life_table:,} "
                "people in the area, and the sexes if it is of men or of women. Give a life table "
                "with --mortality, or aggregate the areas into larger zones.",
                indicator=indicator,
                lowest_open_age_for_life_table=LOWEST_OPEN_AGE_FOR_LIFE_TABLE,
                fewest_for_life_table=FEWEST_FOR_LIFE_TABLE,
            )
        )
    if indicator == "sex_ratio":
        raise StudyError(
            Message("No area has a figure of 'sex_ratio'. Give the population by sex.")
        )
