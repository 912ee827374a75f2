"""What maps need to know of the standard indicators."""

from geoproj.errors import StudyError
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
            f"No area has a figure of '{indicator}'. It needs a projection by sex, and "
            f"{FEWEST_WOMEN} women aged 15 to 49 in the area. Give the population by sex, or "
            "aggregate the areas into larger zones."
        )
    if indicator in MEASURES:
        raise StudyError(
            f"No area has a figure of '{indicator}'. It needs deaths apart from migration, ages to "
            f"{LOWEST_OPEN_AGE_FOR_LIFE_TABLE} or more, {FEWEST_FOR_LIFE_TABLE:,} people in the "
            "area, and the sexes if it is of men or of women. Give a life table with --mortality, "
            "or aggregate the areas into larger zones."
        )
    if indicator == "sex_ratio":
        raise StudyError("No area has a figure of 'sex_ratio'. Give the population by sex.")
