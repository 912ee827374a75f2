"""Check the options of a fit against each other, and record them in its recipe."""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from geoproj.errors import ModelError, listing
from geoproj.messages import Message
from geoproj.spatial.models.design import Design, form_of, require_choice
from geoproj.spatial.models.recipe import Engine, Method, Recipe, StandardErrors


def names_of(given: str | Iterable[str]) -> tuple[str, ...]:
    """Accept one name or several."""
    return (given,) if isinstance(given, str) else tuple(given)


def instrument_formula(instruments: tuple[str, ...], data: pd.DataFrame) -> str | None:
    """Join the instruments, each a column or a term, as the right side of a formula."""
    terms = [
        f"`{name}`" if name in data and not name.isidentifier() else name for name in instruments
    ]
    return "~ " + " + ".join(terms) if terms else None


def checked_recipe(design: Design, model: str, method: Method, engine: Engine) -> Recipe:
    """Complete the design's recipe, and refuse options that cannot go together."""
    require_choice("method", method, ("ml", "gmm"))
    require_choice("engine", engine, ("geoproj", "spreg"))
    form_of(model)
    recipe = replace(design.recipe, model=model, method=method, engine=engine)
    if recipe.endogenous or recipe.instruments:
        _check_instruments(design)
        recipe = replace(recipe, method="gmm")
    if recipe.weights_column is not None and engine == "spreg" and recipe.method == "ml":
        raise ModelError(
            Message("spreg's likelihood has no observation weights. Use the default engine.")
        )
    return replace(recipe, standard_errors=_standard_errors(recipe))


def _check_instruments(design: Design) -> None:
    recipe = design.recipe
    if not recipe.endogenous:
        raise ModelError(
            Message("There are instruments, but no regressor is named as endogenous. Name it.")
        )
    covariates = design.formula.covariates
    if unknown := [name for name in recipe.endogenous if name not in covariates]:
        raise ModelError(
            Message(
                "The endogenous {unknown} is not a column on the right of '{formula}'. Choose "
                "from: {covariates}.",
                unknown=listing(unknown),
                formula=recipe.formula,
                covariates=listing(covariates),
            )
        )
    if not recipe.instruments:
        raise ModelError(
            Message(
                "The endogenous {endogenous} has no instrument. Give at least one for each, as "
                "instruments.",
                endogenous=listing(recipe.endogenous),
            )
        )
    responses = set(design.formula.columns) - set(covariates)
    if circular := set(design.instrument_columns) & {*recipe.endogenous, recipe.response}:
        raise ModelError(
            Message(
                "{circular} is endogenous, and so cannot be an instrument. Remove it.",
                circular=listing(sorted(circular)),
            )
        )
    if len(responses) == 1 and responses <= set(design.instrument_columns):
        raise ModelError(Message("The response cannot be an instrument. Remove it."))


def _standard_errors(recipe: Recipe) -> StandardErrors:
    form = form_of(recipe.model)
    usual: StandardErrors = "robust" if recipe.method == "gmm" else "classical"
    kind = recipe.standard_errors or (usual if recipe.kernel is None else "hac")
    require_choice("standard_errors", kind, ("classical", "robust", "hac"))
    if (kind == "hac") != (recipe.kernel is not None):
        raise ModelError(
            Message(
                "HAC errors need a kernel, which says whose errors may be correlated, and no "
                "other errors use one. Give both or neither."
            )
        )
    if form.error and kind == "hac":
        raise ModelError(
            Message(
                "HAC errors take the place of the error term of '{model}'. Use them with ols, "
                "slx, sar or sdm.",
                model=recipe.model,
            )
        )
    if recipe.method == "ml" and kind != "classical" and (form.lag or form.error):
        raise ModelError(
            Message(
                "The likelihood of '{model}' is biased when the errors' variances differ, and "
                "{kind} standard errors would not mend that. Use the method gmm.",
                model=recipe.model,
                kind=kind,
            )
        )
    if recipe.method == "gmm" and form.error and kind == "classical":
        raise ModelError(
            Message(
                "GMM for '{model}' is always robust. Leave out the kind of standard errors.",
                model=recipe.model,
            )
        )
    return kind
