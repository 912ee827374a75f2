"""The commands that take a map."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

import geoproj
from geoproj.cli.flags import READING, STUDY, Flags, Json, options_from, with_flags
from geoproj.cli.terminal import print_json, print_notes
from geoproj.errors import listing

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd

    from geoproj.spatial import Comparison, Model, Weights
    from geoproj.spatial.models.design import Design
    from geoproj.spatial.weights.types import WeightsSummary

Boundaries = Annotated[
    Path, typer.Argument(help="The map: anything that GDAL reads, or GeoParquet.")
]
WEIGHTS: Flags = {
    "rule": (
        str,
        "--rule",
        "NAME",
        "queen (the default), rook, border, knn, band, inverse or kernel.",
    ),
    "order": (int, "--order", "N", "Include neighbours up to so many steps away."),
    "k": (int, "--k", "N", "The number of nearest neighbours."),
    "distance": (float, "--distance", "METRES", "The radius for band, inverse and kernel."),
    "power": (float, "--power", "P", "Weigh by distance to the power of -P."),
    "kernel": (
        str,
        "--kernel",
        "NAME",
        "triangular (the default), parabolic, bisquare, gaussian or exponential.",
    ),
    "blocks": (
        str,
        "--blocks",
        "COLUMN|FILE",
        "Join the areas of each group: a column, or a table of code and group.",
    ),
    "combine": (str, "--combine", "union|intersection", "Combine --blocks with the other weights."),
    "binary": (bool, "--binary", "", "Give every link a weight of 1, and do not standardise."),
    "unstandardised": (bool, "--unstandardised", "", "Do not make each area's weights sum to 1."),
    "snap": (float, "--snap", "METRES", "Also join polygons that overlap or lie this close."),
    "islands": (
        str,
        "--islands",
        "keep|attach|connect",
        "Keep islands, attach them, or join detached groups too.",
    ),
    "links": (list[str], "--link", "A,B", "Join these two areas."),
    "flows": (Path, "--flows", "FILE", "Weigh by the moves between areas instead."),
    "file": (Path, "--weights", "FILE", "Read a .gal or .gwt file instead."),
    "neighbours_only": (
        bool,
        "--neighbours-only",
        "",
        "Ignore the values in the weights file, such as GeoDa's distances.",
    ),
    "code_column": STUDY["code_column"],
    "crs": STUDY["crs"],
}


# The flags that are no keys of [weights].
_OF_COMMANDS = ("code_column", "crs", "blocks", "combine", "binary", "unstandardised")


def _weights(areas: "gpd.GeoDataFrame", options: dict[str, Any]) -> "Weights":
    """Build the weights that the flags ask for, and print their notes."""
    from geoproj.api.inputs.boundaries import weights_for
    from geoproj.notes import Notes
    from geoproj.spatial.alignment import codes_of
    from geoproj.spatial.weights.geometry import shapes_by_code
    from geoproj.study.idle import note_idle_options, note_no_effect

    given = {
        name: options[name] for name in WEIGHTS if name in options and name not in _OF_COMMANDS
    }
    given["links"] = [text.replace("=", ",").split(",") for text in given.get("links", ())]
    given |= options.get("weights", {})
    study = geoproj.Study.of({"weights": {"islands": "keep", **given, "mend": False}})
    notes = Notes()
    shapes = shapes_by_code(areas, notes)
    blocks = _blocks(areas, options)
    only_blocks = blocks is not None and "combine" not in options
    if only_blocks:
        found = blocks
        for name in filter(given.get, given):
            note_no_effect(f"weights.{name}", "--blocks without --combine replaces it", notes)
    else:
        note_idle_options(geoproj.Study.of({"weights": given}), "run", notes)
        found = weights_for(study, shapes.index.to_series(), shapes, 9999, notes)
    if found is None:
        raise geoproj.InputError(
            "The map has one area, and weights need two or more. Check its --code-column."
        )
    if blocks is not None and not only_blocks:
        found = found.union(blocks) if options["combine"] == "union" else found.intersection(blocks)
    if options.get("binary"):
        found = found.binary()
    elif options.get("unstandardised"):
        found = found.unstandardised()
    if found.islands and blocks is not None:
        notes.add("islands", f"No neighbours in their block for {listing(found.islands, 20)}.")
    elif found.islands and "file" not in given:
        notes.add(
            "islands",
            f"No neighbours for {listing(found.islands, 20)}. Join them with --islands attach.",
        )
    elif found.islands and not any(note.kind == "islands_in_weights" for note in notes):
        notes.add("islands", f"The file gives no neighbours for {listing(found.islands, 20)}.")
    print_notes(note.message for note in notes)
    return found.subset(codes_of(areas).unique())


def _listed_blocks(areas: "gpd.GeoDataFrame", file: Path) -> "pd.DataFrame":
    """Read the group of each of the map's areas from a table of `code` and `group`."""
    import pandas as pd

    from geoproj.api.inputs.tables import options_of
    from geoproj.spatial.alignment import codes_of
    from geoproj.tables.lookups import read_lookup
    from geoproj.territory.groupings import grouping_of
    from geoproj.territory.record import ONE_PARENT

    codes = codes_of(areas).unique()
    labels = pd.DataFrame({"name": codes, "parent": ONE_PARENT, "parent_name": ONE_PARENT}, codes)
    lookup = read_lookup(file, options_of(geoproj.Study.of({})))
    return grouping_of(lookup, labels, across=(ONE_PARENT, ONE_PARENT)).groups.to_frame("group")


