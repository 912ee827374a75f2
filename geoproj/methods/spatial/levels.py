"""Forecast each area's level of internal migration, with a spatial model of the whole map."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri

from geoproj.demography.ages import ratio
from geoproj.errors import ModelError
from geoproj.methods.diagnosis import FEWEST_AREAS, diagnosis
from geoproj.methods.settings import Settings
from geoproj.methods.spatial.damping import estimate_damping, faded
from geoproj.methods.spatial.local import MEMORY, trust_in_years
from geoproj.notes import Notes
from geoproj.spatial import Weights, fay_herriot
from geoproj.territory.record import Territory

SIZE = "log_population"
# With no model to say better, the exposure at which a level keeps half of itself.
LEVEL_EXPOSURE = 3000.0
# Real counts have ten times this. Less is a sign of smoothed figures, which hide their noise.
LEAST_NOISE = 0.005


@dataclass(frozen=True)
class Levels:
    """`path` is (area, year ahead). `table` is the model by area."""

    path: np.ndarray
    table: pd.DataFrame | None = None
    diagnostics: dict[str, Any] = field(default_factory=dict)


def forecast_levels(
    territory: Territory,
    rate: np.ndarray,
    exposure: np.ndarray,
    settings: Settings,
    notes: Notes,
    *,
    diagnose: bool,
) -> Levels:
    """`rate` and `exposure` are (area, year), up to the year before the jump-off."""
    rate, exposure = with_earlier_totals(territory, rate, exposure)
    years = np.arange(territory.jump_off - rate.shape[1], territory.jump_off)
    excluded = np.isin(years, settings.exclude_years)
    rate, exposure = np.where(excluded, np.nan, rate), exposure * ~excluded
    base = years >= settings.first_base_year(territory.jump_off)
    data = _pooled(rate[:, base], exposure[:, base]).set_axis(territory.register.codes)
    data[SIZE] = np.log1p(territory.register.totals[:, -1])
    # The balance of a parent's only area is zero by definition, and says nothing of the others.
    alone = territory.areas.groupby("parent")["parent"].transform("size") == 1
    data.loc[alone, "exposure"] = 0.0
    noise = _noise(
        rate[~alone][:, base], exposure[~alone][:, base], data["rate"][~alone].to_numpy()
    )
    if (np.diff(territory.register.years) > 1).any():
        noise = None
    data, formula = _with_covariates(data, territory.covariates, settings.formula)
    prediction, trend, model = _smoothed(formula, data, noise, territory.weights, settings, notes)
    horizon, damping = settings.to - territory.jump_off, settings.damping
    if damping is None:
        damping = estimate_damping(rate, exposure, data[SIZE].to_numpy())
        path = faded(trend, prediction - trend, damping, horizon)
    else:
        path = prediction[:, None] * damping ** np.arange(1, horizon + 1)
    found: dict[str, Any] = {"fay_herriot": model, "damping": damping}
    if not diagnose:
        return Levels(path, diagnostics=found)
    data["rate"] = data["rate"].where(data["exposure"] > 0)
    tests, clusters = diagnosis(formula, data, territory.weights, notes)
    table = data[["rate"]].assign(
        fitted=prediction, residual=data["rate"] - prediction, forecast=path[:, 0]
    )
    return Levels(path, table.join(clusters).reset_index(), tests | found)


def _pooled(rate: np.ndarray, exposure: np.ndarray) -> pd.DataFrame:
    weight = MEMORY ** np.arange(rate.shape[1])[::-1] * trust_in_years(rate, exposure)
    people = (weight * exposure).sum(axis=1)
    level = ratio(np.nansum(weight * exposure * rate, axis=1), people)
    return pd.DataFrame(
        {"rate": level, "exposure": ratio(people**2, (weight**2 * exposure).sum(axis=1))}
    )


def _noise(rate: np.ndarray, exposure: np.ndarray, level: np.ndarray) -> float | None:
    """The variance of one person's yearly rate, from how each area's years differ.

    The levels alone tell noise from real differences poorly. A median ignores one-off steps.
    """
    years = (~np.isnan(rate)).sum(axis=1)
    squares = np.nansum((rate - level[:, None]) ** 2 * exposure, axis=1)[years > 2]
    if len(squares) < FEWEST_AREAS:
        return None
    noise = float(np.median(squares / chdtri(years[years > 2] - 1, 0.5)))
    return noise if noise > LEAST_NOISE else None


def with_earlier_totals(
    territory: Territory, rate: np.ndarray, exposure: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Earlier rates from growth against the parent's, less the part that age structure explains."""
    if (totals := territory.totals) is None:
        return rate, exposure
    codes, parents = territory.register.codes, territory.areas["parent"].to_numpy()
    counts = pd.DataFrame(totals.totals, totals.codes).reindex(codes).to_numpy()
    broken = pd.DataFrame(totals.broken, totals.codes).reindex(codes, fill_value=True).to_numpy()
    usable, gaps = ~np.isnan(counts[:, 1:] + counts[:, :-1]) & ~broken[:, 1:], np.diff(totals.years)
    before, after = (np.where(usable, side, 0) for side in (counts[:, :-1], counts[:, 1:]))
    sums = [
        pd.DataFrame(side).groupby(parents).transform("sum").to_numpy() for side in (after, before)
    ]
    expected = before * ratio(*sums)
    years = np.arange(min(totals.years[0], territory.register.years[0]), territory.jump_off)

    def yearly(values: np.ndarray, absent: float) -> np.ndarray:
        steps = np.arange(totals.years[0], totals.years[-1])
        return (
            pd.DataFrame(np.repeat(values, gaps, axis=1), columns=steps)
            .reindex(columns=years, fill_value=absent)
            .to_numpy()
        )

    growth = yearly(ratio(after - expected, (after + expected) / 2, np.nan) / gaps, np.nan)
    people, earlier = yearly((after + expected) / 2, 0), len(years) - rate.shape[1]
    gap = rate - growth[:, earlier:]
    structure = ratio(np.nansum(gap * exposure, axis=1), (exposure * ~np.isnan(gap)).sum(axis=1))
    return (
        np.hstack([growth[:, :earlier] + structure[:, None], rate]),
        np.hstack([people[:, :earlier], exposure]),
    )


