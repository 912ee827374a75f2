"""The command that tests one column of a map, and finds its clusters."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import geoproj
from geoproj.cli.flags import READING, Json, with_flags
from geoproj.cli.headings import heading
from geoproj.cli.language import language
from geoproj.cli.spatial import WEIGHTS, Boundaries, map_with_weights
from geoproj.cli.terminal import number, print_json, print_notes, say
from geoproj.errors import listing
from geoproj.messages import Message, joined

if TYPE_CHECKING:
    import pandas as pd

    from geoproj.spatial import Autocorrelation

TEST_TITLES = {"moran": Message("Moran's I"), "geary": Message("Geary's C")}
NOT_TESTED = "not tested"


@with_flags(WEIGHTS, READING)
def explore(
    boundaries: Boundaries,
    variable: Annotated[str, typer.Argument(help=Message("The column to test."), metavar="COLUMN")],
    data: Annotated[
        Path | None,
        typer.Option(help=Message("A table that has the column, by code."), metavar="FILE"),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            help=Message("Write the clusters, as a styled .gpkg or another map."), metavar="FILE"
        ),
    ] = None,
    permutations: Annotated[
        int | None,
        typer.Option(
            help=Message("The permutations behind each p-value; by default, enough for the map."),
            metavar="N",
            min=1,
        ),
    ] = None,
    alpha: Annotated[
        float, typer.Option(help=Message("The significance level of a cluster."), metavar="P")
    ] = 0.05,
    fdr: Annotated[bool, typer.Option(help=Message("Control the false discovery rate."))] = True,
    seed: Annotated[
        int, typer.Option(help=Message("The permutations' seed."), metavar="N", min=0)
    ] = 0,
    missing: Annotated[
        str,
        typer.Option(
            help=Message("Refuse areas that lack a value, or drop them."), metavar="error|drop"
        ),
    ] = "error",
    json: Json = False,
    **flags: Any,
) -> None:
    from geoproj.present.exports.analysis import on_the_map, require_layer_file, write_analysis
    from geoproj.spatial.explore.conditional import USUAL_PERMUTATIONS

    if not 0 < alpha < 1:
        raise geoproj.StudyError(
            Message("--alpha must lie between 0 and 1, such as 0.05, not {alpha:g}.", alpha=alpha)
        )
    if out is not None:
        require_layer_file(out, [boundaries, data])
    areas, rows, weights = map_with_weights(boundaries, data, flags)

    chosen: dict[str, Any] = {"seed": seed, "missing": missing}
    of_whole_map: dict[str, Any] = chosen | {"permutations": permutations or USUAL_PERMUTATIONS}
    tests = {
        "moran": geoproj.spatial.moran(variable, rows, weights, **of_whole_map),
        "geary": geoproj.spatial.geary(variable, rows, weights, **of_whole_map),
    }
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        local = geoproj.spatial.local_moran(
            variable, rows, weights, permutations=permutations, alpha=alpha, fdr=fdr, **chosen
        )
    notes = local.attrs.get("notes", [])
    warned = {str(warning.message) for warning in caught}
    print_notes(note for note in notes if note in warned)
    local.insert(1, "value", rows[variable])
    local = local.set_index("code")
    if len(dropped := weights.codes.difference(local.index)):
        print_notes(
            [Message("Dropped for want of a value: {dropped}.", dropped=listing(dropped, 20))]
        )

    if out is not None:
        layer = on_the_map(areas, local).fillna({"cluster": NOT_TESTED})
        titles = {
            "cluster": Message("Local Moran clusters of {variable}", variable=variable),
            "value": variable,
        }
        write_analysis(layer, out, "clusters", titles, language.of_files)
    counts = local["cluster"].value_counts()
    if json:
        about = {"column": variable, "n": len(local), "dropped": list(dropped)}
        figures = {name: test.to_dict() for name, test in tests.items()}
        clusters = {"clusters": counts.to_dict(), "local_moran": local.to_dict(orient="index")}
        print_json(about | figures | clusters)
    else:
        say(_described(variable, tests, counts, alpha, fdr=fdr))


def _described(
    column: str,
    tests: "dict[str, Autocorrelation]",
    counts: "pd.Series",
    alpha: float,
    *,
    fdr: bool,
) -> str:
    lines = [Message("{column}, in {count:,} areas", column=column, count=counts.sum())]
    lines += [
        Message(
            "{test}: {statistic:.4f} (expected {expected:.4f}), z {z:.2f}, p {p:.3g}, by "
            "permutation {p_permutation:.3g}",
            test=TEST_TITLES[name],
            statistic=test.statistic,
            expected=test.expected,
            z=test.z,
            p=test.p,
            p_permutation=test.p_permutation,
        )
        for name, test in tests.items()
    ]
    level = (
        Message("Local Moran clusters, at a false discovery rate of {alpha:g}", alpha=alpha)
        if fdr
        else Message("Local Moran clusters, at a significance level of {alpha:g}", alpha=alpha)
    )
    clusters = [f"{heading(str(name))}: {number(count, 0)}" for name, count in counts.items()]
    return joined("\n", [*lines, "", level, *clusters])
