"""What one parent's hypotheses rest on: its areas' counts, and the user's tables and targets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from geoproj.demography.ages import ratio
from geoproj.demography.schedules import RogersCastro
from geoproj.demography.trends import Targets
from geoproj.errors import StudyError
from geoproj.notes import Notes
from geoproj.territory.panels import Axes, Pairs, Panel


@dataclass(frozen=True)
class Setting:
    """`counts` is (year, group, area, sex, age), up to the jump-off. `usable` is (step, area).

    `years` are those in which a projected step starts. `group_width` is that of the table's ages.
    """

    axes: Axes
    counts: np.ndarray
    usable: np.ndarray
    years: np.ndarray
    notes: Notes
    lexis: float = 0.5
    group_width: int = 1

    @property
    def start(self) -> np.ndarray:
        return self.counts[-1]

    @property
    def past_years(self) -> np.ndarray:
        return np.arange(self.years[0] - len(self.usable), self.years[0])

    def exposure(self, years: np.ndarray) -> np.ndarray:
        """The mean population by age in each of these years, or in the nearest one counted."""
        first = years - (self.years[0] - len(self.usable))
        return self.counts[np.clip([first, first + 1], 0, len(self.usable))].mean(axis=0) + 1e-9

    def pooled(self, panel: Panel, *, women: bool = False) -> np.ndarray:
        """(year, sex, age): the rates of all groups and areas together."""
        people = self.exposure(panel.years)
        people = (
            people[..., -1:, :]
            if women
            else people.sum(axis=3, keepdims=True)
            if panel.values.shape[3] == 1
            else people
        )
        people = people[..., np.minimum(np.arange(panel.values.shape[-1]), self.axes.top)]
        return ratio((panel.values * people).sum(axis=(1, 2)), people.sum(axis=(1, 2)))

    def movers(self, calendar: RogersCastro, what: str, known: bool = False) -> np.ndarray:
        """The jump-off's people, weighted by how much each age moves."""
        if not known:
            self.notes.add(
                "assumed",
                f"No age pattern was given for {what}, so a Rogers-Castro schedule stands in.",
            )
        return self.start * calendar(np.arange(self.axes.top + 1) + 0.5)

    def held(self, values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values, (len(self.years), *values.shape))


def require_later(name: str, targets: Mapping[int, object], panel: Panel) -> None:
    if early := [year for year in targets if year <= panel.years[-1]]:
        raise StudyError(
            f"The target of {name} for {min(early)} cannot be met: {panel.source} already gives "
            f"the years up to {panel.years[-1]}. Choose a later year, or cut the table with "
            "'until'."
        )


@dataclass(frozen=True)
class FertilityEvidence:
    rates: Panel | None = None
    index: Panel | None = None
    births: Panel | None = None
    total: Targets = field(default_factory=dict)
    mean_age: Targets = field(default_factory=dict)
    areas: str | None = None


@dataclass(frozen=True)
class MortalityEvidence:
    rates: Panel | None = None
    model_table: Panel | None = None
    deaths: Panel | None = None
    life_expectancy: Mapping[int, Sequence[float]] = field(default_factory=dict)
    areas: str | None = None
    decline: float | None = None


@dataclass(frozen=True)
class MigrationEvidence:
    """`index` is the sum of the rates over ages. `appeal` is the socio-economic (area, age)."""

    counts: Panel | None = None
    rates: Panel | None = None
    index: Panel | None = None
    shares: Panel | None = None
    total: Targets = field(default_factory=dict)
    calendar: RogersCastro = field(default_factory=RogersCastro)
    years: int = 5
    appeal: np.ndarray | None = None

    @property
    def stated(self) -> bool:
        return bool(self.counts or self.rates or self.index or self.total)


@dataclass(frozen=True)
class MoveEvidence:
    """`margins` are each area's observed departures and arrivals, where the pairs are not known."""

    counts: Pairs | None = None
    rates: Pairs | None = None
    shares: Pairs | None = None
    index: Panel | None = None
    margins: tuple[Panel, Panel] | None = None
    calendar: RogersCastro = field(default_factory=RogersCastro)


@dataclass(frozen=True)
class Evidence:
    """`transitions` and `newborn` are keyed by the positions of two groups."""

    fertility: FertilityEvidence = field(default_factory=FertilityEvidence)
    mortality: MortalityEvidence = field(default_factory=MortalityEvidence)
    immigration: Sequence[MigrationEvidence] = ()
    emigration: MigrationEvidence = field(default_factory=MigrationEvidence)
    net_migration: MigrationEvidence = field(default_factory=MigrationEvidence)
    moves: MoveEvidence = field(default_factory=MoveEvidence)
    transitions: Mapping[tuple[int, int], Panel] = field(default_factory=dict)
    newborn: Mapping[tuple[int, int], Panel] = field(default_factory=dict)
    boys: float | None = None
    on_start: bool = False
    follow_growth: bool = False
