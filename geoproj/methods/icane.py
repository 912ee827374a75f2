"""The 2019 paper's forecast of internal balances: a SEM of observed on expected population."""

import numpy as np
import pandas as pd

from geoproj.demography.ages import ratio
from geoproj.errors import ModelError, counted, listing
from geoproj.methods.diagnosis import FEWEST_AREAS, diagnosis
from geoproj.methods.settings import Settings
from geoproj.methods.spatial.levels import Levels, with_earlier_totals
from geoproj.notes import Notes
from geoproj.spatial import fit
from geoproj.territory.record import Territory

FORMULA = "observed ~ expected"
IMPLAUSIBLE_RATE = 0.02


def icane_balances(
    territory: Territory,
    observed: np.ndarray,
    expected: np.ndarray,
    settings: Settings,
    notes: Notes,
    *,
    diagnose: bool,
) -> Levels:
    """The same number of people in every year: the prediction less the expected, re-centred."""
    mean = (observed + expected) / 2
    rate, mean = with_earlier_totals(
        territory, ratio(observed - expected, mean, np.nan), np.nan_to_num(mean)
    )
    mean = np.where(mean > 0, mean, np.nan)
    observed, expected = mean * (1 + rate / 2), mean * (1 - rate / 2)
    years = np.arange(territory.jump_off - rate.shape[1], territory.jump_off)
    base = (years >= settings.first_base_year(territory.jump_off)) & ~np.isin(
        years, settings.exclude_years
    )
    sides = {"observed": observed, "expected": expected}
    data = pd.DataFrame(
        {name: pd.DataFrame(side[:, base]).mean(axis=1) for name, side in sides.items()}
    )
    data = data.set_axis(territory.register.codes).astype(float)
    data["rate"] = (data["observed"] - data["expected"]) / data.mean(axis=1)
    prediction = data["observed"]
    try:
        if territory.weights is None or len(data) < FEWEST_AREAS:
            raise ModelError(f"It needs a map with {FEWEST_AREAS} areas or more.")
        model = fit(FORMULA, data, territory.weights, "sem", missing="drop")
        prediction = model.fitted.reindex(data.index)
    except ModelError as error:
        notes.add("no_spatial_model", f"No SEM was fitted, so mean balances are held. {error}")
    balance = prediction - data["expected"]
    balance = (balance - balance.groupby(territory.areas["parent"]).transform("mean")).fillna(0)
    forecast = pd.Series(ratio(balance.to_numpy(), territory.register.totals[:, -1]), data.index)
    extreme = forecast.index[forecast.abs() > IMPLAUSIBLE_RATE]
    codes = listing(extreme, len(extreme))
    named = f" The balance passes 2% a year in {counted(len(extreme), 'area')}: {codes}."
    notes.add(
        "for_comparison",
        "The method icane is for comparison with its paper, not for "
        f"planning.{named * bool(len(extreme))}",
        extreme,
    )
    path = np.repeat(balance.to_numpy()[:, None], settings.to - territory.jump_off, axis=1)
    if not diagnose:
        return Levels(path)
    tests, clusters = diagnosis(FORMULA, data, territory.weights, notes)
    fitted = (prediction - data["expected"]) / data[["observed", "expected"]].mean(axis=1)
    columns = {
        "rate": data["rate"],
        "fitted": fitted,
        "residual": data["rate"] - fitted,
        "forecast": forecast,
    }
    return Levels(path, pd.DataFrame(columns).join(clusters).reset_index(), tests)
