"""What one parent's hypotheses rest on: its areas' counts, and the user's tables and targets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from geoproj.constants.parent import ParentConstants
from geoproj.demography.ages import ratio
from geoproj.demography.schedules import RogersCastro
from geoproj.demography.trends import Targets
from geoproj.errors import StudyError
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.territory.panels import Axes, Pairs, Panel

# People added to a cell, so that an empty one can still be divided by.
TRACE = 1e-9


@dataclass(frozen=True)
class Basis:
    """The population that hypotheses are made for, and the years that they cover.

    Attributes
    ----------
    axes
        The population's labels.
    counts
        People by (year, group, area, sex, age), up to the jump-off.
    usable
        Whether each past step of each area may be learnt from, by (step, area).
    years
        The years in which a projected step starts.
    notes
        Where assumptions are recorded.
    lexis
        The share of the events at each age that falls to the younger of its two cohorts.
    group_width
        The width of the age groups in which the population was given, in years.
    constants
        Those of the forecast that stands in where no hypothesis is stated.
    """

    axes: Axes
    counts: np.ndarray
    usable: np.ndarray
    years: np.ndarray
    notes: Notes
    lexis: float = 0.5
    group_width: int = 1
    constants: ParentConstants = field(default_factory=ParentConstants)

    @property
    def start(self) -> np.ndarray:
        """The population at the jump-off."""
        return self.counts[-1]

    @property
    def past_years(self) -> np.ndarray:
        """The years in which an observed step starts."""
        return np.arange(self.years[0] - len(self.usable), self.years[0])

    def exposure(self, years: np.ndarray) -> np.ndarray:
        """Return the mean population in each of these years, or in the nearest one counted."""
        steps = len(self.usable)
        first_counted = self.years[0] - steps
        at_start = self.counts[np.clip(years - first_counted, 0, steps)]
        at_end = self.counts[np.clip(years + 1 - first_counted, 0, steps)]
        return (at_start + at_end) / 2 + TRACE

    def pooled(self, panel: Panel, *, women: bool = False) -> np.ndarray:
        """Return the rates of all groups and areas together, by (year, sex, age)."""
        people = self.exposure(panel.years)
        has_sexes = panel.values.shape[3] > 1
        if women:
            people = people[..., -1:, :]
        elif not has_sexes:
            people = people.sum(axis=3, keepdims=True)
        # Rates above the population's open age are weighted by that age's people.
        ages = np.minimum(np.arange(panel.values.shape[-1]), self.axes.top)
        people = people[..., ages]
        events = panel.values * people
        return ratio(events.sum(axis=(1, 2)), people.sum(axis=(1, 2)))

    def movers(self, calendar: RogersCastro, what: str, known: bool = False) -> np.ndarray:
        """Weight the jump-off's people by how much each age moves.

        Unless the ages of the movers are `known`, a note says that they were assumed.
        """
        if not known:
            self.note_model_ages(what)
        return self.start * calendar(np.arange(self.axes.top + 1) + 0.5)

    def note_model_ages(self, what: str) -> None:
        """Record that this component takes its ages from a model schedule."""
        self.notes.add(
            "assumed",
            Message(
                "No age pattern was given for {what}, so a Rogers-Castro schedule stands in.",
                what=what,
            ),
        )

    def held(self, values: np.ndarray) -> np.ndarray:
        """Repeat one year's values for every projected year."""
        return np.broadcast_to(values, (len(self.years), *values.shape))


def require_later(name: str, targets: Mapping[int, object], panel: Panel) -> None:
    """Refuse a target for a year that the table already gives."""
    early = [year for year in targets if year <= panel.years[-1]]
    if early:
        raise StudyError(
            Message(
                "The target of {name} for {early} cannot be met: {source} already gives the years "
                "up to {last_year}. Choose a later year, or cut the table with 'until'.",
                name=name,
                early=min(early),
                source=panel.source,
                last_year=panel.years[-1],
            )
        )


@dataclass(frozen=True)
class FertilityEvidence:
    """What is known of fertility. `areas` names the rule that sets areas against the whole."""

    rates: Panel | None = None
    index: Panel | None = None
    births: Panel | None = None
    total: Targets = field(default_factory=dict)
    mean_age: Targets = field(default_factory=dict)
    areas: str | None = None


@dataclass(frozen=True)
class MortalityEvidence:
    """What is known of mortality. `decline` is the yearly fall of the rates, with no targets."""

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
