"""What planners know: new dwellings, caps and institutions. The other areas make up the change."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from geoproj.demography.ages import aged, ratio
from geoproj.demography.step import Rates, Year, growth_from, step
from geoproj.errors import StudyError, listing
from geoproj.messages import Message
from geoproj.methods.parent.rates import migration_shape
from geoproj.territory.record import Plan

# The share of the parent by which the plans may overdraw its smallest cells.
OVERDRAFT = 1e-3


def require_planned_areas(plans: Sequence[Plan], codes: pd.Index) -> None:
    if unknown := sorted({plan.code for plan in plans} - set(codes)):
        raise StudyError(
            Message(
                "A plan names {unknown}, which the table lacks. Check the code.",
                unknown=listing(unknown),
            )
        )


def institutions(start: np.ndarray, codes: pd.Index, plans: Sequence[Plan]) -> np.ndarray | None:
    """The fixed residents by (area, sex, age), spread like the area's people of those ages."""
    residents = np.zeros(start.shape)
    for plan in plans:
        if not plan.institutional or plan.code not in codes:
            continue
        row = codes.get_loc(plan.code)
        ages = slice(plan.ages[0], plan.ages[1] + 1)
        pool = (start - residents)[row, :, ages]
        if plan.institutional > pool.sum():
            raise StudyError(
                Message(
                    "The plan for {code} cannot be met: it has {count:,.0f} people of those ages, "
                    "fewer than the {institutional:,.0f} institutional. Lower it.",
                    code=plan.code,
                    count=pool.sum(),
                    institutional=plan.institutional,
                )
            )
        residents[row, :, ages] += pool * plan.institutional / pool.sum()
    return residents if residents.any() else None


def _all_groups(people: np.ndarray) -> np.ndarray:
    return people.sum(axis=0) if people.ndim == 4 else people


class Planner:
    """Applies the plans for one parent's areas to each year. A plan moves all groups alike."""

    def __init__(self, plans: Sequence[Plan], codes: pd.Index, start: np.ndarray) -> None:
        start = _all_groups(start)
        self.plans = [plan for plan in plans if plan.code in codes]
        self.codes = codes
        self.residents = institutions(start, codes, self.plans)
        self.caps = np.full(len(codes), np.inf)
        for plan in self.plans:
            if plan.cap is None:
                continue
            row = codes.get_loc(plan.code)
            if plan.cap < start[row].sum() - 1e-6:
                raise StudyError(
                    Message(
                        "The cap of {cap:,.0f} on {code} cannot be met: it already has "
                        "{count:,.0f} people. Raise the cap.",
                        cap=plan.cap,
                        code=plan.code,
                        count=start[row].sum(),
                    )
                )
            self.caps[row] = min(self.caps[row], plan.cap)

    def apply(self, moved: Year, year: int, rates: Rates) -> None:
        if not self.plans:
            return
        unplanned = _all_groups(moved.end)
        parent = unplanned.sum(axis=0)
        wanted = unplanned.copy()
        if self.residents is not None:
            # Those whom the step aged and moved are replaced by the same residents as before.
            others = np.maximum(wanted - self._residents_a_year_on(moved, rates), 0)
            has_institution = self.residents.any(axis=(1, 2))
            wanted[has_institution] = np.minimum(others + self.residents, parent)[has_institution]
        for plan in self.plans:
            if year in dict(plan.people):
                wanted[self.codes.get_loc(plan.code)] += _newcomers(plan, year, parent)
        held = (wanted != unplanned).any(axis=(1, 2))
        wanted = self._within_caps(wanted, held, parent, year)
        moved.move_to(_by_group(wanted, moved.end), "internal")

    def _residents_a_year_on(self, moved: Year, rates: Rates) -> np.ndarray:
        assert self.residents is not None
        if moved.end.ndim == 4:
            # These rates hold counts of migrants, so the residents take their cohort's change.
            cohort_change = ratio(_all_groups(moved.end), _all_groups(moved.start))
            return aged(self.residents) * cohort_change
        migration = 1 if rates.balance is None else growth_from(rates.balance)
        return step(self.residents, replace(rates, balance=None)).end * migration

    def _within_caps(
        self, wanted: np.ndarray, held: np.ndarray, parent: np.ndarray, year: int
    ) -> np.ndarray:
        """What one area cannot take may bring another to its cap, so this is repeated."""
        for _ in self.codes:
            wanted = self._others_make_up(wanted, held, parent, year)
            sizes = wanted.sum(axis=(1, 2))
            over = sizes > self.caps * (1 + 1e-12)
            if not over.any():
                break
            wanted[over] *= (self.caps[over] / sizes[over])[:, None, None]
            held = held | over
        return self._others_make_up(wanted, held, parent, year)

    def _others_make_up(
        self, wanted: np.ndarray, held: np.ndarray, parent: np.ndarray, year: int
    ) -> np.ndarray:
        if not held.any():
            return wanted
        rest = parent - wanted[held].sum(axis=0)
        if held.all() or np.minimum(rest, 0).sum() < -OVERDRAFT * parent.sum():
            raise StudyError(
                Message(
                    "The plans for {codes} cannot be met in {year}: the parent's other areas "
                    "cannot give or take that many people. Plan fewer dwellings, raise the caps, "
                    "or leave some areas free.",
                    codes=listing(self.codes[held]),
                    year=year,
                )
            )
        others = wanted[~held] + 1e-12
        wanted = wanted.copy()
        wanted[held] *= np.where(rest < 0, ratio(parent, parent - rest), 1)
        wanted[~held] = others * np.maximum(rest, 0) / others.sum(axis=0)
        return wanted


def _newcomers(plan: Plan, year: int, parent: np.ndarray) -> np.ndarray:
    """Those who move into a plan's dwellings in a year, with the ages of the parent's movers."""
    movers = parent * migration_shape(parent)
    # In a plan with an institution, the ages are its residents'.
    if not plan.institutional:
        ages = np.arange(parent.shape[-1])
        youngest = min(plan.ages[0], ages[-1])
        movers = movers * ((youngest <= ages) & (ages <= plan.ages[1]))
    return dict(plan.people).get(year, 0) * ratio(movers, movers.sum())


def _by_group(wanted: np.ndarray, unplanned: np.ndarray) -> np.ndarray:
    """Leavers come from each group in proportion, and arrive as the mix that left."""
    if unplanned.ndim < 4:
        return wanted
    before = unplanned.sum(axis=0)
    leaving = unplanned * ratio(np.maximum(before - wanted, 0), before)
    pool = leaving.sum(axis=1, keepdims=True)
    arriving = np.maximum(wanted - before, 0) * ratio(pool, pool.sum(axis=0))
    return unplanned - leaving + arriving
