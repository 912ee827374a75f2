"""The command that tests one column of a map, and finds its clusters."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import geoproj
from geoproj.cli.flags import READING, Json, options_from, with_flags
from geoproj.cli.spatial import WEIGHTS, Boundaries, _weights
from geoproj.cli.terminal import print_json, print_notes
from geoproj.errors import listing

if TYPE_CHECKING:
    import pandas as pd

    from geoproj.spatial import Autocorrelation

TEST_TITLES = {"moran": "Moran's I", "geary": "Geary's C"}


@with_flags(WEIGHTS, READING)
def explore(
    boundaries: Boundaries,
    variable: Annotated[str, typer.Argument(help="The column to test.", metavar="COLUMN")],
    data: Annotated[
        Path | None, typer.Option(help="A table that has the column, by code.", metavar="FILE")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(help="Write the clusters, as a styled .gpkg or another map.", metavar="FILE"),
    ] = None,
    permutations: Annotated[
        int, typer.Option(help="The permutations behind each p-value.", metavar="N", min=1)
    ] = 9999,
    alpha: Annotated[
        float, typer.Option(help="The significance level of a cluster.", metavar="P")
    ] = 0.05,
    fdr: Annotated[bool, typer.Option(help="Control the false discovery rate.")] = True,
    seed: Annotated[int, typer.Option(help="The permutations' seed.", metavar="N", min=0)] = 0,
    missing: Annotated[
        str,
        typer.Option(help="Refuse areas that lack a value, or drop them.", metavar="error|drop"),
    ] = "error",
    json: Json = False,
    **flags: Any,
) -> None:
    """Test whether neighbours are alike in a column, and map its clusters."""
    from geoproj.present.exports.analysis import on_the_map, require_layer_file, write_analysis

    if not 0 < alpha < 1:
        raise geoproj.StudyError(f"--alpha must lie between 0 and 1, such as 0.05, not {alpha:g}.")
    if out is not None:
        require_layer_file(out, [boundaries, data])
    options = options_from(flags)
    table = None if data is None else geoproj.read_table(data, **options.get("read", {}))
    areas = geoproj.read_boundaries(boundaries, table, code=flags["code_column"], crs=flags["crs"])
    rows = areas.drop(columns=areas.geometry.name).drop_duplicates()
    weights = _weights(areas, options)

    chosen: dict[str, Any] = {"permutations": permutations, "seed": seed, "missing": missing}
    tests = {
        "moran": geoproj.spatial.moran(variable, rows, weights, **chosen),
        "geary": geoproj.spatial.geary(variable, rows, weights, **chosen),
    }
    local = geoproj.spatial.local_moran(variable, rows, weights, alpha=alpha, fdr=fdr, **chosen)
    local.insert(1, "value", rows[variable])
    local = local.set_index("code")
    if len(dropped := weights.codes.difference(local.index)):
        print_notes([f"Dropped for want of a value: {listing(dropped, 20)}."])

    if out is not None:
        layer = on_the_map(areas, local).fillna({"cluster": "not tested"})
        titles = {"cluster": f"Local Moran clusters of {variable}", "value": variable}
        write_analysis(layer, out, "clusters", titles)
    counts = local["cluster"].value_counts()
    if json:
        about = {"column": variable, "n": len(local), "dropped": list(dropped)}
        figures = {name: test.to_dict() for name, test in tests.items()}
        clusters = {"clusters": counts.to_dict(), "local_moran": local.to_dict(orient="index")}
        print_json(about | figures | clusters)
    else:
        typer.echo(_described(variable, tests, counts, alpha, fdr=fdr))


def _described(
    column: str,
    tests: "dict[str, Autocorrelation]",
    counts: "pd.Series",
    alpha: float,
    *,
    fdr: bool,
) -> str:
    lines = [f"{column}, in {counts.sum():,} areas"]
    lines += [
        f"{TEST_TITLES[name]}: {test.statistic:.4f} (expected {test.expected:.4f}), "
        f"z {test.z:.2f}, p {test.p:.3g}, by permutation {test.p_permutation:.3g}"
        for name, test in tests.items()
    ]
    level = "a false discovery rate" if fdr else "a significance level"
    lines.append(f"\nLocal Moran clusters, at {level} of {alpha:g}")
    lines += [f"{cluster}: {count:,}" for cluster, count in counts.items()]
    return "\n".join(lines)
