"""A derived figure: its rates, and the arithmetic that applies them to people."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geoproj.messages import Message
from geoproj.notes import Notes

# What the rows of a schedule stand for.
BY_AREA, BY_PARENT, FOR_ALL = "area", "parent", "all"
HOUSEHOLD_POPULATION = "household_population"
HOUSEHOLD_SIZE = "household_size"
DWELLINGS = "dwellings_needed"


@dataclass(frozen=True)
class Place:
    """Some areas of one parent, in some years."""

    parent: str
    codes: pd.Index
    years: np.ndarray


@dataclass(frozen=True)
class Schedule:
    """Values by (key, year, sex, single age). An axis along which they do not vary has length 1.

    The `keys` are codes of areas or of parents, as `level` says. An area with no row has zeros.
    """

    level: str
    keys: pd.Index
    years: np.ndarray
    values: np.ndarray

    @classmethod
    def constant(cls, value: float) -> "Schedule":
        return cls(FOR_ALL, pd.Index([FOR_ALL]), np.array([0]), np.full((1, 1, 1, 1), value))

    @classmethod
    def by_area(cls, codes: pd.Index, values: np.ndarray) -> "Schedule":
        """From values by (area, sex, age), which hold in every year."""
        return cls(BY_AREA, codes, np.array([0]), values[:, None])

    def at(self, place: Place) -> np.ndarray:
        """Values that broadcast to (area, year, sex, age).

        They follow a straight line between the years given, and stay level outside them.
        """
        wanted = {BY_AREA: place.codes, BY_PARENT: [place.parent], FOR_ALL: [FOR_ALL]}[self.level]
        rows = self.keys.get_indexer(wanted)
        values = self.values[rows] * (rows >= 0)[:, None, None, None]
        if len(self.years) == 1:
            return np.asarray(values)
        position = np.interp(place.years, self.years, np.arange(len(self.years)))
        before = values[:, np.floor(position).astype(int)]
        after = values[:, np.ceil(position).astype(int)]
        return np.asarray(before + (position % 1)[:, None, None] * (after - before))


@dataclass(frozen=True)
class Figure:
    """One `[derived.NAME]`, ready to apply.

    Its `terms` are the `rates` and, where they were given: the `institutional` share of the
    people, the `residents` of the plans' institutions, each area's `factor` from its observed
    count, and the shares of dwellings that are `vacant` and `second_homes`.
    """

    name: str
    title: str | None
    illustrative: bool
    is_households: bool
    terms: Mapping[str, Schedule]

    @property
    def varying(self) -> list[str]:
        """The columns that have an interval."""
        has_dwellings = "vacant" in self.terms or "second_homes" in self.terms
        return [self.name, DWELLINGS] if has_dwellings else [self.name]

    @property
    def counts(self) -> list[str]:
        """The columns that add up over areas."""
        return self.varying + [HOUSEHOLD_POPULATION] * self.is_households

    @property
    def columns(self) -> list[str]:
        """All its columns, in the tables' order."""
        limited = [name + limit for name in self.varying for limit in ("", "_lower", "_upper")]
        of_households = [HOUSEHOLD_POPULATION, HOUSEHOLD_SIZE] if self.is_households else []
        return limited[:3] + of_households + limited[3:]

    def _term(self, name: str, place: Place, default: float = 0.0) -> np.ndarray:
        return self.terms.get(name, Schedule.constant(default)).at(place)

    def outside_institutions(self, people: np.ndarray, place: Place) -> np.ndarray:
        """The share and the plans may describe the same residents, so the larger one counts."""
        by_share = people * self._term("institutional", place)
        by_plans = np.minimum(self._term("residents", place), people)
        return np.asarray(people - np.maximum(by_share, by_plans))

    def weights(self, place: Place) -> np.ndarray:
        """What one more person adds, before the area's own `scales`."""
        return np.asarray(self._term("rates", place) * (1 - self._term("institutional", place)))

    def scales(self, place: Place) -> dict[str, np.ndarray]:
        """What multiplies the sum of rates times people, by (area, year), in each column."""
        shape = (len(place.codes), len(place.years))
        factor = self._term("factor", place, 1.0)
        lived_in = 1 - self._term("vacant", place) - self._term("second_homes", place)
        scales = {self.name: factor, DWELLINGS: factor / lived_in}
        return {name: np.broadcast_to(scales[name][..., 0, 0], shape) for name in self.varying}

    def applied(self, people: np.ndarray, place: Place) -> dict[str, np.ndarray]:
        """Its `counts` by (area, year), from the people by (area, year, sex, single age)."""
        people = self.outside_institutions(people, place)
        expected = (self._term("rates", place) * people).sum(axis=(2, 3))
        found = {name: scale * expected for name, scale in self.scales(place).items()}
        if self.is_households:
            found[HOUSEHOLD_POPULATION] = people.sum(axis=(2, 3))
        return found

    def note_if_illustrative(self, notes: Notes) -> None:
        if self.illustrative:
            notes.add(
                "illustrative",
                Message(
                    "The rates of [derived.{name}] are illustrative, and so are its figures. Do "
                    "not plan on them.",
                    name=self.name,
                ),
            )

    def described(self) -> dict[str, Any]:
        """Its entry in the diagnostics."""
        return {
            "title": self.title or self.name.replace("_", " ").capitalize(),
            "has_title": self.title is not None,
            "columns": self.columns,
            "illustrative": self.illustrative,
            "households": self.is_households,
        }


def mean_size(people: np.ndarray, households: np.ndarray) -> np.ndarray:
    """Persons per household. It is empty with less than one household, or one person in each."""
    is_known = (households >= 1) & (people >= households)
    return np.where(is_known, people / np.maximum(households, 1), np.nan)
