"""The command that fits spatial regressions."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

import geoproj
from geoproj.cli.flags import READING, Json, with_flags
from geoproj.cli.language import language
from geoproj.cli.spatial import WEIGHTS, Boundaries, map_with_weights
from geoproj.cli.terminal import print_json, print_notes, say
from geoproj.errors import listing
from geoproj.messages import Message, translated

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd

    from geoproj.spatial import Comparison, Model
    from geoproj.spatial.models.design import Design


@with_flags(WEIGHTS, READING)
def regress(
    boundaries: Boundaries,
    formula: Annotated[str, typer.Argument(help=Message('Such as "y ~ x1 + log(x2)".'))],
    data: Annotated[
        Path | None,
        typer.Option(help=Message("A table of the variables, by code."), metavar="FILE"),
    ] = None,
    model: Annotated[
        str,
        typer.Option(help=Message("ols, slx, sar, sem, sdm, sdem, sac, or all."), metavar="NAME"),
    ] = "all",
    method: Annotated[
        str, typer.Option(help=Message("gmm is robust to heteroskedasticity."), metavar="ml|gmm")
    ] = "ml",
    engine: Annotated[
        str, typer.Option(help=Message("Who maximises the likelihood."), metavar="geoproj|spreg")
    ] = "geoproj",
    missing: Annotated[
        str,
        typer.Option(
            help=Message("Refuse areas that lack a value, or drop them."), metavar="error|drop"
        ),
    ] = "error",
    weights_column: Annotated[
        str | None,
        typer.Option(
            "--weights-column", help=Message("Weigh the areas by this column."), metavar="NAME"
        ),
    ] = None,
    endogenous: Annotated[
        list[str] | None,
        typer.Option("--endogenous", help=Message("A column to instrument."), metavar="NAME"),
    ] = None,
    instruments: Annotated[
        list[str] | None,
        typer.Option("--instrument", help=Message("An instrument for it."), metavar="NAME"),
    ] = None,
    standard_errors: Annotated[
        str | None,
        typer.Option(
            "--standard-errors", help=Message("classical, robust or hac."), metavar="KIND"
        ),
    ] = None,
    hac_kernel: Annotated[
        Path | None,
        typer.Option(
            "--hac-kernel", help=Message("A .gwt file of kernel weights, for hac."), metavar="FILE"
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            help=Message(
                "Write the fitted values and residuals, as a styled .gpkg or another map."
            ),
            metavar="FILE",
        ),
    ] = None,
    residual_maps: Annotated[
        Path | None,
        typer.Option(
            help=Message("Map the residuals of SAR and SEM side by side, as a .png, .svg or .pdf."),
            metavar="FILE",
        ),
    ] = None,
    json: Json = False,
    **flags: Any,
) -> None:
    from geoproj.spatial.models.design import FORMS, design_of
    from geoproj.spatial.models.options import instrument_formula

    if out is not None:
        from geoproj.present.exports.analysis import require_layer_file

        require_layer_file(out, [boundaries, data])
    if residual_maps is not None:
        _require_residual_maps(residual_maps, model)
    areas, rows, found = map_with_weights(boundaries, data, flags)
    chosen: dict[str, Any] = {
        "engine": engine,
        "missing": missing,
        "weights_column": weights_column,
    }
    of_one_model: dict[str, Any] = {
        "endogenous": tuple(endogenous or ()),
        "instruments": tuple(instruments or ()),
        "standard_errors": standard_errors,
        "kernel": hac_kernel and geoproj.spatial.read_weights(hac_kernel, found.codes),
    }
    if model == "all" and any(of_one_model.values()):
        raise geoproj.StudyError(
            Message(
                "Instruments and a choice of standard errors are for one model. Name it with "
                "--model."
            )
        )
    excluded = instrument_formula(of_one_model["instruments"], rows)
    design = design_of(
        formula, rows, found, chosen["missing"], weights_column=weights_column, instruments=excluded
    )
    formula = design.recipe.formula  # with a dot written out
    if len(dropped := found.codes.difference(design.weights.codes)):
        print_notes(
            [Message("Dropped for want of a value: {dropped}.", dropped=listing(dropped, 20))]
        )
    if model == "all" and method != "ml":
        raise geoproj.StudyError(Message("--method gmm fits one model. Name it with --model."))
    if model == "all":
        comparison = geoproj.spatial.compare(formula, rows, found, list(FORMS), **chosen)
        if out is not None:
            _write_fit(comparison.models[comparison.favoured], areas, rows, out)
        if residual_maps is not None:
            _write_residual_maps(comparison, areas, residual_maps)
        if json:
            print_json(_about(design) | comparison.to_dict())
        else:
            favoured = comparison.models[comparison.favoured]
            say(comparison.summary() + "\n\n" + favoured.summary())
        return
    fitted = geoproj.spatial.fit(
        formula, rows, found, model, method=cast("Any", method), **chosen, **of_one_model
    )
    if out is not None:
        _write_fit(fitted, areas, rows, out)
    if not json:
        say(fitted.summary())
        return
    if endogenous:
        print_notes(
            [Message("The tests of dependence are those of least squares, with no instruments.")]
        )
    # A comparison of no models still has the tests of dependence.
    tests = geoproj.spatial.compare(formula, rows, found, [], **chosen).to_dict()
    tests = {name: part for name, part in tests.items() if name not in ("favoured", "reason")}
    print_json(_about(design) | tests | {"models": {model: fitted.to_dict()}})


def _write_fit(model: "Model", areas: "gpd.GeoDataFrame", rows: "pd.DataFrame", out: Path) -> None:
    """Write the layer of a model that was fitted to these rows."""
    from geoproj.present.exports.analysis import on_the_map, write_analysis

    figures = (model.fitted + model.residuals).to_frame("observed")
    figures = figures.assign(fitted=model.fitted, residual=model.residuals, code=rows["code"])
    about = f"{model.model.upper()}, {model.formula}"
    titles = {
        "residual": Message("Residuals of {about}", about=about),
        "fitted": Message("Fitted values of {about}", about=about),
    }
    layer = on_the_map(areas, figures.set_index("code"))
    write_analysis(layer, out, "regression", titles, language.of_files)
    print_notes(
        [
            Message(
                "{out} has the fitted values and residuals of the {model} model.",
                out=out,
                model=model.model,
            )
        ]
    )


def _require_residual_maps(path: Path, model: str) -> None:
    from geoproj.files import require_replaceable
    from geoproj.present.maps.printed import FIGURE_FORMATS

    if path.suffix.lower() not in FIGURE_FORMATS:
        raise geoproj.StudyError(
            Message("{path}: the residual maps must end in .png, .svg or .pdf.", path=path)
        )
    if model != "all":
        raise geoproj.StudyError(
            Message(
                "--residual-maps compares two models. Leave --model out, or map this one with "
                "--out."
            )
        )
    require_replaceable(path)


def _write_residual_maps(comparison: "Comparison", areas: "gpd.GeoDataFrame", path: Path) -> None:
    from geoproj.files import whole_file
    from geoproj.present.maps.printed import save_figure

    title = Message("Residuals of {formula}", formula=comparison.models["ols"].formula)
    lang = language.of_files
    figure = geoproj.plot_residuals(comparison, areas, title=translated(title, lang), lang=lang)
    with whole_file(path) as file:
        save_figure(figure, file)
    print_notes([Message("{path} has the residuals of the sar and sem models.", path=path)])


def _about(design: "Design") -> dict[str, object]:
    """Describe the variables and the areas that a regression used."""
    used = design.weights
    response = used.cardinalities.to_frame().assign(y=design.y)
    local = geoproj.spatial.local_moran("y", response, used, permutations=99, fdr=False)
    return {
        "y": str(design.terms.response_name),
        "x": [name for name in design.names if name != "const"],
        "n": used.n,
        "links": used.links,
        "islands": used.islands,
        "neighbours": used.neighbours,
        "local_moran": local["I"].to_dict(),
    }
