"""Project from the past, and score the result against what followed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from geoproj.api.execution import Runner
from geoproj.api.inputs.reader import Inputs, settings_of
from geoproj.errors import GeoprojError, StudyError, listing
from geoproj.evaluate.backtest import COMPARED, Trial, run_trial, scores
from geoproj.evaluate.future import future_of
from geoproj.notes import Notes
from geoproj.present.words import Words
from geoproj.result.storage.folder import MANIFEST, files_in, whole_folder
from geoproj.result.storage.stored import FORMAT
from geoproj.result.storage.strict_json import as_json, plain
from geoproj.result.storage.tables import as_arrow, write_table
from geoproj.territory.record import Territory

if TYPE_CHECKING:
    from matplotlib.figure import Figure

REPORT_HORIZON, REPORT_BASE = 5, 2


@dataclass(frozen=True, repr=False)
class Backtest:
    """How each method did. Errors are percentages of what was observed.

    `errors` has a row for each method, jump-off, area and later year. `dependence` has Moran's I
    of the last year's errors: if it is high, the method missed something regional.
    """

    errors: pd.DataFrame
    dependence: pd.DataFrame
    given_parent: bool
    notes: list[str]
    _shapes: gpd.GeoSeries | None
    _source: str
    _lang: str

    def scores(
        self, by: str | Sequence[str] = (), horizons: Iterable[int] | None = None
    ) -> pd.DataFrame:
        """A row for each method, split `by` any of `horizon`, `size` and `jump_off`."""
        rows = (
            self.errors
            if horizons is None
            else self.errors[self.errors["horizon"].isin(list(horizons))]
        )
        return scores(rows, [by] if isinstance(by, str) else by)

    def to_dict(self) -> dict[str, Any]:
        splits = {
            "overall": (),
            "by_horizon": "horizon",
            "by_size": "size",
            "by_jump_off": ("jump_off", "horizon"),
        }
        tables = {name: self.scores(by) for name, by in splits.items()} | {"moran": self.dependence}
        about = {
            "from": sorted(self.errors["jump_off"].unique()),
            "given_parent": self.given_parent,
            "notes": self.notes,
        }
        return dict(
            plain(about | {name: table.to_dict(orient="records") for name, table in tables.items()})
        )

    def plot(self) -> "Figure":
        """Each method's error by horizon."""
        from geoproj.present.charts.backtest import error_chart

        return error_chart(self.scores("horizon"), Words(self._lang), self._source)

    def plot_errors(self, method: str = "spatial") -> "Figure":
        """A map of one method's errors, at the longest horizon."""
        from geoproj.present.maps.frames import plot_choropleth

        rows, say = self.errors[self.errors["method"] == method], Words(self._lang)
        if self._shapes is None or not len(rows):
            raise StudyError(
                f"There is no map of '{method}'. It needs boundaries, and one of "
                f"{listing(self.errors['method'].unique())}."
            )
        longest = rows.loc[rows["horizon"].idxmax()]
        rows = rows[(rows["jump_off"] == longest["jump_off"]) & (rows["year"] == longest["year"])]
        areas = gpd.GeoDataFrame(
            {"error": rows.set_index("code")["error"].reindex(self._shapes.index)},
            geometry=self._shapes,
        )
        title = f"{say.method(method)}, {longest['jump_off']}–{longest['year']}"
        return plot_choropleth(
            areas,
            "error",
            title=title,
            unit=say("error_unit"),
            source=self._source,
            lang=self._lang,
            diverging=True,
        )

    def save(self, folder: str | PathLike[str]) -> None:
        """Write `errors.csv`, `scores.csv`, `backtest.json`, the chart and the map of errors."""
        with whole_folder(Path(folder)) as staging:
            for name, table in {
                "errors": self.errors,
                "scores": self.scores(["horizon", "size"]),
            }.items():
                write_table(staging / f"{name}.csv", [as_arrow(table)])
            (staging / "backtest.json").write_text(as_json(self.to_dict()), encoding="utf-8")
            self.plot().savefig(staging / "errors_by_horizon.png")
            if self._shapes is not None:
                self.plot_errors().savefig(staging / "error_map.png")
            (staging / MANIFEST).write_text(
                as_json({"format": FORMAT, "kind": "backtest", "files": files_in(staging)})
            )

    def __repr__(self) -> str:
        return str(self.scores().round(2).to_string(index=False))


def trials_of(
    inputs: Inputs, origins: Sequence[int], last: int, given_parent: bool, notes: Notes
) -> list[Trial]:
    """Each forecast's territory is built from the rows up to its jump-off, and no others."""
    study, years = inputs.study, inputs.areas.years[inputs.areas.years <= last]
    for origin in origins:
        if origin not in years[1:-1]:
            raise StudyError(
                f"Too short a history to back-test from {origin}: it needs counts in that year, in "
                f"an earlier one and in a later one. The table has {listing(years, 30)}. Choose "
                "another --from, or add years."
            )
    # The map and the weights are needed whatever the study's own method.
    inputs = replace(inputs, study=study.model_copy(update={"method": "spatial"}), parent={})
    register = inputs.register(last, notes)
    changes, trials = inputs.redrawn(register, notes)[1], []
    for origin in origins:
        territory = inputs.territory(origin, Notes())
        future = future_of(territory, register, inputs.areas.labels["parent"], changes, last)
        trials.append(
            Trial(territory, future, settings_of(study, last), given_parent, study.interval)
        )
    return trials


def backtest_of(inputs: Inputs, trials: Sequence[Trial], runner: Runner, notes: Notes) -> Backtest:
    errors, tests = zip(*runner.stage("Back-testing")(run_trial, trials), strict=True)
    dependence = pd.DataFrame(
        [test for each in tests for test in each],
        columns=["method", "jump_off", "horizon", "I", "p"],
    )
    say, study = Words(inputs.study.lang), inputs.study
    source = [say("simulated")] * study.simulated + [
        say("map_credit", credit=inputs.areas.credit)
    ] * bool(inputs.areas.credit)
    messages = [note.message for note in notes]
    return Backtest(
        pd.concat(errors, ignore_index=True),
        dependence,
        trials[0].given_parent,
        messages,
        inputs.mended,
        " ".join(source),
        study.lang,
    )


def for_report(inputs: Inputs, territory: Territory, runner: Runner) -> dict[str, Any] | None:
    """One back-test that ends at the jump-off, if the history allows it."""
    years = territory.register.years
    origins = years[(years >= years[0] + REPORT_BASE) & (years < years[-1])]
    if not len(origins) or len(territory.areas) == len(territory.parents):
        return None
    origin = int(origins[abs(origins - (years[-1] - REPORT_HORIZON)).argmin()])
    methods = [method for method in COMPARED if method != "icane" or inputs.study.method == "icane"]
    runner.stage("Back-testing")
    try:
        (trial,) = trials_of(inputs, [origin], territory.jump_off, True, Notes())
        errors = run_trial(replace(trial, level=0, methods=methods))[0]
    except GeoprojError:
        return None  # an input, such as the rates, does not go back that far
    found = scores(errors[errors["year"] == territory.jump_off]).drop(columns="coverage")
    return {"from": origin, "to": territory.jump_off, "scores": found.to_dict(orient="records")}
