"""The targets of a study, and the line that leads to them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from geoproj.demography.trends import Targets, through


@dataclass(frozen=True)
class ParentTargets:
    """Each is by the year during which it holds. Life expectancy is that of men, then of women."""

    total_fertility: Targets = field(default_factory=dict)
    mean_age: Targets = field(default_factory=dict)
    life_expectancy: Mapping[int, Sequence[float]] = field(default_factory=dict)
    net_migration: Targets = field(default_factory=dict)
    immigration: Targets = field(default_factory=dict)
    emigration: Targets = field(default_factory=dict)

    @property
    def years(self) -> list[int]:
        """Those for which anything is stated."""
        return sorted({year for stated in vars(self).values() for year in stated})

    @property
    def has_migration(self) -> bool:
        return bool(self.net_migration or self.immigration or self.emigration)


def line_to(targets: Targets, level: float, years: np.ndarray) -> np.ndarray:
    """Go straight from the first year's own `level` through each target, and hold the last.

    >>> line_to({2026: 1.4}, 1.2, np.arange(2024, 2028)).round(2).tolist()
    [1.2, 1.3, 1.4, 1.4]
    """
    return through({int(years[0]): level, **targets}, years)
