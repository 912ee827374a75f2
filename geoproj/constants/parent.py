"""The constants of a parent's own forecast."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ParentConstants:
    """Rates are per person a year."""

    # The net migration to which a territory tends, unless it has steadily drawn less.
    usual_migration: float = 0.0038
    # The share of a small gap from the long run that is left a year later.
    persistence: float = 0.947
    # The gap from the long run at which a boom or a slump fades twice as fast.
    boom: float = 0.0027
    # The most that the last year is believed to differ from the median of the last three.
    largest_turn: float = 0.0074
    # The share of the gap to the whole territory's latest rate that one of its parents closes.
    borrowing: float = 0.15
    # The yearly fall of death rates, where no table gives their past.
    mortality_decline: float = 0.0167