def _blocks(areas: "gpd.GeoDataFrame", options: dict[str, Any]) -> "Weights | None":
    """Build the weights of --blocks, if it is given."""
    if options.get("combine", "union") not in ("union", "intersection"):
        raise geoproj.StudyError(f"--combine is union or intersection, not '{options['combine']}'.")
    if "blocks" in options:
        if options["blocks"] not in areas and Path(options["blocks"]).is_file():
            return geoproj.spatial.block_weights(_listed_blocks(areas, Path(options["blocks"])))
        return geoproj.spatial.block_weights(areas, options["blocks"])
    if "combine" in options:
        raise geoproj.StudyError("--combine needs blocks. Name their column with --blocks.")
    return None


@with_flags(WEIGHTS)
def weights(
    boundaries: Boundaries,
    out: Annotated[
        Path | None,
        typer.Option(
            help="Write a .gal or .gwt file, or draw a .png, .svg or .pdf.", metavar="FILE"
        ),
    ] = None,
    json: Json = False,
    **flags: Any,
) -> None:
    """Build spatial weights, and say what is wrong with the map."""
    from geoproj.files import whole_file
    from geoproj.present.maps.printed import FIGURE_FORMATS, save_figure

    areas = geoproj.read_boundaries(boundaries, code=flags["code_column"], crs=flags["crs"])
    found = _weights(areas, options_from(flags))
    said = {note.kind for note in found.notes} | {"rows_joined", "crs_assumed", "crs_missing"}
    faults = geoproj.spatial.inspect_map(areas)
    print_notes(note.message for note in faults if note.kind not in said)
    if out is not None and out.suffix.lower() in FIGURE_FORMATS:
        with whole_file(out) as file:
            save_figure(geoproj.plot_neighbours(areas, found), file)
    elif out is not None:
        geoproj.spatial.write_weights(found, out)
    if json:
        print_json(
            found.summary()
            | {"neighbours": found.neighbours, "faults": [vars(note) for note in faults]}
        )
    else:
        typer.echo(_described(found.summary()))


def _described(summary: "WeightsSummary") -> str:
    counts = summary["neighbour_counts"]
    return (
        f"areas: {summary['n']:,}\n"
        f"links: {summary['links']:,}, {'all' if summary['symmetric'] else 'not all'} both ways\n"
        f"islands: {listing(summary['islands'], 20) or 'none'}\n"
        f"components: {summary['components']:,}, the largest of {summary['largest_component']:,}\n"
        f"neighbours: {counts['min']} to {counts['max']}, median {counts['median']:g}, "
        f"mean {counts['mean']:.2f}"
    )


