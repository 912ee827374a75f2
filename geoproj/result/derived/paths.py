"""The simulated paths of derived figures. The people vary, and the rates do not."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from geoproj.evaluate.paths.ages import weighted_paths
from geoproj.evaluate.paths.record import Central, Simulation
from geoproj.result.derived.record import Figure, Place
from geoproj.result.limits import PathSource


def varying_columns(figures: Sequence[Figure]) -> list[str]:
    return [name for figure in figures for name in figure.varying]


def figure_paths(
    figures: Sequence[Figure],
    simulation: Simulation,
    central: Central,
    people: np.ndarray,
    years: np.ndarray,
    published: Mapping[str, np.ndarray],
) -> Iterator[np.ndarray]:
    """The varying columns by (area, column, path), for each year from the jump-off.

    A path is the `published` figure, plus the rates times the path's departure from the central
    `people`. So the fixed residents of an institution, and rounding, shift every path alike.
    """
    place = Place(central.parent, central.codes, years)
    each_weights = [figure.weights(place) for figure in figures]
    weights = np.stack(np.broadcast_arrays(*each_weights))
    expected = np.stack([(own * people).sum(axis=(2, 3)) for own in each_weights], axis=-1)
    figure_of_column = [at for at, figure in enumerate(figures) for _ in figure.varying]
    scales = np.stack([each for figure in figures for each in figure.scales(place).values()], -1)
    centres = np.stack([published[name] for name in varying_columns(figures)], axis=-1)

    yield np.repeat(centres[:, 0, :, None], simulation.paths, axis=-1)
    for at, sums in enumerate(weighted_paths(simulation, central, people, weights), start=1):
        departures = (sums - expected[:, at, :, None])[:, figure_of_column]
        yield np.maximum(centres[:, at, :, None] + scales[:, at, :, None] * departures, 0)


def stored_paths(
    figures: Sequence[Figure], source: PathSource, simulation: Simulation, central: Central
) -> Iterator[np.ndarray]:
    """The same paths, from a finished result's tables."""
    table = source.indicators_of(central)
    shape = (len(central.codes), -1)
    published = {name: table[name].to_numpy().reshape(shape) for name in varying_columns(figures)}
    years = np.unique(table["year"])
    people = source.population_of(central)
    return figure_paths(figures, simulation, central, people, years, published)
