"""The default method."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geoproj.demography.ages import aged, ratio
from geoproj.demography.step import Rates, step
from geoproj.demography.survival import cohort_mortality, standard_mortality
from geoproj.errors import StudyError, suggestion
from geoproj.messages import Message
from geoproj.methods.diagnosis import chosen_weights, examined, summarised
from geoproj.methods.history.local import LocalPattern
from geoproj.methods.history.profiles import towards_usual
from geoproj.methods.history.record import histories_of
from geoproj.methods.parent.record import Parent
from geoproj.methods.protocol import USUAL_INPUTS, Examination, Fitted, FittedByParent
from geoproj.methods.spatial.damping import estimate_damping
from geoproj.methods.spatial.given_model import levels_from_model
from geoproj.methods.spatial.levels import (
    SIZE,
    Levels,
    Observed,
    Specification,
    observed_levels,
    smoothed_levels,
)
from geoproj.methods.spatial.outlook import level_path
from geoproj.notes import Note, Notes
from geoproj.spatial import Model, Smoothed, Weights
from geoproj.territory.record import Territory

MODELS = ("sem", "sar", "sdm", "auto")


@dataclass(frozen=True)
class Spatial:
    """Each area's level of internal migration, drawn towards its neighbours', and fading.

    The level is the area's observed population less what its parent's rates lead one to expect, as
    a rate. A spatial Fay-Herriot model (Pratesi and Salvati 2008) leaves a city's level alone, and
    draws a village's to those of its neighbours. `docs/methods.md` has every formula.

    Parameters
    ----------
    model
        "sem", "sar", "sdm", or "auto" for the one with the lowest AIC. Or a model that you fitted
        to `geoproj.balances` with `spatial.fit`, `fit_panel` or `fay_herriot`: its predictions are
        then the levels. Back-tests and intervals fit its specification again at each jump-off.
    formula
        The regressors. By default they are `log_population` and every covariate.
    dependence
        Fix the spatial parameter. At 0 the neighbours are ignored.
    damping
        Fix the share of a level that is left a year later. By default it is estimated, what has
        held for long fades more slowly, and the shift of the latest years is added.
    weights
        Your own weights. By default they are the fitted model's, or built from the map.
    name
        What results and back-tests call it.

    Examples
    --------
    >>> import geoproj
    >>> world = geoproj.simulate(16)
    >>> weights = geoproj.build_weights(world.boundaries, "rook")
    >>> method = Spatial(weights=weights, damping=0.8)
    >>> result = geoproj.project(world.population, method=method, interval=0, report=False)
    >>> result.diagnostics["damping"]
    0.8
    """

    model: str | Model | Smoothed = "sem"
    formula: str | None = None
    dependence: float | None = None
    damping: float | None = None
    weights: Weights | None = None
    name: str = "spatial"

    def __post_init__(self) -> None:
        if isinstance(self.model, str) and self.model not in MODELS:
            raise StudyError(
                Message(
                    "There is no model '{model}'. {suggestion}",
                    model=self.model,
                    suggestion=suggestion(self.model, MODELS),
                )
            )
        if not isinstance(self.model, str | Model | Smoothed):
            raise StudyError(
                Message(
                    "The model is {name}. Give a name, or what spatial.fit, fit_panel or "
                    "fay_herriot returned.",
                    name=type(self.model).__name__,
                )
            )
        if self.damping is not None and not 0 <= self.damping <= 1:
            raise StudyError(
                Message("The damping is {damping}. Give a share from 0 to 1.", damping=self.damping)
            )
        if self.dependence is not None and not abs(self.dependence) <= 0.99:
            raise StudyError(
                Message(
                    "The dependence is {dependence}. Give one within ±0.99.",
                    dependence=self.dependence,
                )
            )

    @property
    def uses(self) -> frozenset[str]:
        """The inputs that it is given."""
        if not isinstance(self.model, str):
            return USUAL_INPUTS - {"weights", "covariates"}
        return USUAL_INPUTS | {"map"} if self.weights is None else USUAL_INPUTS - {"weights"}

    def fit(self, territory: Territory) -> Fitted:
        """Model the levels of the whole map.

        Parameters
        ----------
        territory
            All that was known at the jump-off.

        Returns
        -------
        Fitted
        """
        notes = Notes()
        own_weights = self.weights
        if own_weights is None and not isinstance(self.model, str):
            own_weights = self.model.recipe.weights
        weights = chosen_weights(own_weights, territory, notes)
        if isinstance(self.model, str):
            observed = observed_levels(territory, self.formula)
            specification = Specification(self.model, self.formula, self.dependence)
            levels = smoothed_levels(observed, weights, specification, notes)
        else:
            assert weights is not None
            observed = observed_levels(territory, None)
            given = levels_from_model(self.model, territory, weights, notes)
            levels = replace(given, is_given=True)
            for option in ("formula", "dependence"):
                if getattr(self, option) is not None:
                    why = Message("the model is already fitted")
                    notes.add(
                        "no_effect",
                        Message(
                            "The option {option} has no effect: {why}.", option=option, why=why
                        ),
                    )
        horizon = territory.last_year - territory.jump_off
        damping = self.damping
        if damping is None:
            size = observed.data[SIZE].to_numpy()
            constants = territory.constants.areas
            damping = estimate_damping(
                observed.rate, observed.exposure, size, constants.usual_damping
            )
            path = level_path(observed, levels, damping, constants, horizon)
        else:
            path = _fading(levels, damping, horizon)
        patterns = {each.parent.name: each.pattern for each in histories_of(territory)}
        path_by_code = pd.DataFrame(path, territory.codes)
        return _WholeMap(path_by_code, patterns, observed, levels, damping, weights, tuple(notes))

    def _for_calibration(self) -> "Spatial":
        """The spatial term changes the size of errors too little to be worth its time."""
        return replace(self, dependence=0.0)


def _fading(levels: Levels, damping: float, horizon: int) -> np.ndarray:
    """The levels by (area, year ahead), under a damping that the user fixed."""
    return levels.prediction[:, None] * damping ** np.arange(1, horizon + 1)


@dataclass(frozen=True)
class _WholeMap(FittedByParent):
    """`path` has each area's level in each year ahead, and `patterns` are by parent."""

    path: pd.DataFrame
    patterns: dict[str, LocalPattern]
    observed: Observed
    levels: Levels
    damping: float
    weights: Weights | None
    notes: tuple[Note, ...]

    def _for_parent(self, parent: Parent) -> Fitted:
        return _Areas(self.path.loc[parent.codes].to_numpy(), self.patterns[parent.name])

    def _with_damping(self, damping: float) -> Fitted:
        path = _fading(self.levels, damping, horizon=self.path.shape[1])
        return replace(self, path=pd.DataFrame(path, self.path.index), damping=damping)

    def _summary(self) -> Examination:
        diagnostics = self.levels.diagnostics | {"damping": self.damping}
        return summarised(self.weights, diagnostics, self.notes)

    def _examination(self, territory: Territory) -> Examination:
        data = self.observed.data
        data = data.assign(rate=data["rate"].where(data["exposure"] > 0))
        table = data[["rate"]].assign(
            fitted=self.levels.prediction,
            residual=data["rate"] - self.levels.prediction,
            forecast=self.path[0],
        )
        return examined(territory, self.observed.formula, data, table, self.weights)


