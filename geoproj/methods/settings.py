"""The choices that a user can make in a municipal projection."""

from dataclasses import dataclass

BASE_YEARS = 10


@dataclass(frozen=True)
class Variant:
    """Multiples of fertility and mortality, and net migrants added per 1,000 people a year."""

    fertility: float = 1.0
    mortality: float = 1.0
    migration: float = 0.0


@dataclass(frozen=True)
class Plan:
    """What a planner knows of one area: `people` who move in each year, a cap, an institution."""

    code: str
    people: tuple[tuple[int, float], ...] = ()
    cap: float | None = None
    institutional: float = 0.0
    ages: tuple[int, int] = (0, 200)


@dataclass(frozen=True)
class Settings:
    """None leaves a choice to the data. `exclude_years` are those in which a step starts."""

    to: int
    method: str = "spatial"
    base_from: int | None = None
    exclude_years: tuple[int, ...] = ()
    model: str = "sem"
    formula: str | None = None
    dependence: float | None = None
    damping: float | None = None
    mortality_decline: float | None = None
    variant: Variant = Variant()
    plans: tuple[Plan, ...] = ()
    events: bool = False

    def first_base_year(self, jump_off: int) -> int:
        return jump_off - BASE_YEARS if self.base_from is None else self.base_from
