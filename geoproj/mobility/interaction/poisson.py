"""Poisson regression on all pairs, by Newton's method, a block of origins at a time.

pyfixest and statsmodels need a row for every pair: 66 million for Spain's municipalities. Here the
effects of origins or pairs are solved exactly within a block, and those of destinations by
conjugate gradients, so no such table is made.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from geoproj.errors import ModelError
from geoproj.messages import Message
from geoproj.mobility.interaction.design import Design
from geoproj.mobility.interaction.pairs import Pairs

# The axes of a block (year, origin, destination) along which its own effects are constant.
BLOCK_AXES = {"both": (-3, -1), "origin": (-3, -1), "pair": (-3,), "destination": (), "none": ()}
# The fit stops when it has converged. This limit only ends one that never will.
MOST_STEPS = 60
# It has converged when a step would change the logarithm of a typical flow by less than this.
TOLERANCE = 1e-9
# A term that keeps less than this share of its sum of squares is only rounding error.
ABSORBED_SHARE = 1e-11
# The first step starts from the flows plus this share of their mean, as zero has no logarithm.
START_SHARE = 0.1


def divided(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """Divide, with zero where the divisor is zero."""
    return top / np.where(bottom == 0, np.inf, bottom)


@dataclass
class Sums:
    """What a Newton step needs from all pairs. The terms are net of the blocks' own effects."""

    information: np.ndarray
    score: np.ndarray
    squares: np.ndarray
    by_destination: np.ndarray
    destination_score: np.ndarray
    arrivals: np.ndarray
    deviance: float = 0.0