@with_flags(WEIGHTS, READING)
def regress(
    boundaries: Boundaries,
    formula: Annotated[str, typer.Argument(help='Such as "y ~ x1 + log(x2)".')],
    data: Annotated[
        Path | None, typer.Option(help="A table of the variables, by code.", metavar="FILE")
    ] = None,
    model: Annotated[
        str, typer.Option(help="ols, slx, sar, sem, sdm, sdem, sac, or all.", metavar="NAME")
    ] = "all",
    method: Annotated[
        str, typer.Option(help="gmm is robust to heteroskedasticity.", metavar="ml|gmm")
    ] = "ml",
    engine: Annotated[
        str, typer.Option(help="Who maximises the likelihood.", metavar="geoproj|spreg")
    ] = "geoproj",
    missing: Annotated[
        str,
        typer.Option(help="Refuse areas that lack a value, or drop them.", metavar="error|drop"),
    ] = "error",
    weights_column: Annotated[
        str | None,
        typer.Option("--weights-column", help="Weigh the areas by this column.", metavar="NAME"),
    ] = None,
    endogenous: Annotated[
        list[str] | None,
        typer.Option("--endogenous", help="A column to instrument.", metavar="NAME"),
    ] = None,
    instruments: Annotated[
        list[str] | None, typer.Option("--instrument", help="An instrument for it.", metavar="NAME")
    ] = None,
    standard_errors: Annotated[
        str | None,
        typer.Option("--standard-errors", help="classical, robust or hac.", metavar="KIND"),
    ] = None,
    hac_kernel: Annotated[
        Path | None,
        typer.Option(
            "--hac-kernel", help="A .gwt file of kernel weights, for hac.", metavar="FILE"
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            help="Write the fitted values and residuals, as a styled .gpkg or another map.",
            metavar="FILE",
        ),
    ] = None,
    residual_maps: Annotated[
        Path | None,
        typer.Option(
            help="Map the residuals of SAR and SEM side by side, as a .png, .svg or .pdf.",
            metavar="FILE",
        ),
    ] = None,
    json: Json = False,
    **flags: Any,
) -> None:
    """Test for spatial dependence, and fit spatial regressions."""
    from geoproj.spatial.models.design import FORMS, design_of
    from geoproj.spatial.models.options import instrument_formula

    if out is not None:
        from geoproj.present.exports.analysis import require_layer_file

        require_layer_file(out, [boundaries, data])
    if residual_maps is not None:
        _require_residual_maps(residual_maps, model)
    options = options_from(flags)
    table = None if data is None else geoproj.read_table(data, **options.get("read", {}))
    areas = geoproj.read_boundaries(boundaries, table, code=flags["code_column"], crs=flags["crs"])
    rows = areas.drop(columns=areas.geometry.name).drop_duplicates()
    chosen: dict[str, Any] = {
        "engine": engine,
        "missing": missing,
        "weights_column": weights_column,
    }
    found = _weights(areas, options)
    of_one_model: dict[str, Any] = {
        "endogenous": tuple(endogenous or ()),
        "instruments": tuple(instruments or ()),
        "standard_errors": standard_errors,
        "kernel": hac_kernel and geoproj.spatial.read_weights(hac_kernel, found.codes),
    }
    if model == "all" and any(of_one_model.values()):
        raise geoproj.StudyError(
            "Instruments and a choice of standard errors are for one model. Name it with --model."
        )
    excluded = instrument_formula(of_one_model["instruments"], rows)
    design = design_of(
        formula, rows, found, chosen["missing"], weights_column=weights_column, instruments=excluded
    )
    if len(dropped := found.codes.difference(design.weights.codes)):
        print_notes([f"Dropped for want of a value: {listing(dropped, 20)}."])
    if model == "all" and method != "ml":
        raise geoproj.StudyError("--method gmm fits one model. Name it with --model.")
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
            typer.echo(f"{comparison.summary()}\n\n{favoured.summary()}")
        return
    fitted = geoproj.spatial.fit(
        formula, rows, found, model, method=cast("Any", method), **chosen, **of_one_model
    )
    if out is not None:
        _write_fit(fitted, areas, rows, out)
    if not json:
        typer.echo(fitted.summary())
        return
    if endogenous:
        print_notes(["The tests of dependence are those of least squares, with no instruments."])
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
    titles = {"residual": f"Residuals of {about}", "fitted": f"Fitted values of {about}"}
    write_analysis(on_the_map(areas, figures.set_index("code")), out, "regression", titles)
    print_notes([f"{out} has the fitted values and residuals of the {model.model} model."])


def _require_residual_maps(path: Path, model: str) -> None:
    from geoproj.present.maps.printed import FIGURE_FORMATS

    if path.suffix.lower() not in FIGURE_FORMATS:
        raise geoproj.StudyError(f"{path}: the residual maps must end in .png, .svg or .pdf.")
    if model != "all":
        raise geoproj.StudyError(
            "--residual-maps compares two models. Leave --model out, or map this one with --out."
        )


def _write_residual_maps(comparison: "Comparison", areas: "gpd.GeoDataFrame", path: Path) -> None:
    from geoproj.files import whole_file
    from geoproj.present.maps.printed import save_figure

    title = f"Residuals of {comparison.models['ols'].formula}"
    with whole_file(path) as file:
        save_figure(geoproj.plot_residuals(comparison, areas, title=title), file)
    print_notes([f"{path} has the residuals of the sar and sem models."])


def _about(design: "Design") -> dict[str, object]:
    """Describe the variables and the areas that a regression used."""
    used = design.weights
    response = used.cardinalities.to_frame().assign(y=design.y)
    local = geoproj.spatial.local_moran("y", response, used, permutations=99)
    return {
        "y": str(design.terms.response_name),
        "x": [name for name in design.names if name != "const"],
        "n": used.n,
        "links": used.links,
        "islands": used.islands,
        "neighbours": used.neighbours,
        "local_moran": local["I"].to_dict(),
    }
