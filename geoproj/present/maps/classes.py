"""Sort values into coloured classes, the same for every year and every kind of map."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex

from geoproj.errors import StudyError, suggestion
from geoproj.messages import ENGLISH, Message
from geoproj.present.findings import Layer
from geoproj.present.words import Words

# ColorBrewer's palettes that are safe for colour-blind readers, and Okabe and Ito's colours.
SEQUENTIAL = "YlGnBu"
DIVERGING = "RdBu"
DISTINCT = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442")
# GeoDa's colours, which readers of cluster maps know: high is red, and an outlier is pale.
CLUSTERS = {
    "high-high": "#ff0000", "hot": "#ff0000", "high-low": "#ff9696", "low-high": "#9696ff",
    "low-low": "#0000ff", "cold": "#0000ff", "not significant": "#eeeeee",
    "no neighbours": "#8c8c8c", "not tested": "#dcd8cb",
}  # fmt: skip
MISSING = "#b4b4b4"
# No palette has more colours that a reader can tell apart.
MOST_CATEGORIES = 20
# The values that a scheme sees at most, since some schemes take quadratic time.
MOST_SAMPLED = 1000
# The schemes that mapclassify runs on a random sample get this many evenly spaced ranks instead.
QUICK_SAMPLE = 250
ROUND_NUMBERS = np.array([1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10])


@dataclass(frozen=True)
class Classes:
    """`members` has the layer's shape, and holds each value's class, or -1 where it is missing."""

    colours: list[str]
    labels: list[str]
    members: pd.DataFrame
    decimals: int = 0
    edges: Sequence[float] = ()


def classify(
    layer: Layer,
    words: Words,
    scheme: str | None = None,
    k: int = 7,
    breaks: Sequence[float] | None = None,
    palette: str | None = None,
    diverging: bool | None = None,
) -> Classes:
    """Sort a layer's values into classes. Each includes its upper limit, as in mapclassify."""
    if not all(dtype.kind in "iuf" for dtype in layer.values.dtypes):
        return _categories(layer, words)
    values = layer.values.to_numpy(float, na_value=np.nan)
    known = np.sort(values[np.isfinite(values)])
    if not len(known):
        return Classes([], [], pd.DataFrame(-1, layer.values.index, layer.values.columns))
    if not 2 <= k <= 12:
        raise StudyError(Message("A map takes 2 to 12 classes, not {k}.", k=k))
    lowest, highest = known[0], known[-1]
    if diverging is None:
        diverging = lowest < 0 < highest if layer.diverging is None else layer.diverging

    if breaks is not None:
        edges = _own_breaks(breaks)
    elif highest - lowest <= 1e-9 * max(abs(lowest), 1):
        edges = np.empty(0)
    elif scheme:
        edges = _by_scheme(known, scheme, k)
    else:
        edges = _round_breaks(_widest_year(values) if diverging else known, k, diverging)
    colours = _colours(edges, lowest, palette, diverging)
    decimals = _decimals(known)
    labels = _labels(edges, words) if len(edges) else [words.number(lowest, decimals)]

    # The empty classes at either end are left out, unless the user chose them.
    first, last = (
        (0, len(edges)) if breaks is not None else np.searchsorted(edges, [lowest, highest])
    )
    members = np.where(np.isfinite(values), np.searchsorted(edges, values) - first, -1)
    return Classes(
        colours[first : last + 1],
        labels[first : last + 1],
        pd.DataFrame(members, layer.values.index, layer.values.columns),
        decimals,
        edges[first:last].tolist(),
    )


def _own_breaks(breaks: Sequence[float]) -> np.ndarray:
    edges = np.asarray(breaks, dtype=float)
    if not len(edges) or not np.isfinite(edges).all() or (np.diff(edges) <= 0).any():
        raise StudyError(
            Message("The breaks must be numbers that rise, not {breaks}.", breaks=list(breaks))
        )
    return edges


def _widest_year(values: np.ndarray) -> np.ndarray:
    """Change builds up over the years, so the year with the most of it sets the scale."""
    change_by_year = np.nansum(np.abs(values), axis=0)
    widest = values[:, change_by_year.argmax()]
    return widest[np.isfinite(widest)]


def _decimals(known: np.ndarray) -> int:
    """Count the decimals that show a typical value to three significant digits."""
    typical = np.quantile(np.abs(known), 0.75)
    if typical >= 200 or (known == np.rint(known)).all():
        return 0
    magnitude = np.floor(np.log10(typical or 1))
    return int(np.clip(2 - magnitude, 1, 8))


def cluster_names(words: Words) -> dict[str, str]:
    """In English a cluster's value is its name."""
    return {} if words.lang == ENGLISH else words.section("quadrants")


