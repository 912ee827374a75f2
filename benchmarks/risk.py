"""Print the table of docs/accuracy.md on how often events of a given probability happened.

Each forecast knows the counts up to its jump-off and nothing else, and uses the constants that
were fitted without its country. The conditions are the same for every area of every data set.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from common import Row, print_table
from constants import LEVEL, fitted_without
from fitting.sets import SETS, trials

from geoproj import Result, Study
from geoproj.api.studies import record_of
from geoproj.demography.conditions import Condition
from geoproj.evaluate.backtest import Trial
from geoproj.evaluate.future import Future
from geoproj.evaluate.paths.calibration import calibrated
from geoproj.methods.engine import project_blocks
from geoproj.methods.protocol import fitted_to
from geoproj.methods.record import Projection
from geoproj.notes import Notes
from geoproj.result.limits import AreaLimits
from geoproj.result.paths import PathQuery
from geoproj.result.risk.probability import probabilities
from geoproj.result.tabulate import OutputDetail, tabulate

# An event is near one of these probabilities if it is within so much of it.
TARGETS = (0.2, 0.5, 0.8)
NEAR = 0.05
ROUND_COUNTS = [digit * 10**power for power in range(7) for digit in (1, 2, 3, 5)]
LIMITS = {
    "population": ROUND_COUNTS,
    "growth": (-20, -10, -5, -2, 0, 2, 5, 10, 20),
    "age_5_14": ROUND_COUNTS,
    "age_80_plus": ROUND_COUNTS,
    "share_65_plus": (10, 15, 20, 25, 30, 35, 40),
}
# Asking both ways would let a forecast that is too high or too low cancel its own errors.
CONDITIONS = [Condition.of(f"{name} < {limit}") for name in LIMITS for limit in LIMITS[name]]


def result_of(trial: Trial, country: str) -> Result:
    territory = replace(trial.territory, constants=fitted_without(country))
    (method,) = trial.methods.values()
    limiter = AreaLimits(calibrated(territory, method, LEVEL))
    projection = Projection(project_blocks(territory, fitted_to(method, territory)))
    tables = tabulate(projection, territory.areas, limiter, OutputDetail(), Notes())
    span = {"from": territory.jump_off, "to": territory.last_year}
    diagnostics = {"repairs": [], "intervals": limiter.record(tables)}
    return Result(tables, lambda: None, diagnostics, record_of(Study.of({}), span, None))


def observed_in(future: Future) -> dict[str, pd.DataFrame]:
    """What was counted, by code and year, in the areas that kept their borders."""
    codes = future.units.index[~future.units.duplicated(keep=False)]
    counts = future.counts[future.codes.get_indexer(future.units[codes])].sum(axis=2)

    def aged(first: int, past_last: float = np.inf) -> pd.DataFrame:
        assert first in future.bounds
        assert past_last in (*future.bounds, np.inf)
        is_inside = (future.bounds >= first) & (future.bounds < past_last)
        return pd.DataFrame(counts[..., is_inside].sum(axis=-1), codes, future.years).round()

    total = aged(0)
    return {
        "population": total,
        "growth": 100 * (total.div(total.iloc[:, 0], axis=0) - 1),
        "age_5_14": aged(5, 15),
        "age_80_plus": aged(80),
        "share_65_plus": 100 * aged(65) / total,
    }


def events_of(name: str) -> Iterator[pd.DataFrame]:
    """A row for each jump-off, condition, area and year whose probability is near a target."""
    for trial in trials(name):
        findings = result_of(trial, SETS[name].country)._findings
        found = probabilities(PathQuery.of(findings, None, None, parents=False), CONDITIONS)
        observed = observed_in(trial.future)
        for condition, table in zip(CONDITIONS, found, strict=True):
            (comparison,) = condition.comparisons
            truth = observed[comparison.indicator].iloc[:, 1:]
            given = table.reindex_like(truth).to_numpy()
            happened = truth.round(7).to_numpy() < comparison.limit
            for target in TARGETS:
                is_near = (np.abs(given - target).round(7) <= NEAR) & truth.notna().to_numpy()
                labels = {"set": name, "indicator": comparison.indicator, "target": target}
                yield pd.DataFrame({"happened": 100.0 * happened[is_near]}).assign(**labels)


def rows_of(events: pd.DataFrame) -> Iterator[Row]:
    def row(label: str, shares: pd.Series, count: int) -> Row:
        return label, *(f"{shares[target]:.0f}" for target in TARGETS), f"{count:,}"

    by_set = events.pivot_table("happened", "set", "target")
    for name in SETS:
        yield row(name, by_set.loc[name], (events["set"] == name).sum())
    yield row("all events pooled", events.groupby("target")["happened"].mean(), len(events))
    yield row("each set once", by_set.mean(), len(events))
    by_country = by_set.groupby(lambda name: SETS[name].country).mean()
    yield row("each country once", by_country.mean(), len(events))
    for indicator, own in events.groupby("indicator", sort=False):
        yield row(f"`{indicator}`, pooled", own.groupby("target")["happened"].mean(), len(own))


def main() -> None:
    events = pd.concat([table for name in SETS for table in events_of(name)])
    print_table(
        ["happened, %", *(f"given {each:.0%}" for each in TARGETS), "events"], rows_of(events)
    )


if __name__ == "__main__":
    main()
