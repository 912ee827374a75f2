"""What a comparison of two editions gives: its tables, a summary, a chart and a map."""

import json
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from geoproj.errors import OutputError, StudyError
from geoproj.messages import Message
from geoproj.present.editions import Gaps, summary_of
from geoproj.present.words import Words
from geoproj.result.storage.folder import MANIFEST, files_in, require_free, whole_folder
from geoproj.result.storage.stored import FORMAT
from geoproj.result.storage.strict_json import as_json, plain
from geoproj.result.storage.tables import as_arrow, write_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from geoproj.present.maps.axes import Ax

KIND = "comparison"
TABLES = ("totals", "areas", "ages", "area_ages", "components")


@dataclass(frozen=True, repr=False, eq=False)
class EditionComparison:
    """How two editions differ. Get one from `compare_editions`. Printing it gives a summary.

    Attributes
    ----------
    year : int
        The year that is compared.
    base_year : int
        The year at which the gap is split: the later jump-off, or the first common year after it.
    editions : dict
        The `source`, `jump_off`, `method` and `simulated` of the `old` and the `new` edition.
    totals : pandas.DataFrame
        By `year`: `old, new, gap, gap_percent`, the gap's parts `start` and `change`, and each
        component's part of `change`.
    areas : pandas.DataFrame
        The same by `code` and `year`.
    ages : pandas.DataFrame
        `old, new, gap, gap_percent` in `year`, by whichever of `sex` and `age` both editions have.
        It is empty if they share neither.
    area_ages : pandas.DataFrame
        The same by `code`.
    components : pandas.DataFrame
        Each `component` between the two years in the `old` and the `new` edition, and its `effect`
        on the gap. It is empty unless both editions have components.
    notes : list of str
        What was left out, joined or assumed.

    Examples
    --------
    >>> import geoproj
    >>> import pandas as pd
    >>> old = pd.DataFrame({"code": ["A"], "2020": [1000], "2024": [1040], "2030": [1100]})
    >>> new = pd.DataFrame({"code": ["A"], "2024": [1010], "2030": [1020]})
    >>> compared = geoproj.compare_editions(old, new)
    >>> compared.base_year, compared.year
    (2024, 2030)
    """

    year: int
    base_year: int
    editions: dict[str, dict[str, Any]]
    totals: pd.DataFrame
    areas: pd.DataFrame
    ages: pd.DataFrame
    area_ages: pd.DataFrame
    components: pd.DataFrame
    notes: list[str]
    _shapes: gpd.GeoSeries | None
    _lang: str
    _credits: list[tuple[str, str]]
    _observed: dict[int, float] = field(default_factory=dict)

    @property
    def _gaps(self) -> Gaps:
        return Gaps(
            self.editions,
            self.totals.set_index("year"),
            self._last_year.set_index("code"),
            self.ages,
            self.components.set_index("component")["effect"],
            Words(self._lang),
            self._credits,
            self._observed,
        )

    @property
    def _last_year(self) -> pd.DataFrame:
        return self.areas[self.areas["year"] == self.year]

    def to_dict(self) -> dict[str, Any]:
        """Give the comparison as plain values, as `--json` prints it. Areas are those of `year`."""
        tables = {
            "totals": self.totals,
            "components": self.components,
            "ages": self.ages,
            "areas": self._last_year,
        }
        about = {"year": self.year, "base_year": self.base_year, **self.editions}
        records = {name: table.to_dict(orient="records") for name, table in tables.items()}
        return dict(plain(about | {"notes": self.notes} | records))

    def plot(self, *, ax: "Ax" = None) -> "Figure":
        """Draw both editions' totals, the parts of the gap, and the gap by age.

        Parameters
        ----------
        ax : sequence of matplotlib.axes.Axes, optional
            The axes to draw on: three, or two if no ages were compared. By default a new figure
            is made.

        Returns
        -------
        matplotlib.figure.Figure
            The chart.
        """
        from geoproj.present.charts.editions import editions_chart

        return editions_chart(self._gaps, ax)

    def plot_map(self, column: str = "gap_percent", *, ax: "Ax" = None) -> "Figure":
        """Map the gap in the year that is compared, or one of its parts.

        Parameters
        ----------
        column : str, default "gap_percent"
            `gap_percent`, or in people `gap`, `start`, `change` or a component.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The map.
        """
        from geoproj.present.charts.editions import editions_map

        if self._shapes is None:
            raise StudyError(
                Message("This comparison has no map. Compare again with --boundaries FILE.")
            )
        return editions_map(self._gaps, self._shapes, column, ax)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the tables that have rows, `comparison.json`, `chart.png` and any `map.png`.

        Parameters
        ----------
        folder : path
            Where to write them. It appears whole or not at all. An earlier comparison there is
            replaced, and a folder of results is refused.
        """
        require_room(Path(folder))
        with whole_folder(Path(folder)) as staging:
            for name in TABLES:
                if len(table := getattr(self, name)):
                    write_table(staging / f"{name}.csv", [as_arrow(table)])
            (staging / "comparison.json").write_text(
                as_json(self.to_dict()), encoding="utf-8", newline="\n"
            )
            self.plot().savefig(staging / "chart.png")
            if self._shapes is not None:
                self.plot_map().savefig(staging / "map.png")
            manifest = {"format": FORMAT, "kind": KIND, "files": files_in(staging)}
            (staging / MANIFEST).write_text(as_json(manifest), encoding="utf-8", newline="\n")

    def __repr__(self) -> str:
        return summary_of(self._gaps)


def require_room(folder: Path) -> None:
    """Refuse a folder that is in use. It may hold one of the editions, which would be lost."""
    require_free(folder, [MANIFEST])
    try:
        kind = json.loads((folder / MANIFEST).read_bytes()).get("kind")
    except FileNotFoundError:
        return
    except (OSError, ValueError, AttributeError):
        kind = None
    if kind != KIND:
        raise OutputError(
            Message(
                "{folder} holds other results, which a comparison would replace. Choose another "
                "--out.",
                folder=folder,
            )
        )
