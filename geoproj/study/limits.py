"""The sizes past which a study is refused, before any of its tables is read."""

from collections.abc import Mapping
from typing import Any

from geoproj.errors import StudyError
from geoproj.messages import Message

MOST_YEARS = 200
MOST_STUDY_BYTES = 20 * 2**20
MOST_LEVELS_ABOVE = 10
# Sections and lists within one another, the levels above among them.
MOST_NESTING = 40
# The entries under a key, and under any key that is not named here.
MOST_ENTRIES = {"scenarios": 1_000, "derived": 200, "thresholds": 1_000}
MOST_OTHER_ENTRIES = 100_000
MOST_GROUPS = 300


def require_modest(settings: Any, heading: str) -> None:
    """Refuse settings that are too deep or too long to validate. `heading` names their source."""
    pending: list[tuple[tuple[str, ...], Any]] = [((), settings)]
    while pending:
        keys, value = pending.pop()
        if keys.count("above") > MOST_LEVELS_ABOVE:
            raise StudyError(
                heading
                + Message(
                    "[above] is nested more deeply than the limit of {limit} levels. Keep one for "
                    "each level of the territory.",
                    limit=MOST_LEVELS_ABOVE,
                )
            )
        if len(keys) > MOST_NESTING:
            raise StudyError(
                heading
                + Message(
                    "'{key}' is nested more deeply than the limit of {limit} levels. Check its "
                    "brackets and dots.",
                    key=keys[0],
                    limit=MOST_NESTING,
                )
            )
        if isinstance(value, Mapping | list | tuple | set | range):
            _require_few(value, keys, heading)
        if isinstance(value, Mapping):
            pending += [((*keys, str(key).strip().lower()), item) for key, item in value.items()]
        elif isinstance(value, list | tuple):
            pending += [((*keys, str(place)), item) for place, item in enumerate(value, 1)]
        elif getattr(value, "ndim", None) == 1:
            _require_few(value, keys, heading)


def _require_few(entries: Any, keys: tuple[str, ...], heading: str) -> None:
    own_key = ".".join(key for key in keys if key != "above")
    limit = MOST_ENTRIES.get(own_key, MOST_OTHER_ENTRIES)
    # A range may be too long even to be counted.
    if len(entries[: limit + 1] if isinstance(entries, range) else entries) > limit:
        raise StudyError(
            heading
            + Message(
                "'{key}' has more than the limit of {limit:,} entries. Give fewer, or divide "
                "them among several studies.",
                key=".".join(keys),
                limit=limit,
            )
        )