def _categories(layer: Layer, words: Words) -> Classes:
    texts = layer.values.astype(object).map(str, na_action="ignore")
    present = set(texts.stack().dropna())
    own_order = [
        str(category)
        for dtype in layer.values.dtypes
        if isinstance(dtype, pd.CategoricalDtype) and dtype.ordered
        for category in dtype.categories
    ]
    found = [name for name in dict.fromkeys([*own_order, *sorted(present)]) if name in present]
    if len(found) > MOST_CATEGORIES:
        raise StudyError(
            Message(
                "'{title}' is text with {count} different values. Map numbers, or up to "
                "{most_categories} categories.",
                title=layer.title,
                count=len(found),
                most_categories=MOST_CATEGORIES,
            )
        )
    colours = (
        list(DISTINCT)
        if len(found) <= len(DISTINCT)
        else [to_hex(c) for c in colormaps["tab20"](range(20))]
    )
    names = dict(layer.categories or {})
    if set(found) <= set(CLUSTERS):
        names = names or cluster_names(words)
        found = [name for name in CLUSTERS if name in found]
        colours = [CLUSTERS[name] for name in found]
    members = texts.map(lambda text: found.index(text) if text in found else -1).astype(int)
    return Classes(colours[: len(found)], [names.get(name, name) for name in found], members)


def _round_breaks(known: np.ndarray, k: int, diverging: bool) -> np.ndarray:
    """Put the class limits at quantiles, each moved to a round number."""
    if diverging:
        return _mirrored_breaks(known, k)
    lowest, highest = known[0], known[-1]
    edges = np.unique(np.quantile(known, np.arange(1, k) / k))
    edges = edges[edges < highest]
    if not len(edges):
        # Nearly every value is the highest, so one limit sets the others apart.
        edges = known[known < highest][-1:]
    # Each limit is rounded no more coarsely than the narrower of the classes beside it.
    widths = np.diff(np.unique([lowest, *edges, highest]))
    places = np.searchsorted(np.unique([lowest, *edges]), edges)
    narrower = np.array([widths[max(at - 1, 0) : at + 1].min() for at in places])
    step = 10 ** np.floor(np.log10(narrower))
    rounded = np.unique(np.round(edges / step) * step)
    return rounded if lowest <= rounded[0] < highest else edges


def _mirrored_breaks(known: np.ndarray, k: int) -> np.ndarray:
    """A diverging map has the same limits on both sides of zero."""
    sizes = np.abs(known[known != 0])
    quantiles = np.quantile(sizes, np.linspace(0.1, 0.85, k // 2))
    power = 10 ** np.floor(np.log10(quantiles))
    nearest = np.abs(ROUND_NUMBERS - (quantiles / power)[:, None]).argmin(axis=1)
    limits = np.unique(power * ROUND_NUMBERS[nearest])
    # With tied values, the neutral class must not swallow the map.
    if (sizes <= limits[0]).mean() > 0.5:
        limits = np.append(sizes.min() / 2, limits)
    return np.concatenate([-limits[::-1], limits])


def _by_scheme(known: np.ndarray, scheme: str, k: int) -> np.ndarray:
    import mapclassify

    schemes = {name.lower(): name for name in mapclassify.CLASSIFIERS if name != "UserDefined"}
    if (key := scheme.lower().replace("_", "").replace("-", "")) not in schemes:
        raise StudyError(
            Message(
                "There is no scheme '{scheme}'. {suggestion}",
                scheme=scheme,
                suggestion=suggestion(key, schemes),
            )
        )
    # Some schemes take quadratic time, and evenly spaced ranks keep the distribution.
    size = min(len(known), QUICK_SAMPLE if key.endswith("sampled") else MOST_SAMPLED)
    sample = known[np.linspace(0, len(known) - 1, size).round().astype(int)]
    if len(distinct := np.unique(sample)) <= k:
        return distinct[:-1]
    with warnings.catch_warnings(), _seeded():
        warnings.simplefilter("ignore")  # of tied quantiles, and of running without Numba
        edges = np.unique(mapclassify.classify(sample, key.removesuffix("sampled"), k=k).bins)
    return edges[(edges >= known[0]) & (edges < known[-1])]


@contextmanager
def _seeded() -> Iterator[None]:
    """mapclassify draws from NumPy's global generator, which the user gets back as it was."""
    state = np.random.get_state()  # noqa: NPY002
    np.random.seed(0)  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(state)  # noqa: NPY002


def _colours(edges: np.ndarray, only: float, palette: str | None, diverging: bool) -> list[str]:
    name = palette or (DIVERGING if diverging else SEQUENTIAL)
    if name not in colormaps:
        raise StudyError(
            Message(
                "There is no palette '{name}'. {suggestion}",
                name=name,
                suggestion=suggestion(name, colormaps),
            )
        )
    if not len(edges):
        places = np.array([0.5 + 0.2 * np.sign(round(only, 9)) * diverging])
    elif diverging:
        falling, rising = int((edges <= 0).sum()), int((edges >= 0).sum())
        neutral = [0] * (len(edges) + 1 - falling - rising)
        steps = np.array([*range(-falling, 0), *neutral, *range(1, rising + 1)])
        places = 0.5 + 0.42 * steps / max(falling, rising, 2)
    else:
        places = np.linspace(0.06, 0.92, len(edges) + 1)
    return [to_hex(colour) for colour in colormaps[name](places)]


def _labels(edges: np.ndarray, words: Words) -> list[str]:
    gap = np.diff(edges).min(initial=np.abs(edges).max() or 1)
    decimals = next(
        (d for d in range(12) if np.abs(np.round(edges, d) - edges).max() <= gap / 50), 12
    )
    texts = [words.number(edge, decimals if round(edge, decimals) % 1 else 0) for edge in edges]
    middle = [words("between", low=low, high=high) for low, high in pairwise(texts)]
    return [words("up_to", high=texts[0]), *middle, words("over", low=texts[-1])]