def _with_covariates(
    data: pd.DataFrame, covariates: pd.DataFrame | None, formula: str | None
) -> tuple[pd.DataFrame, str]:
    terms = [SIZE]
    if covariates is not None:
        covariates = covariates.rename(
            columns=lambda name: f"{name}_covariate" if name in data else name
        )
        data = data.join(covariates)
        terms += [
            name if name.isidentifier() else f"`{name}`"
            for name in covariates
            if data[name].nunique() > 1
        ]
    return data, f"rate ~ {(formula or ' + '.join(terms)).split('~')[-1].strip()}"


def _smoothed(
    formula: str,
    data: pd.DataFrame,
    noise: float | None,
    weights: Weights | None,
    settings: Settings,
    notes: Notes,
) -> tuple[np.ndarray, np.ndarray, dict[str, Any] | None]:
    """Each area's predicted level, the part that its covariates explain, and the fitted model."""
    known = data[data["exposure"] > 0]
    reason = None
    if len(known) < FEWEST_AREAS:
        reason = f"fewer than {FEWEST_AREAS} areas have a history"
    elif known["rate"].std() < 1e-9:
        reason = "no area differs from its parent"
    else:
        model, dependence = settings.model, settings.dependence
        if weights is None or not weights.links:
            notes.add(
                "no_spatial_model", "No area has a neighbour, so the model has no spatial term."
            )
            _note_unused(settings, ["model", "dependence"], "no area has a neighbour", notes)
            weights, model, dependence = (
                Weights.from_neighbours(dict.fromkeys(data.index, ())),
                "sem",
                0.0,
            )
        try:
            fitted = fay_herriot(
                formula,
                data,
                weights,
                model,
                exposure="exposure",
                sampling_scale=noise,
                dependence=dependence,
            )
            found = {"formula": formula, **fitted.to_dict()}
            return fitted.prediction.to_numpy(), fitted.trend.to_numpy(), found
        except ModelError as error:
            if formula != f"rate ~ {SIZE}":
                raise ModelError(f"The model '{formula}' cannot be fitted. {error}") from None
            if known[SIZE].std() < 1e-6:
                return _smoothed("rate ~ 1", data, noise, weights, settings, notes)
            reason = str(error).rstrip(".")
    why = f"no model was fitted, since {reason}"
    _note_unused(settings, ["model", "formula", "dependence"], why, notes)
    if formula != f"rate ~ {SIZE}" and settings.formula is None:
        notes.add("no_effect", f"The option covariates has no effect: {why}.")
    if len(data) > 1:
        notes.add(
            "no_spatial_model",
            f"No spatial model was fitted: {reason}. Each area keeps its own level, shrunk by its "
            "size.",
        )
    kept = data["exposure"] / (data["exposure"] + LEVEL_EXPOSURE)
    return (data["rate"] * kept).to_numpy(), np.zeros(len(data)), None


def _note_unused(settings: Settings, options: list[str], why: str, notes: Notes) -> None:
    for name in options:
        if getattr(settings, name) != getattr(Settings, name):
            notes.add("no_effect", f"The option {name} has no effect: {why}.")
