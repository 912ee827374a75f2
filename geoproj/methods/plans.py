"""What planners know: new dwellings, caps and institutions. The other areas make up the change."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from geoproj.demography.ages import ratio
from geoproj.demography.step import Rates, Year, growth_from, step
from geoproj.errors import StudyError, listing
from geoproj.methods.parent.rates import migration_shape
from geoproj.methods.settings import Plan


def institutions(start: np.ndarray, codes: pd.Index, plans: Sequence[Plan]) -> np.ndarray | None:
    """The fixed residents by (area, sex, age), spread like the area's people of those ages."""
    residents = np.zeros(start.shape)
    for plan in plans:
        if plan.institutional and plan.code in codes:
            row, ages = codes.get_loc(plan.code), slice(plan.ages[0], plan.ages[1] + 1)
            pool = (start - residents)[row, :, ages]
            if plan.institutional > pool.sum():
                raise StudyError(
                    f"The plan for {plan.code} cannot be met: it has {pool.sum():,.0f} people of "
                    f"those ages, fewer than the {plan.institutional:,.0f} institutional. Lower it."
                )
            residents[row, :, ages] += pool * plan.institutional / pool.sum()
    return residents if residents.any() else None


class Planner:
    """Applies the plans for one parent's areas to each year."""

    def __init__(self, plans: Sequence[Plan], codes: pd.Index, start: np.ndarray) -> None:
        self.plans = [plan for plan in plans if plan.code in codes]
        self.codes, self.residents = codes, institutions(start, codes, self.plans)
        self.caps = np.full(len(codes), np.inf)
        for plan in self.plans:
            row = codes.get_loc(plan.code)
            if plan.cap is not None and plan.cap < start[row].sum() - 1e-6:
                raise StudyError(
                    f"The cap of {plan.cap:,.0f} on {plan.code} cannot be met: it already has "
                    f"{start[row].sum():,.0f} people. Raise the cap."
                )
            self.caps[row] = min(self.caps[row], np.inf if plan.cap is None else plan.cap)

    def apply(self, year: Year, number: int, rates: Rates) -> None:
        if not self.plans:
            return
        wanted, parent = year.end.copy(), year.end.sum(axis=0)
        if self.residents is not None:
            fixed = self.residents.any(axis=(1, 2))
            local = replace(rates, balance=None)
            drift = 1 if rates.balance is None else growth_from(rates.balance)
            # Those whom the step aged and moved are replaced by the same residents as before.
            left = np.maximum(wanted - step(self.residents, local).end * drift, 0)
            wanted[fixed] = np.minimum(left + self.residents, parent)[fixed]
        movers, ages = parent * migration_shape(parent), np.arange(parent.shape[-1])
        for plan in self.plans:
            newcomers = movers
            # In a plan with an institution, the ages are its residents'.
            if not plan.institutional:
                youngest, oldest = min(plan.ages[0], ages[-1]), plan.ages[1]
                newcomers = movers * ((youngest <= ages) & (ages <= oldest))
            people = dict(plan.people).get(number, 0)
            wanted[self.codes.get_loc(plan.code)] += people * ratio(newcomers, newcomers.sum())
        held = (wanted != year.end).any(axis=(1, 2))
        for _ in self.codes:
            wanted = self._others_make_up(wanted, held, parent, number)
            sizes = wanted.sum(axis=(1, 2))
            if not (over := sizes > self.caps * (1 + 1e-12)).any():
                break
            wanted[over] *= (self.caps / sizes.clip(1e-100))[over, None, None]
            held |= over
        year.move_to(self._others_make_up(wanted, held, parent, number), "internal")

    def _others_make_up(
        self, wanted: np.ndarray, held: np.ndarray, parent: np.ndarray, number: int
    ) -> np.ndarray:
        if not held.any():
            return wanted
        rest, others = parent - wanted[held].sum(axis=0), wanted[~held] + 1e-12
        if held.all() or np.minimum(rest, 0).sum() < -1e-3 * parent.sum():
            raise StudyError(
                f"The plans for {listing(self.codes[held])} cannot be met in {number}: the "
                "parent's other areas cannot give or take that many people. Plan fewer dwellings, "
                "raise the caps, or leave some areas free."
            )
        wanted = wanted.copy()
        wanted[held] *= np.where(rest < 0, ratio(parent, parent - rest), 1)
        wanted[~held] = others * np.maximum(rest, 0) / others.sum(axis=0)
        return wanted
