"""A derived figure names columns, so it cannot take a name that a result already uses."""

import re
from collections.abc import Collection, Sequence

from geoproj.errors import StudyError
from geoproj.messages import Message
from geoproj.methods.record import COMPONENTS, GROSS
from geoproj.present.findings import ALIASES, KEYS, MODEL_RATES
from geoproj.present.words import Words
from geoproj.result.derived.record import DWELLINGS, HOUSEHOLD_POPULATION, HOUSEHOLD_SIZE, Figure
from geoproj.result.storage.tables import TEXT, WHOLE
from geoproj.result.zoning.record import ESTIMATED

_OF_TABLES = (*TEXT, *WHOLE, "path", ESTIMATED)
_OF_LAYERS = ("fid", "ogc_fid", "geom", "geometry", "date", "start_population", "simulated")
_OF_CHARTS = ("pyramid", "moran", "neighbours", "flows")
_OF_HOUSEHOLDS = (HOUSEHOLD_POPULATION, HOUSEHOLD_SIZE, DWELLINGS, "illustrative")
_AGE_GROUP_OR_LIMIT = re.compile(r"(age|share)_\d+_(\d+|plus)|(.*_)?(lower|upper)")


def require_free_name(name: str) -> None:
    """Refuse a name before any work is done."""
    taken = {
        *(*KEYS, *ALIASES, *MODEL_RATES, *COMPONENTS, *GROSS[0], *GROSS[1]),
        *(*_OF_TABLES, *_OF_LAYERS, *_OF_CHARTS, *_OF_HOUSEHOLDS),
        *Words("en").section("indicators"),
    }
    if name in taken or _AGE_GROUP_OR_LIMIT.fullmatch(name):
        raise _taken(name)


def require_new_columns(figures: Sequence[Figure], columns: Collection[str]) -> None:
    """Refuse a figure that would overwrite one of the columns that were in fact made."""
    for figure in figures:
        if any(name in columns for name in figure.columns):
            raise _taken(figure.name)


def _taken(name: str) -> StudyError:
    return StudyError(
        Message(
            "[derived.{name}]: the results already use the name '{name}', or keep it for an age "
            "group or a limit. Choose another name, and give the label as 'title'.",
            name=name,
        )
    )
