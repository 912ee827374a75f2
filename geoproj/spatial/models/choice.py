"""Choose among fitted models by their tests, and give the reason in words."""

from collections.abc import Iterable

import pandas as pd

from geoproj.messages import Message
from geoproj.messages.figures import figure
from geoproj.spatial.models.model import Model
from geoproj.spatial.models.specification import (
    ChiSquared,
)


def choose(
    fitted: dict[str, Model],
    lagrange: pd.DataFrame,
    ratios: dict[tuple[str, str], ChiSquared],
    alpha: float,
) -> tuple[str, str]:
    """Give the favoured model's name and the reason."""

    def lowest_aic(names: Iterable[str]) -> str:
        return min(names, key=lambda name: fitted[name].aic or 0.0)

    choice, reason = _by_lagrange(lagrange, alpha)
    if choice not in fitted:
        return lowest_aic(fitted), Message(
            "{reason} As {choice} was not fitted, the lowest AIC decides.",
            reason=reason,
            choice=choice,
        )
    wider = [
        wide for (simple, wide), test in ratios.items() if simple == choice and test.p <= alpha
    ]
    if wider:
        best = lowest_aic(wider)
        return best, (
            Message(
                "{reason} That points to {choice}, but the likelihood ratio rejects it against "
                "{best} ({p_text}).",
                reason=reason,
                choice=choice,
                best=best,
                p_text=p_text(ratios[choice, best].p),
            )
        )
    if any(simple == choice for simple, _ in ratios):
        reason += Message(" No wider model fits significantly better.")
    return choice, reason


def _by_lagrange(tests: pd.DataFrame, alpha: float) -> tuple[str, str]:
    """Choose no spatial term, a lag or an error by the rule of Anselin (2005)."""
    p = tests["p"]
    statistic = tests["statistic"]
    lag = Message("lag, {p_text}", p_text=p_text(p["lm_lag"]))
    error = Message("error, {p_text}", p_text=p_text(p["lm_error"]))
    if min(p["lm_lag"], p["lm_error"]) > alpha:
        return "ols", Message(
            "Neither LM test finds spatial dependence ({lag}; {error}).", lag=lag, error=error
        )
    if max(p["lm_lag"], p["lm_error"]) > alpha:
        choice = "sar" if p["lm_lag"] <= alpha else "sem"
        return choice, Message(
            "Only one LM test is significant ({lag}; {error}).", lag=lag, error=error
        )
    if pd.isna(p["robust_lm_lag"]):
        return "sem", Message("With no covariate, a lag and an error are the same model.")
    choice = "sar" if statistic["robust_lm_lag"] > statistic["robust_lm_error"] else "sem"
    return choice, (
        Message(
            "Both LM tests are significant, and the robust test is stronger for {term} (lag, "
            "{p_text}; error, {other_p_text}).",
            term=Message("the lag") if choice == "sar" else Message("the error"),
            p_text=p_text(p["robust_lm_lag"]),
            other_p_text=p_text(p["robust_lm_error"]),
        )
    )


def cautions_on(favoured: str, tests: dict[str, ChiSquared], alpha: float) -> str:
    """Say which tests cast doubt on the favoured model."""
    cautions = ""
    if favoured == "sem" and "hausman" in tests and tests["hausman"].p <= alpha:
        cautions += Message(" The Hausman test suggests that a variable is missing.")
    if "breusch_pagan" in tests and tests["breusch_pagan"].p <= alpha:
        cautions += Message(" The errors' variance is not constant, so check the result with GMM.")
    return cautions


def p_text(value: float) -> str:
    return figure("p < 0.001" if value < 0.001 else f"p = {value:.3f}")
