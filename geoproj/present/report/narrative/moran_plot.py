"""The Moran plot, laid out for a template to draw."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from geoproj.present.words import Words

# Gains are blue and losses red, as on the map of balances beside it. GeoDa has them the other way.
CLUSTER_COLOURS = {
    "high-high": "#2f79b5",
    "high-low": "#a7d0e4",
    "low-high": "#f7b799",
    "low-low": "#c13639",
}
# The edges of the plot, in the units of a picture that is 400 wide and 340 high.
LEFT, RIGHT, TOP, BOTTOM = 56, 382, 10, 292
# With more areas than this, the dots are not named, and each spot is drawn once.
MOST_NAMED = 1000
# Among so many, this share at each end would squeeze the others into a blot, and is left out.
FAR_OUT = 0.005


@dataclass(frozen=True)
class Dot:
    """An area. One that is in no cluster has no colour of its own."""

    x: float
    y: float
    colour: str | None
    name: str


@dataclass(frozen=True)
class MoranPlot:
    """The ticks are a place and a label each. `line` has the places of its two ends."""

    dots: list[Dot]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    origin: tuple[float, float]
    line: list[tuple[float, float]]
    left_out: int
    frame: tuple[int, int, int, int] = (LEFT, RIGHT, TOP, BOTTOM)


def moran_plot(areas: pd.DataFrame, slope: float, say: Words) -> MoranPlot | None:
    """`areas` has `name`, `cluster`, each one's departure from the mean `z`, and its `lag`."""
    areas = areas.dropna(subset=["z", "lag"])
    if areas.empty:
        return None
    is_crowded = len(areas) > MOST_NAMED
    across, up = (_ticks(areas[name], FAR_OUT if is_crowded else 0) for name in ("z", "lag"))
    shown = areas[areas["z"].between(*across[[0, -1]]) & areas["lag"].between(*up[[0, -1]])]

    def x(values: np.ndarray) -> list[float]:
        return _placed(values, across, LEFT, RIGHT, 0 if is_crowded else 1)

    def y(values: np.ndarray) -> list[float]:
        return _placed(values, up, BOTTOM, TOP, 0 if is_crowded else 1)

    colours = map(CLUSTER_COLOURS.get, shown["cluster"])
    names = [""] * len(shown) if is_crowded else shown["name"]
    dots = dict.fromkeys(map(Dot, x(shown["z"]), y(shown["lag"]), colours, names))
    ends = across[[0, -1]]
    if slope:
        # The line stops at whichever edge it meets first.
        ends = np.clip(ends, *sorted(up[[0, -1]] / slope))
    return MoranPlot(
        dots=sorted(dots, key=lambda dot: dot.colour is not None),
        x_ticks=list(zip(x(across), _labels(across, say), strict=True)),
        y_ticks=list(zip(y(up), _labels(up, say), strict=True)),
        origin=(x(np.zeros(1))[0], y(np.zeros(1))[0]),
        line=list(zip(x(ends), y(slope * ends), strict=True)),
        left_out=len(areas) - len(shown),
    )


def _ticks(values: pd.Series, far_out: float) -> np.ndarray:
    low, high = values.quantile([far_out, 1 - far_out])
    return np.asarray(MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(min(low, 0), max(high, 0)))


def _placed(
    values: np.ndarray, ticks: np.ndarray, start: int, end: int, decimals: int
) -> list[float]:
    return list(np.interp(values, ticks[[0, -1]], [start, end]).round(decimals).tolist())


def _labels(ticks: np.ndarray, say: Words) -> list[str]:
    decimals = max(0, -int(np.floor(np.log10(ticks[1] - ticks[0]) + 1e-9)))
    return [say.number(tick, decimals) for tick in ticks]
