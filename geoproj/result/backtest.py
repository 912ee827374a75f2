"""What a back-test gives: its errors, their scores, a chart and a map."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from geoproj.errors import StudyError, listing
from geoproj.evaluate.backtest import scores
from geoproj.present.words import Words
from geoproj.result.storage.folder import MANIFEST, files_in, whole_folder
from geoproj.result.storage.stored import FORMAT
from geoproj.result.storage.strict_json import as_json, plain
from geoproj.result.storage.tables import as_arrow, write_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
                self.plot_errors(self.errors["method"].iloc[0]).savefig(staging / "error_map.png")
            (staging / MANIFEST).write_text(
                as_json({"format": FORMAT, "kind": "backtest", "files": files_in(staging)})
            )

    def __repr__(self) -> str:
        return str(self.scores().round(2).to_string(index=False))