class Poisson:
    """A fit, made when the object is. With no design, it has the effects alone."""

    def __init__(self, pairs: Pairs, design: Design | None, effects: str) -> None:
        self.pairs = pairs
        self.design = design
        self.effects = effects
        self.axes = BLOCK_AXES[effects]
        self.has_destinations = effects in ("both", "destination")
        self.coefficients = np.zeros(len(design.names) if design else 0)
        self.estimated = np.ones(len(self.coefficients), bool)
        self.destinations = np.zeros(pairs.n)
        # The information's inverse, and the part of each term that each destination's effect takes.
        self.inverse = np.empty((0, 0))
        self.taken = np.zeros((pairs.n, len(self.coefficients)))
        self.deviance = self._converge()

    def terms(self, block: slice) -> np.ndarray:
        """Give a block's terms."""
        if self.design is None:
            return np.empty((0, *self.pairs.between(block).shape))
        return self.design.block(block)

    def counted(self, block: slice, moved: np.ndarray) -> np.ndarray:
        """Say which cells count. Those of an effect with no moves at all are fitted by zero."""
        counted = self.pairs.between(block)
        if self.axes:
            counted = counted & moved.any(self.axes, keepdims=True)
        if self.has_destinations:
            counted = counted & (self.pairs.arrivals > 0)
        return counted

    def fitted(self, block: slice, moved: np.ndarray, terms: np.ndarray) -> np.ndarray:
        """Give a block's expected flows."""
        linear = np.tensordot(self.coefficients, terms, 1)
        linear += self.destinations
        linear[~self.counted(block, moved)] = -np.inf
        if not self.axes:
            return np.exp(linear, out=linear)
        # The effects absorb any shift, and this one keeps the exponential in range.
        highest = linear.max(self.axes, keepdims=True)
        linear -= np.where(np.isfinite(highest), highest, 0)
        fitted = np.exp(linear, out=linear)
        fitted *= divided(moved.sum(self.axes, keepdims=True), fitted.sum(self.axes, keepdims=True))
        return fitted

    def centred(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Take the block's own effects out of the values."""
        if not self.axes:
            return values
        sums = (values * weights).sum(self.axes, keepdims=True)
        return values - divided(sums, weights.sum(self.axes, keepdims=True))

    def _converge(self) -> float:
        n = self.pairs.n
        # Only two crossed effects need the weight of every pair at once.
        weights = np.empty((n, n)) if self.effects == "both" else None
        if self.design is None:
            self.destinations = np.log(np.where(self.pairs.arrivals > 0, self.pairs.arrivals, 1))
        else:
            start = self._sums(weights, first=True)
            self.coefficients, self.destinations = self._step(start, weights, first=True)
        step = np.zeros_like(self.coefficients)
        destination_step = np.zeros(n)
        best = np.inf
        total = self.pairs.arrivals.sum()
        for _ in range(MOST_STEPS):
            with np.errstate(all="ignore"):
                sums = self._sums(weights)
            if not sums.deviance <= best + TOLERANCE * total:
                # The last step overshot, so half of it is taken back.
                step = step / 2
                destination_step = destination_step / 2
                self.coefficients -= step
                self.destinations -= destination_step
                continue
            best = sums.deviance
            try:
                step, destination_step = self._step(sums, weights)
            except np.linalg.LinAlgError:
                break
            if self.design is not None and self._is_last(step, sums):
                return best
            if self.design is None and destination_step @ sums.destination_score < 1e-14 * total:
                return best
            self.coefficients += step
            self.destinations += destination_step
        raise ModelError(
            Message(
                "The gravity model does not converge, as when only neighbours exchange people, or "
                "a category has no moves. Use more years, larger areas or fewer terms."
            )
        )

    def _is_last(self, step: np.ndarray, sums: Sums) -> bool:
        unmet = np.abs(divided(sums.destination_score, self.pairs.arrivals)).max()
        if self.has_destinations and unmet > TOLERANCE:
            return False
        return bool((np.abs(step) * self._spread < TOLERANCE).all())

    def _sums(self, weights: np.ndarray | None, first: bool = False) -> Sums:
        n = self.pairs.n
        k = len(self.coefficients)
        sums = Sums(
            np.zeros((k, k)), np.zeros(k), np.zeros(k), np.zeros((n, k)), np.zeros(n), np.zeros(n)
        )
        for block in self.pairs.blocks:
            moved = self.pairs.moved(block)
            terms = self.terms(block)
            if first:
                fitted, residual = self._start(block, moved)
                sums.squares += np.einsum("ktij,ktij,tij->k", terms, terms, fitted)
            else:
                fitted = self.fitted(block, moved, terms)
                residual = moved - fitted
                some = moved > 0
                surprise = moved[some] @ np.log(moved[some] / fitted[some])
                sums.deviance += float(2 * (surprise - residual.sum()))
            centred = self.centred(terms, fitted).reshape(k, moved.size)
            weighted = centred * fitted.ravel()
            sums.information += weighted @ centred.T
            sums.score += centred @ residual.ravel()
            sums.by_destination += weighted.reshape(k, moved.size // n, n).sum(axis=1).T
            sums.destination_score += residual.sum(axis=(0, 1))
            sums.arrivals += fitted.sum(axis=(0, 1))
            if weights is not None:
                fitted.sum(axis=0, out=weights[block])
        return sums

    def _start(self, block: slice, moved: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the weights and residuals that make the first step a regression of log flows."""
        guess = moved + START_SHARE * self.pairs.arrivals.sum() / self.pairs.cells
        weights = guess * self.counted(block, moved)
        return weights, weights * self.centred(np.log(guess) + moved / guess - 1, weights)

    def _step(
        self, sums: Sums, weights: np.ndarray | None, first: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Give Newton's step for the coefficients and for the destinations' effects."""
        alone = np.zeros(self.pairs.n)
        if self.has_destinations:
            right = np.column_stack([sums.destination_score, sums.by_destination])
            guess = np.column_stack([alone, self.taken])
            solved = _destination_effects(right, guess, sums.arrivals, weights)
            alone = solved[:, 0]
            self.taken = solved[:, 1:]
        information = sums.information - sums.by_destination.T @ self.taken
        score = sums.score - self.taken.T @ sums.destination_score
        if first:
            self.estimated = _independent(information, sums.squares)
            self._spread = np.sqrt(np.abs(np.diag(information)) / sums.arrivals.sum())
        self.inverse = np.linalg.inv(information[np.ix_(self.estimated, self.estimated)])
        step = np.zeros(len(score))
        step[self.estimated] = self.inverse @ score[self.estimated]
        return step, alone - self.taken @ step


def _destination_effects(
    right: np.ndarray, guess: np.ndarray, arrivals: np.ndarray, weights: np.ndarray | None
) -> np.ndarray:
    """Solve the destinations' normal equations, net of any origins' effects, for each column."""
    if weights is None:
        return divided(right, arrivals[:, None])
    departures = weights.sum(axis=1)
    # Scaled so, the equations have eigenvalues from 0 to 1.
    scale = divided(np.ones(len(arrivals)), np.sqrt(arrivals))
    # A shift of all destinations changes nothing. This ridge stops rounding errors from making one.
    ridge = 1e-13

    def times(vector: np.ndarray) -> np.ndarray:
        origins = divided(weights @ (scale * vector), departures)
        return (1 + ridge) * vector - scale * (origins @ weights)

    level = np.sqrt(arrivals / arrivals.sum())
    equations = LinearOperator(
        weights.shape, lambda vector: times(vector) + level * (level @ vector), dtype=float
    )
    solved = np.zeros_like(right)
    for column in range(right.shape[1]):
        # The first column is a step, whose error the next step mends.
        precision = 1e-11 if column else 1e-4
        start = guess[:, column] * np.sqrt(arrivals)
        solution, _ = cg(equations, scale * right[:, column], start, rtol=precision, maxiter=2000)
        solved[:, column] = scale * solution
    return solved


def _independent(information: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """Say which terms still vary, once the effects and the earlier terms are taken out."""
    left = information.copy()
    independent = np.zeros(len(left), bool)
    for term in range(len(left)):
        if left[term, term] > ABSORBED_SHARE * squares[term]:
            independent[term] = True
            left = left - np.outer(left[:, term], left[term]) / left[term, term]
    return independent
