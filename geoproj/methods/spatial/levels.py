"""Each area's level of internal migration: as observed, and smoothed by a model of the map."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import chdtri

from geoproj.demography.ages import ratio
from geoproj.errors import ModelError
from geoproj.messages import Message, to_record
from geoproj.methods.diagnosis import FEWEST_AREAS
from geoproj.methods.history.earlier import with_earlier_totals
from geoproj.methods.history.local import trust_in_years
from geoproj.methods.history.tables import by_area
from geoproj.notes import Notes
from geoproj.spatial import Weights, fay_herriot
from geoproj.spatial.models.expansion import other_numbers, with_dot_as
from geoproj.territory.record import Territory

SIZE = "log_population"
USUAL_FORMULA = f"rate ~ {SIZE}"
# The share of its weight in the pooled level that a year keeps for each year that it lies back.
MEMORY = 0.9
# Person-years. With no model to say better, a level of this exposure keeps half of itself.
LEVEL_EXPOSURE = 3000.0
# The variance of one person's yearly rate. Real counts have ten times this, so less is a sign of
# smoothed figures, which hide their noise.
LEAST_NOISE = 0.005


@dataclass(frozen=True)
class Specification:
    """What the user chose of the Fay-Herriot model."""

    model: str = "sem"
    formula: str | None = None
    dependence: float | None = None


@dataclass(frozen=True)
class Observed:
    """`rate` and `exposure` are (area, year). `data` has them pooled, beside the regressors.

    `trusted` is the exposure less that of one-off steps, and of years before a base period that the
    user chose. `noise` is the variance of one person's yearly rate, if the years show it.
    `persistence` is the correlation of successive years' departures from their area's mean.
    """

    rate: np.ndarray
    exposure: np.ndarray
    trusted: np.ndarray
    data: pd.DataFrame
    formula: str
    noise: float | None
    persistence: float


@dataclass(frozen=True)
class Levels:
    """Each area's predicted level, and the `trend`: the part that its regressors explain.

    `spillover` is the weights' matrix times the spatial parameter. Levels are `is_given` if they
    come from the user's own model, and nothing is then added to them.
    """

    prediction: np.ndarray
    trend: np.ndarray
    diagnostics: dict[str, Any] = field(default_factory=dict)
    spillover: sparse.csr_array | None = None
    is_given: bool = False


def observed_levels(territory: Territory, regressors: str | None) -> Observed:
    past = by_area(territory)
    rate, exposure = with_earlier_totals(territory, past.rate, past.exposure)
    years = np.arange(territory.jump_off - rate.shape[1], territory.jump_off)
    excluded = np.isin(years, territory.exclude_years)
    rate = np.where(excluded, np.nan, rate)
    exposure = exposure * ~excluded
    in_base = years >= territory.first_base_year
    data = _pooled(rate[:, in_base], exposure[:, in_base]).set_axis(territory.codes)
    data[SIZE] = np.log1p(territory.register.totals[:, -1])
    # The balance of a parent's only area is zero by definition, and says nothing of the others.
    alone = territory.areas.groupby("parent")["parent"].transform("size") == 1
    data.loc[alone, "exposure"] = 0.0
    noise = None
    if (np.diff(territory.register.years) == 1).all():
        level = data["rate"][~alone].to_numpy()
        noise = _noise(rate[~alone][:, in_base], exposure[~alone][:, in_base], level)
    data, formula = _with_covariates(data, territory.covariates, regressors)
    used = years >= (territory.base_from or 0)
    trusted = np.zeros(exposure.shape)
    trusted[:, used] = exposure[:, used] * trust_in_years(rate[:, used], exposure[:, used])
    persistence = persistence_of(rate[~alone][:, in_base], trusted[~alone][:, in_base])
    return Observed(rate, exposure, trusted, data, formula, noise, persistence)


def _pooled(rate: np.ndarray, exposure: np.ndarray) -> pd.DataFrame:
    """Each area's weighted mean rate, and the person-years that would give one as precise."""
    weight = MEMORY ** np.arange(rate.shape[1])[::-1] * trust_in_years(rate, exposure)
    people = (weight * exposure).sum(axis=1)
    level = ratio(np.nansum(weight * exposure * rate, axis=1), people)
    effective_exposure = ratio(people**2, (weight**2 * exposure).sum(axis=1))
    return pd.DataFrame({"rate": level, "exposure": effective_exposure})


def _noise(rate: np.ndarray, exposure: np.ndarray, level: np.ndarray) -> float | None:
    """The variance of one person's yearly rate, from how each area's years differ.

    The levels alone tell noise from real differences poorly. A median ignores one-off steps.
    """
    years = (~np.isnan(rate)).sum(axis=1)
    squares = np.nansum((rate - level[:, None]) ** 2 * exposure, axis=1)
    enough = years > 2
    if enough.sum() < FEWEST_AREAS:
        return None
    median_chi_squared = chdtri(years[enough] - 1, 0.5)
    noise = float(np.median(squares[enough] / median_chi_squared))
    return noise if noise > LEAST_NOISE else None


