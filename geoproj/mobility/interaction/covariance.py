"""Robust and clustered covariances of a gravity model's coefficients."""

from collections import Counter

import numpy as np

from geoproj.errors import ModelError
from geoproj.messages import Message
from geoproj.mobility.interaction.poisson import Poisson
from geoproj.notes import Notes

# The groups that each choice of `effects` or `cluster` names.
GROUPS = {
    "both": ("origin", "destination"),
    "origin": ("origin",),
    "destination": ("destination",),
    "pair": ("pair",),
    "none": (),
}


def covariance(fit: Poisson, cluster: str | None, notes: Notes) -> np.ndarray:
    """Give the sandwich. Two-way clusters follow Cameron, Gelbach and Miller (2011)."""
    products, counts = _products_of_scores(fit)
    if cluster is None:
        return fit.inverse @ products["cell"] @ fit.inverse
    if cluster == "both":
        middle = products["origin"] + products["destination"] - products["pair"]
    else:
        middle = products[cluster]
    sandwich = fit.inverse @ middle @ fit.inverse * _correction(fit, cluster, counts)
    values, vectors = np.linalg.eigh(sandwich)
    if cluster == "both" and (values < 0).any():
        notes.add(
            "covariance_mended",
            Message(
                "The two-way covariance had negative eigenvalues, which are set to zero. Check "
                "the errors against those clustered by origin or by destination."
            ),
        )
        return (vectors * np.maximum(values, 0)) @ vectors.T
    return sandwich


def _products_of_scores(fit: Poisson) -> tuple[dict[str, np.ndarray], Counter[str]]:
    """Sum the outer products of each kind of group's scores, and count the groups."""
    k = int(fit.estimated.sum())
    products = {group: np.zeros((k, k)) for group in ("cell", "pair", "origin")}
    counts: Counter[str] = Counter()
    by_destination = np.zeros((k, fit.pairs.n))
    reached = np.zeros(fit.pairs.n, bool)
    for block in fit.pairs.blocks:
        moved = fit.pairs.moved(block)
        terms = fit.terms(block)
        fitted = fit.fitted(block, moved, terms)
        net = (terms - fit.taken.T[:, None, None, :])[fit.estimated]
        scores = fit.centred(net, fitted) * (moved - fitted)
        counted = fit.counted(block, moved)
        for group, axes in (("cell", ()), ("pair", (-3,)), ("origin", (-3, -1))):
            present = counted.any(axes)
            summed = scores.sum(axes).reshape(k, present.size)
            products[group] += summed @ summed.T
            counts[group] += int(present.sum())
        by_destination += scores.sum(axis=(1, 2))
        reached |= counted.any(axis=(0, 1))
    products["destination"] = by_destination @ by_destination.T
    counts["destination"] = int(reached.sum())
    return products, counts


def _correction(fit: Poisson, cluster: str, counts: Counter[str]) -> float:
    """Give fixest's default factor for small samples, G / (G - 1) * (N - 1) / (N - K)."""
    clusters = min(counts[group] for group in GROUPS[cluster])
    parameters = int(fit.estimated.sum()) + (fit.effects != "none")
    for effect in GROUPS[fit.effects]:
        is_nested = effect == "pair" or effect in GROUPS[cluster]
        if not is_nested:
            parameters += counts[effect] - 1
    if clusters < 2 or counts["cell"] <= parameters:
        raise ModelError(
            Message("Too few areas have moves for clustered errors. Leave out cluster=.")
        )
    return clusters / (clusters - 1) * (counts["cell"] - 1) / (counts["cell"] - parameters)
