"""The future of a parent that is counted with no ages: its growth, with no components.

Growth returns from its latest rate to a long-run one, as migration does where there are ages.
"""

from dataclasses import replace

import numpy as np

from geoproj.constants.parent import ParentConstants
from geoproj.demography.ages import ratio
from geoproj.demography.step import BOYS
from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.methods.parent.given import given_totals
from geoproj.methods.parent.migration import DECLINE_YEARS, MigrationPast, expected_migration
from geoproj.methods.parent.rates import ParentForecast, ParentRates
from geoproj.methods.parent.record import Parent
from geoproj.notes import Notes
from geoproj.territory.record import ONE_PARENT, Territory

# The share of a territory's growth above the usual that lasts. Unlike a boom in migration, part of
# it is a surplus of births, which changes slowly.
LASTING_SHARE = 0.5
# A territory that lost people in this share of its last twenty years is in lasting decline.
DECLINING_SHARE = 0.75


def parent_of_totals(territory: Territory, counts: np.ndarray, counted: np.ndarray) -> Parent:
    """`counts` are (year, area, sex, 1), and `counted` marks the (year, area) steps to use."""
    ((name, data),) = territory.parents.items()
    register = territory.register
    if data.population is None and not counted.any():
        whose = "" if name == ONE_PARENT else Message(" for the parent {name}", name=name)
        raise InputError(
            Message(
                "{source}: it has no two years that can be compared{whose}, and no parent is "
                "given, so nothing says how the population changes. Add earlier years, or give "
                "--parent.",
                source=register.source,
                whose=whose,
            )
        )
    totals = counts.sum(axis=(2, 3))
    steps = counted.any(axis=1)
    before = (totals[:-1] * counted).sum(axis=1)[steps]
    after = (totals[1:] * counted).sum(axis=1)[steps]
    past = _growth(before, after)
    whole = counts[-1].sum(axis=0)
    constants = territory.constants.parent
    horizon = len(territory.years) - 1

    def own(steps_ahead: int) -> ParentRates:
        return _alike_by_sex(expected_growth(past, whole.sum(), constants, steps_ahead), len(whole))

    notes = Notes()
    if data.population is None:
        rates = own(horizon)
    else:
        path = given_totals(
            data.population, territory.years, lambda n: own(n).project(whole), notes
        )
        if len(path) <= horizon:
            path = _continued(path, past, constants, horizon)
            notes.add(
                "parent_extended",
                Message(
                    "{source} ends in {last_year}. After that, its growth returns towards its "
                    "long-run rate.",
                    source=data.population.source,
                    last_year=data.population.years[-1],
                ),
            )
        rates = _rates(_growth(path[:horizon], path[1 : horizon + 1]))
    forecast = ParentForecast(rates, rates.project(whole), binds=data.population is not None)
    return Parent(
        name,
        register.codes,
        register.sexes,
        territory.years,
        counts[-1],
        forecast,
        notes=tuple(notes),
    )


def expected_growth(
    past: np.ndarray, people: float, constants: ParentConstants, horizon: int
) -> np.ndarray:
    """The growth per person in each year ahead, from that of each past year, the last year last."""
    past = past[-DECLINE_YEARS:]
    if not len(past):
        return np.zeros(horizon)
    summary = MigrationPast.of(past, past, people)
    surplus = max(float(past.mean()) - constants.usual_migration, 0)
    usual = constants.usual_migration + LASTING_SHARE * surplus
    growth = expected_migration(
        summary, summary, replace(constants, usual_migration=usual), horizon
    )
    is_in_decline = past.sum() < 0 and (past < 0).sum() >= DECLINING_SHARE * DECLINE_YEARS
    return np.minimum(growth, 0) if is_in_decline else growth


def _continued(
    path: np.ndarray, past: np.ndarray, constants: ParentConstants, horizon: int
) -> np.ndarray:
    """A given path of (year, sex, 1), carried on to the horizon as if it had been observed."""
    totals = path.sum(axis=(1, 2))
    known = np.append(past, _growth(totals[:-1], totals[1:]))
    beyond = expected_growth(known, totals[-1], constants, horizon + 1 - len(path))
    return np.concatenate([path[:-1], _alike_by_sex(beyond, path.shape[1]).project(path[-1])])


def _growth(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    return ratio(after - before, (before + after) / 2)


def _alike_by_sex(growth: np.ndarray, sexes: int) -> ParentRates:
    return _rates(np.tile(growth[:, None, None], (1, sexes, 1)))


def _rates(growth: np.ndarray) -> ParentRates:
    """All of the growth, by (year, sex, 1), is one net rate, and nobody is born."""
    return ParentRates(np.zeros((len(growth), 1)), np.full(len(growth), BOYS), growth)
