"""What the checks share: how far is too far, and how the user overrules a refusal."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.notes import Notes

# Standard deviations of a Poisson count. Thousands of cells are tested, so chance needs room.
BEYOND_CHANCE = 6.0


@dataclass(frozen=True)
class Judge:
    """`trusted` names the tables, and the checks, whose refusals the user overrules."""

    trusted: Collection[str]
    notes: Notes

    def refuse(self, table: str, finding: str, cure: str, check: str | None = None) -> None:
        """Raise an error, or only note the finding if that table or check is trusted."""
        name = check or table
        if table in self.trusted or name in self.trusted:
            self.notes.add(
                "trusted",
                Message("{finding} It was used as it is, as 'trust' asks.", finding=finding),
            )
            return
        raise InputError(
            Message(
                '{finding} {cure} If the table is right, give --trust {name} (trust = ["{name}"] '
                "in a study).",
                finding=finding,
                cure=cure,
                name=name,
            )
        )


def far_apart(
    one: np.ndarray | float, other: np.ndarray | float, factor: np.ndarray | float
) -> np.ndarray:
    """Whether two counts differ by more than this factor, and by more than chance."""
    larger, smaller = np.maximum(one, other), np.minimum(one, other)
    chance = BEYOND_CHANCE * np.sqrt(np.abs(larger + smaller))
    return np.asarray((larger > factor * smaller) & (larger - smaller > chance))