@dataclass(frozen=True)
class _Areas(Fitted):
    """One parent's areas. Their local levels leave the parent's births and deaths as they are."""

    path: np.ndarray
    pattern: LocalPattern

    def rates(self, parent: Parent, year: int, population: np.ndarray) -> Rates:
        pattern = self.pattern
        common = parent.rates(year)
        level = self.path[:, year - parent.years[0], None]
        if population.shape[-1] == 1:
            return replace(common, balance=level[:, None])  # totals have no profile by age
        has_history = pattern.exposure.any(axis=1, keepdims=True)
        replacement = towards_usual(aged(population.sum(axis=1)), pattern.structure)
        balance = pattern.profile + level + has_history * replacement
        balance[:, 0] = 0
        of_parent = step(population.sum(axis=0, keepdims=True), common)
        local = replace(
            common,
            fertility=common.fertility * pattern.fertility[:, None],
            balance=balance[:, None],
            total_births=of_parent.births_by_mother.sum(),
            mothers=of_parent.births_by_mother,
        )
        if pattern.mortality is None:
            return local
        return _with_local_mortality(local, step(population, common).mean, pattern)


def _with_local_mortality(rates: Rates, exposed: np.ndarray, pattern: LocalPattern) -> Rates:
    """Each area's multiple of the death rates, scaled so that the parent's deaths stay."""
    assert pattern.mortality is not None
    multiple = pattern.mortality[:, None, None]
    multiple = multiple * ratio(exposed.sum(axis=0), (exposed * multiple).sum(axis=0), 1.0)
    if rates.mortality is not None:
        return replace(rates, mortality=rates.mortality * multiple)
    # With no life table, deaths are part of the unsplit change, and a standard one stands in.
    assert rates.unsplit is not None
    standard = cohort_mortality(standard_mortality(exposed.shape[1]), exposed.shape[2] - 1)
    excess_mortality = (multiple - 1) * standard * pattern.death_level
    return replace(rates, unsplit=rates.unsplit - excess_mortality)
