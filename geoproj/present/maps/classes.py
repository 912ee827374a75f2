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
from geoproj.present.findings import Layer
from geoproj.present.words import Words

# ColorBrewer's palettes that are safe for colour-blind readers, and Okabe and Ito's colours.
SEQUENTIAL, DIVERGING = "YlGnBu", "RdBu"
DISTINCT = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442")
CLUSTERS = {
    "high-high": "#2166ac", "hot": "#b2182b", "high-low": "#92c5de", "low-high": "#f4a582",
    "low-low": "#b2182b", "cold": "#2166ac", "not significant": "#f3f1ea",
    "no neighbours": "#dcd8cb", "not tested": "#dcd8cb",
}  # fmt: skip
MISSING = "#b4b4b4"
MOST_CATEGORIES, MOST_SAMPLED = 20, 1000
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
    """A class includes its upper limit, as in mapclassify."""
    if not all(dtype.kind in "iuf" for dtype in layer.values.dtypes):
        return _categories(layer)
    values = layer.values.to_numpy(float, na_value=np.nan)
    known = np.sort(values[np.isfinite(values)])
    if not len(known):
        return Classes([], [], pd.DataFrame(-1, layer.values.index, layer.values.columns))
    if not 2 <= k <= 12:
        raise StudyError(f"A map takes 2 to 12 classes, not {k}.")
    diverging = next(
        choice
        for choice in (diverging, layer.diverging, known[0] < 0 < known[-1])
        if choice is not None
    )
    if breaks is not None:
        edges = np.asarray(breaks, dtype=float)
        if not len(edges) or not np.isfinite(edges).all() or (np.diff(edges) <= 0).any():
            raise StudyError(f"The breaks must be numbers that rise, not {list(breaks)}.")
    elif known[-1] - known[0] <= 1e-9 * max(abs(known[0]), 1):
        edges = np.empty(0)
    else:
        # Change builds up over the years, so the year with the most of it sets the scale.
        widest = values[:, np.nansum(np.abs(values), axis=0).argmax()]
        sample = widest[np.isfinite(widest)] if diverging else known
        edges = _by_scheme(known, scheme, k) if scheme else _round_breaks(sample, k, diverging)
    colours = _colours(edges, known[0], palette, diverging)
    members = np.where(np.isfinite(values), np.searchsorted(edges, values), -1)
    typical = np.quantile(np.abs(known), 0.75)
    decimals = (
        0
        if typical >= 200 or (known == np.rint(known)).all()
        else int(np.clip(2 - np.floor(np.log10(typical or 1)), 1, 8))
    )
    labels = _labels(edges, words) if len(edges) else [words.number(known[0], decimals)]
    used = (
        slice(None)
        if breaks is not None
        else slice(*np.searchsorted(edges, known[[0, -1]]) + np.array([0, 1]))
    )
    members = np.where(members < 0, -1, members - (used.start or 0))
    return Classes(
        colours[used],
        labels[used],
        pd.DataFrame(members, layer.values.index, layer.values.columns),
        decimals,
        edges[used][: len(labels[used]) - 1].tolist(),
    )


def _categories(layer: Layer) -> Classes:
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
            f"'{layer.title}' is text with {len(found)} different values. Map numbers, or up to "
            f"{MOST_CATEGORIES} categories."
        )
    colours = (
        list(DISTINCT)
        if len(found) <= len(DISTINCT)
        else [to_hex(c) for c in colormaps["tab20"](range(20))]
    )
    if set(found) <= set(CLUSTERS):
        found = [name for name in CLUSTERS if name in found]
        colours = [CLUSTERS[name] for name in found]
    members = texts.map(lambda text: found.index(text) if text in found else -1).astype(int)
    return Classes(
        colours[: len(found)], [(layer.categories or {}).get(name, name) for name in found], members
    )


def _round_breaks(known: np.ndarray, k: int, diverging: bool) -> np.ndarray:
    """Quantiles at round numbers. A diverging map has the same ones on both sides of zero."""
    if diverging:
        sizes = np.quantile(np.abs(known[known != 0]), np.linspace(0.1, 0.85, k // 2))
        power = 10 ** np.floor(np.log10(sizes))
        sizes = np.unique(
            power * ROUND_NUMBERS[np.abs(ROUND_NUMBERS - (sizes / power)[:, None]).argmin(axis=1)]
        )
        # With tied values, the neutral class must not swallow the map.
        if (np.abs(known[known != 0]) <= sizes[0]).mean() > 0.5:
            sizes = np.append(np.abs(known[known != 0]).min() / 2, sizes)
        return np.concatenate([-sizes[::-1], sizes])
    edges = np.unique(np.quantile(known, np.arange(1, k) / k))
    edges = (
        edges[edges < known[-1]]
        if edges[0] < known[-1]
        else np.array([known[known < known[-1]][-1]])
    )
    gaps = np.diff(np.unique([known[0], *edges, known[-1]]))
    near = np.array(
        [
            gaps[max(at - 1, 0) : at + 1].min()
            for at in np.searchsorted(np.unique([known[0], *edges]), edges)
        ]
    )
    step = 10 ** np.floor(np.log10(near))
    rounded = np.unique(np.round(edges / step) * step)
    return rounded if known[0] <= rounded[0] < known[-1] else edges


def _by_scheme(known: np.ndarray, scheme: str, k: int) -> np.ndarray:
    import mapclassify

    schemes = {name.lower(): name for name in mapclassify.CLASSIFIERS if name != "UserDefined"}
    if (key := scheme.lower().replace("_", "").replace("-", "")) not in schemes:
        raise StudyError(f"There is no scheme '{scheme}'. {suggestion(key, schemes)}")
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
        raise StudyError(f"There is no palette '{name}'. {suggestion(name, colormaps)}")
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
