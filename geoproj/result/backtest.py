"""What a back-test gives: its errors, their scores, a chart and a map."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from geoproj.errors import StudyError, listing
from geoproj.evaluate.scoring import scores
from geoproj.messages import Message, translated
from geoproj.present.words import Words
from geoproj.result.storage.folder import MANIFEST, files_in, whole_folder
from geoproj.result.storage.stored import FORMAT
from geoproj.result.storage.strict_json import as_json, plain
from geoproj.result.storage.tables import as_arrow, write_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from geoproj.present.maps.axes import Ax


def _no_parents() -> pd.DataFrame:
    keys = ["method", "jump_off", "parent", "year", "horizon"]
    figures = ["forecast", "lower", "upper", "observed", "error", "interval_score"]
    return pd.DataFrame(columns=[*keys, *figures], dtype=float)


@dataclass(frozen=True, repr=False)
class Backtest:
    """How each method did. Errors are percentages of what was observed.

    Attributes
    ----------
    errors : pandas.DataFrame
        A row for each method, jump-off, area and later year.
    dependence : pandas.DataFrame
        Moran's I of the last year's errors. If it is high, the method missed something regional.
    given_parent : bool
        Whether every method was scaled to the parent's observed future.
    notes : list of str
        What was repaired or assumed.
    parents : pandas.DataFrame
        A row for each method, jump-off, parent and later year. It is empty if `given_parent`.

    Examples
    --------
    >>> import geoproj
    >>> counts = geoproj.simulate(9).population
    >>> tested = geoproj.backtest(counts, from_=2022, methods=["constant-share"], interval=0)
    >>> tested.scores()["method"].tolist()
    ['constant-share']
    """

    errors: pd.DataFrame
    dependence: pd.DataFrame
    given_parent: bool
    notes: list[str]
    _shapes: gpd.GeoSeries | None
    _source: str
    _lang: str
    parents: pd.DataFrame = field(default_factory=_no_parents)

    def scores(
        self, by: str | Sequence[str] = (), horizons: Iterable[int] | None = None
    ) -> pd.DataFrame:
        """Score each method.

        Parameters
        ----------
        by : str or list of str
            Split the scores by any of `horizon`, `size` and `jump_off`.
        horizons : list of int
            Score only the errors so many years ahead.

        Returns
        -------
        pandas.DataFrame
            A row for each method and split. `bias` is the mean signed error. `interval_score` is
            the mean of the interval's width plus 2 / (1 - level) times the distance by which it
            misses (Gneiting and Raftery 2007); lower is better.
        """
        return _scores(self.errors, by, horizons)

    def parent_scores(
        self, by: str | Sequence[str] = (), horizons: Iterable[int] | None = None
    ) -> pd.DataFrame:
        """Score each method's forecast of the parents' totals.

        Parameters
        ----------
        by : str or list of str
            Split the scores by any of `horizon`, `parent` and `jump_off`.
        horizons : list of int
            Score only the errors so many years ahead.

        Returns
        -------
        pandas.DataFrame
            The columns of `scores`, but for `cell_error`. It is empty if the parent was given.

        Examples
        --------
        >>> import geoproj
        >>> counts = geoproj.simulate(9).population
        >>> tested = geoproj.backtest(counts, from_=2022, methods=["constant-share"], interval=0)
        >>> tested.parent_scores()["forecasts"].tolist()
        [2]
        """
        return _scores(self.parents, by, horizons)

    def to_dict(self) -> dict[str, Any]:
        """Give the scores and the notes as plain values, as `--json` prints them."""
        splits = {
            "overall": (),
            "by_horizon": "horizon",
            "by_size": "size",
            "by_jump_off": ("jump_off", "horizon"),
        }
        tables = {name: self.scores(by) for name, by in splits.items()} | {"moran": self.dependence}
        tables["parents"] = self.parent_scores()
        tables["parents_by_horizon"] = self.parent_scores("horizon")
        about = {
            "from": sorted(self.errors["jump_off"].unique()),
            "given_parent": self.given_parent,
            "notes": self.notes,
        }
        return dict(
            plain(about | {name: table.to_dict(orient="records") for name, table in tables.items()})
        )

    def plot(self, *, ax: "Ax" = None) -> "Figure":
        """Draw each method's error by horizon.

        Parameters
        ----------
        ax : matplotlib.axes.Axes or a sequence of them, optional
            The axes to draw on, one for each measure. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each measure that was scored, up to six.
        """
        from geoproj.present.charts.backtest import error_chart

        return error_chart(self.scores("horizon"), Words(self._lang), self._source, ax)

    def plot_errors(self, method: str = "spatial", *, ax: "Ax" = None) -> "Figure":
        """Map one method's errors, at the longest horizon.

        Parameters
        ----------
        method : str
            Its name. If "spatial" was not among the methods, the default is the first.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The map.
        """
        from geoproj.present.maps.frames import plot_choropleth

        names = self.errors["method"]
        if method == "spatial" and not (names == method).any():
            method = names.iloc[0]
        rows = self.errors[names == method]
        say = Words(self._lang)
        if self._shapes is None or not len(rows):
            raise StudyError(
                Message(
                    "There is no map of '{method}'. It needs boundaries, and one of "
                    "{other_method}.",
                    method=method,
                    other_method=listing(self.errors["method"].unique()),
                )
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
            ax=ax,
        )

    def save(self, folder: str | PathLike[str]) -> None:
        """Write `errors.csv`, `scores.csv`, `backtest.json`, the chart and the map of errors.

        Where the parents were scored, `parents.csv` and `parent_scores.csv` come too.

        Parameters
        ----------
        folder : path
            Where to write them. It appears whole or not at all.
        """
        tables = {"errors": self.errors, "scores": self.scores(["horizon", "size"])}
        if len(self.parents):
            tables |= {"parents": self.parents, "parent_scores": self.parent_scores("horizon")}
        with whole_folder(Path(folder)) as staging:
            for name, table in tables.items():
                write_table(staging / f"{name}.csv", [as_arrow(table)])
            (staging / "backtest.json").write_text(
                as_json(self.to_dict()), encoding="utf-8", newline="\n"
            )
            self.plot().savefig(staging / "errors_by_horizon.png")
            if self._shapes is not None:
                self.plot_errors(self.errors["method"].iloc[0]).savefig(staging / "error_map.png")
            manifest = {"format": FORMAT, "kind": "backtest", "files": files_in(staging)}
            (staging / MANIFEST).write_text(as_json(manifest), encoding="utf-8", newline="\n")

    def __repr__(self) -> str:
        return str(self.scores().round(2).to_string(index=False))

    def _repr_html_(self) -> str:
        years = listing(sorted(self.errors["jump_off"].unique()))
        line = (
            Message("from {years}, given the parent's future. Errors are percentages.", years=years)
            if self.given_parent
            else Message("from {years}. Errors are percentages.", years=years)
        )
        heading = translated("<p><b>" + Message("Back-test") + "</b> " + line + "</p>", self._lang)
        number = partial(Words(self._lang).number, decimals=2)
        rows = self.scores().to_html(index=False, border=0, na_rep="–", float_format=number)
        # Jupyter would take the text between two dollar signs for a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{rows}</div>'


def _scores(
    errors: pd.DataFrame, by: str | Sequence[str], horizons: Iterable[int] | None
) -> pd.DataFrame:
    splits = [by] if isinstance(by, str) else by
    if unknown := [name for name in splits if name not in errors]:
        known = errors.columns.intersection(["horizon", "jump_off", "size", "parent"])
        raise StudyError(
            Message(
                "These scores cannot be split by {unknown}. Choose among {known}.",
                unknown=listing(unknown),
                known=listing(known),
            )
        )
    if horizons is not None:
        errors = errors[errors["horizon"].isin(list(horizons))]
    return scores(errors, splits)