def persistence_of(rate: np.ndarray, exposure: np.ndarray) -> float:
    """The lag-1 autocorrelation of the rates about each area's mean. It is 0 for pure noise."""
    weight = exposure / (exposure + LEVEL_EXPOSURE)
    rate = np.nan_to_num(rate)
    mean = ratio((weight * rate).sum(axis=1), weight.sum(axis=1))
    departure = weight * (rate - mean[:, None])
    squares = (departure**2).sum(axis=1)
    products = (departure[:, 1:] * departure[:, :-1]).sum(axis=1)
    # Taking out the mean of n years gives pure noise an autocorrelation of -1 / n.
    bias = ratio(squares, (weight > 0).sum(axis=1))
    return float(ratio((products + bias).sum(), squares.sum()))


def _with_covariates(
    data: pd.DataFrame, covariates: pd.DataFrame | None, regressors: str | None
) -> tuple[pd.DataFrame, str]:
    terms = [SIZE]
    if covariates is not None:
        clashes = {name: f"{name}_covariate" for name in covariates if name in data}
        covariates = covariates.rename(columns=clashes)
        data = data.join(covariates)
        varying = [name for name in covariates if data[name].nunique() > 1]
        terms += [name if name.isidentifier() else f"`{name}`" for name in varying]
    right_side = (regressors or " + ".join(terms)).split("~")[-1].strip()
    # A constant covariate has no place among the regressors.
    columns = other_numbers("rate ~", data.loc[:, data.nunique() > 1], apart=["exposure"])
    return data, with_dot_as(f"rate ~ {right_side}", columns or [SIZE])


def smoothed_levels(
    observed: Observed, weights: Weights | None, specification: Specification, notes: Notes
) -> Levels:
    """By the Fay-Herriot model, or by each area's size alone where no model can be fitted."""
    known = observed.data[observed.data["exposure"] > 0]
    if len(known) < FEWEST_AREAS:
        reason = Message(
            "fewer than {fewest_areas} areas have a history", fewest_areas=FEWEST_AREAS
        )
    elif known["rate"].std() < 1e-9:
        reason = Message("no area differs from its parent")
    else:
        try:
            return _by_model(observed, weights, specification, notes)
        except ModelError as error:
            if observed.formula != USUAL_FORMULA:
                message = Message(
                    "The model '{formula}' cannot be fitted. {error}",
                    formula=observed.formula,
                    error=error,
                )
                raise ModelError(message) from None
            if known[SIZE].std() < 1e-6:
                constant_only = replace(observed, formula="rate ~ 1")
                return smoothed_levels(constant_only, weights, specification, notes)
            reason = Message.of(to_record(error)).rstrip(".")
    return _by_size(observed, specification, reason, notes)


def _by_model(
    observed: Observed, weights: Weights | None, specification: Specification, notes: Notes
) -> Levels:
    if weights is None or not weights.links:
        notes.add(
            "no_spatial_model",
            Message("No area has a neighbour, so the model has no spatial term."),
        )
        _note_unused(
            specification, ["model", "dependence"], Message("no area has a neighbour"), notes
        )
        weights = Weights.from_neighbours(dict.fromkeys(observed.data.index, ()))
        specification = Specification(dependence=0.0)
    fit = partial(
        fay_herriot,
        observed.formula,
        observed.data,
        weights,
        exposure="exposure",
        sampling_scale=observed.noise,
    )
    fitted = fit(specification.model, dependence=specification.dependence)
    # A spatial term takes over some of what the regressors explain, such as the growth of cities,
    # which lie together. That part lasts all the same, so the trend is that of a plain fit.
    plain = fitted if fitted.dependence == 0 else fit("sem", dependence=0.0)
    order = weights.codes.get_indexer(observed.data.index)
    return Levels(
        fitted.prediction.to_numpy(),
        plain.trend.to_numpy(),
        {"fay_herriot": {"formula": observed.formula, **fitted.to_dict()}},
        fitted.dependence * weights.matrix[order][:, order],
    )


def _by_size(observed: Observed, specification: Specification, reason: str, notes: Notes) -> Levels:
    data = observed.data
    why = Message("no model was fitted, since {reason}", reason=reason)
    _note_unused(specification, ["model", "formula", "dependence"], why, notes)
    if observed.formula != USUAL_FORMULA and specification.formula is None:
        notes.add("no_effect", Message("The option covariates has no effect: {why}.", why=why))
    if len(data) > 1:
        notes.add(
            "no_spatial_model",
            Message(
                "No spatial model was fitted: {reason}. Each area keeps its own level, shrunk by "
                "its size.",
                reason=reason,
            ),
        )
    share_kept = data["exposure"] / (data["exposure"] + LEVEL_EXPOSURE)
    prediction = (data["rate"] * share_kept).to_numpy()
    return Levels(prediction, np.zeros(len(data)), {"fay_herriot": None})


def _note_unused(specification: Specification, options: list[str], why: str, notes: Notes) -> None:
    for name in options:
        if getattr(specification, name) != getattr(Specification, name):
            notes.add(
                "no_effect", Message("The option {name} has no effect: {why}.", name=name, why=why)
            )
