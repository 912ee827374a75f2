"""Fit the forecast's constants, and print the municipal tables of docs/accuracy.md.

Each data set is scored with constants that were fitted without it, and without any set of its
country. The constants that geoproj ships, fitted on all the sets, are printed first.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from common import DATA, print_table
from fitting import areas, parent, paths
from fitting.sets import NEW_SETS, SETS, trials

from geoproj.constants import Constants
from geoproj.evaluate.backtest import Outcome, run_trial, scores
from geoproj.methods import Spatial
from geoproj.methods.catalogue import BASELINES, by_distinct_name, usual_rivals

LEVEL = 0.8
METHODS = by_distinct_name(usual_rivals(Spatial(), {}, with_icane=True))
RIVALS = tuple(name for name in METHODS if name != "spatial")
SIMPLE = [method.name for method in BASELINES]


@cache
def fitted_without(country: str | None) -> Constants:
    names = [name for name, data in SETS.items() if data.country != country]
    return Constants(parent.fit(names), areas.fit(names), paths.fit(names))


def outcome_of(name: str, constants: Constants, *, given_parent: bool, rivals: bool) -> Outcome:
    """All of a set's jump-offs, at the horizons that are scored."""
    found = [
        run_trial(
            replace(
                trial,
                territory=replace(trial.territory, constants=constants),
                methods=METHODS if rivals else {"spatial": Spatial()},
                given_parent=given_parent,
                level=LEVEL if rivals else 0,
                without_intervals=RIVALS,
            )
        )
        for trial in trials(name)
    ]
    errors = pd.concat(outcome.errors for outcome in found)
    parents = pd.concat(outcome.parents for outcome in found)
    return Outcome(errors, parents, [], ())


def scored(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    return rows[rows["horizon"].isin(SETS[name].horizons) & rows["error"].notna()]


def mean_scores(outcome: Outcome, name: str) -> pd.DataFrame:
    by_trial = scores(scored(outcome.errors, name), ["jump_off", "horizon"])
    return by_trial.groupby("method", sort=False).mean(numeric_only=True)


def print_errors(outcomes: dict[str, Outcome], *, given_parent: bool) -> None:
    rows = []
    ratios = {}
    for name, outcome in outcomes.items():
        means = mean_scores(outcome, name)
        ratios[name] = means["mean_error"]["spatial"] / means["mean_error"][SIMPLE].min()
        shipped = outcome_of(name, Constants(), given_parent=given_parent, rivals=False)
        cells = [f"{row.mean_error:.2f} ({row.cell_error:.2f})" for row in means.itertuples()]
        rows.append([name, *cells, ratios[name], mean_scores(shipped, name)["mean_error"].item()])
    print_table(["data", *METHODS, "ratio", "as shipped"], rows)
    for label, names in {"the first five": NEW_SETS, "all": SETS}.items():
        chosen = [ratios[name] for name in names]
        print(
            f"Ratio over {label}: {np.exp(np.log(chosen).mean()):.2f}, at worst {max(chosen):.2f}"
        )
    print()


def covered(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows[rows["method"] == "spatial"]
    return rows.assign(covered=100.0 * rows["observed"].between(rows["lower"], rows["upper"]))


def pooled(by_set: pd.DataFrame) -> pd.DataFrame:
    """Spain has four of the sets, and three of them meet the same slump."""
    by_country = by_set.groupby(lambda name: SETS[name].country).mean()
    return pd.DataFrame({"each set once": by_set.mean(), "each country once": by_country.mean()}).T


def print_coverage(outcomes: dict[str, Outcome]) -> None:
    rows = {}
    for name, outcome in outcomes.items():
        every_year = covered(outcome.errors.dropna(subset="error"))
        by_horizon = every_year.groupby("horizon")["covered"].mean()
        at_horizons = scored(every_year, name)
        rows[name] = {
            "all": at_horizons["covered"].mean(),
            **at_horizons.groupby("size")["covered"].mean()[["small", "medium", "large"]],
            **{f"year {ahead}": by_horizon.get(ahead, np.nan) for ahead in (1, 3, 5, 10)},
        }
    table = pd.DataFrame(rows).T
    table = pd.concat([table, pooled(table)])
    cells = table.map(lambda share: "" if np.isnan(share) else f"{share:.0f}")
    print_table(["coverage, %", *table], cells.itertuples())


def print_parents(outcomes: dict[str, Outcome]) -> None:
    rows = {}
    for name, outcome in outcomes.items():
        found = covered(scored(outcome.parents, name))
        rows[name] = [found["error"].mean(), found["error"].abs().mean(), found["covered"].mean()]
    table = pd.DataFrame(rows, ["signed error", "error", "coverage"]).T
    first_five = table.loc[list(NEW_SETS)].mean().to_frame("the first five").T
    table = pd.concat([table, first_five, pooled(table)])
    print_table(["parents, %", *table], table.itertuples())


def print_scotland(outcome: Outcome) -> None:
    ours = outcome.errors.query("method == 'spatial' and jump_off == 2016 and year == 2021")
    official = pd.read_csv(DATA / "scotland/official.csv").query("year == 2021")
    both = ours.merge(official, on="code")
    theirs = 100 * (both["population"] / both["observed"] - 1)
    errors = [both["error"].abs().mean(), theirs.abs().mean()]
    print_table(["Scotland", "geoproj", "its office"], [["2016 to 2021", *errors]])


if __name__ == "__main__":
    print(fitted_without(None), end="\n\n")
    for given in (False, True):
        print("With the parent given\n" if given else "With nothing given\n")
        outcomes = {
            name: outcome_of(name, fitted_without(data.country), given_parent=given, rivals=True)
            for name, data in SETS.items()
        }
        print_errors(outcomes, given_parent=given)
        print_coverage(outcomes)
        if not given:
            print_parents(outcomes)
            print_scotland(outcomes["Scotland"])
