"""The command that builds weights, and the flags that other commands on a map share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import geoproj
from geoproj.cli.flags import STUDY, Flags, Json, options_from, with_flags
from geoproj.cli.language import language
from geoproj.cli.terminal import print_json, print_notes, say
from geoproj.errors import listing
from geoproj.messages import Message

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd

    from geoproj.spatial import Weights
    from geoproj.spatial.weights.types import WeightsSummary

Boundaries = Annotated[
    Path, typer.Argument(help=Message("The map: anything that GDAL reads, or GeoParquet."))
]
WEIGHTS: Flags = {
    "rule": (
        str,
        "--rule",
        "NAME",
        Message("queen (the default), rook, border, knn, band, inverse or kernel."),
    ),
    "order": (int, "--order", "N", Message("Include neighbours up to so many steps away.")),
    "k": (int, "--k", "N", Message("The number of nearest neighbours.")),
    "distance": (
        float,
        "--distance",
        "METRES",
        Message("The radius for band, inverse and kernel."),
    ),
    "power": (float, "--power", "P", Message("Weigh by distance to the power of -P.")),
    "kernel": (
        str,
        "--kernel",
        "NAME",
        Message("triangular (the default), parabolic, bisquare, gaussian or exponential."),
    ),
    "blocks": (
        str,
        "--blocks",
        "COLUMN|FILE",
        Message("Join the areas of each group: a column, or a table of code and group."),
    ),
    "combine": (
        str,
        "--combine",
        "union|intersection",
        Message("Combine --blocks with the other weights."),
    ),
    "binary": (
        bool,
        "--binary",
        "",
        Message("Give every link a weight of 1, and do not standardise."),
    ),
    "unstandardised": (
        bool,
        "--unstandardised",
        "",
        Message("Do not make each area's weights sum to 1."),
    ),
    "snap": (
        float,
        "--snap",
        "METRES",
        Message("Also join polygons that overlap or lie this close."),
    ),
    "islands": (
        str,
        "--islands",
        "keep|attach|connect",
        Message("Keep islands, attach them, or join detached groups too."),
    ),
    "links": (list[str], "--link", "A,B", Message("Join these two areas.")),
    "flows": (Path, "--flows", "FILE", Message("Weigh by the moves between areas instead.")),
    "file": (Path, "--weights", "FILE", Message("Read a .gal or .gwt file instead.")),
    "neighbours_only": (
        bool,
        "--neighbours-only",
        "",
        Message("Ignore the values in the weights file, such as GeoDa's distances."),
    ),
    "code_column": STUDY["code_column"],
    "crs": STUDY["crs"],
}


# The flags that are no keys of [weights].
_OF_COMMANDS = ("code_column", "crs", "blocks", "combine", "binary", "unstandardised")


def map_with_weights(
    boundaries: Path, data: Path | None, flags: dict[str, Any]
) -> tuple["gpd.GeoDataFrame", "pd.DataFrame", "Weights"]:
    """The map joined to its data, the same rows without their shapes, and the map's weights."""
    options = options_from(flags)
    table = None if data is None else geoproj.read_table(data, **options.get("read", {}))
    areas = geoproj.read_boundaries(boundaries, table, code=flags["code_column"], crs=flags["crs"])
    rows = areas.drop(columns=areas.geometry.name).drop_duplicates()
    return areas, rows, _weights(areas, options)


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
            note_no_effect(
                f"weights.{name}", Message("--blocks without --combine replaces it"), notes
            )
    else:
        note_idle_options(geoproj.Study.of({"weights": given}), "run", notes)
        found = weights_for(study, shapes.index.to_series(), shapes, 9999, notes)
    if found is None:
        raise geoproj.InputError(
            Message("The map has one area, and weights need two or more. Check its --code-column.")
        )
    if blocks is not None and not only_blocks:
        found = found.union(blocks) if options["combine"] == "union" else found.intersection(blocks)
    if options.get("binary"):
        found = found.binary()
    elif options.get("unstandardised"):
        found = found.unstandardised()
    if found.islands and blocks is not None:
        notes.add(
            "islands",
            Message(
                "No neighbours in their block for {islands}.", islands=listing(found.islands, 20)
            ),
        )
    elif found.islands and "file" not in given:
        notes.add(
            "islands",
            Message(
                "No neighbours for {islands}. Join them with --islands attach.",
                islands=listing(found.islands, 20),
            ),
        )
    elif found.islands and not any(note.kind == "islands_in_weights" for note in notes):
        notes.add(
            "islands",
            Message(
                "The file gives no neighbours for {islands}.", islands=listing(found.islands, 20)
            ),
        )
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
        raise geoproj.StudyError(
            Message(
                "--combine is union or intersection, not '{combine}'.", combine=options["combine"]
            )
        )
    if "blocks" in options:
        if options["blocks"] not in areas and Path(options["blocks"]).is_file():
            return geoproj.spatial.block_weights(_listed_blocks(areas, Path(options["blocks"])))
        return geoproj.spatial.block_weights(areas, options["blocks"])
    if "combine" in options:
        raise geoproj.StudyError(
            Message("--combine needs blocks. Name their column with --blocks.")
        )
    return None


@with_flags(WEIGHTS)
def weights(
    boundaries: Boundaries,
    out: Annotated[
        Path | None,
        typer.Option(
            help=Message("Write a .gal or .gwt file, or draw a .png, .svg or .pdf."), metavar="FILE"
        ),
    ] = None,
    json: Json = False,
    **flags: Any,
) -> None:
    from geoproj.files import require_replaceable, whole_file
    from geoproj.present.maps.printed import FIGURE_FORMATS, save_figure

    if out is not None:
        require_replaceable(out)
    areas = geoproj.read_boundaries(boundaries, code=flags["code_column"], crs=flags["crs"])
    found = _weights(areas, options_from(flags))
    said = {note.kind for note in found.notes} | {"rows_joined", "crs_assumed", "crs_missing"}
    faults = geoproj.spatial.inspect_map(areas)
    print_notes(note.message for note in faults if note.kind not in said)
    if out is not None and out.suffix.lower() in FIGURE_FORMATS:
        with whole_file(out) as file:
            save_figure(geoproj.plot_neighbours(areas, found, lang=language.of_files), file)
    elif out is not None:
        geoproj.spatial.write_weights(found, out)
    if json:
        print_json(
            found.summary()
            | {"neighbours": found.neighbours, "faults": [vars(note) for note in faults]}
        )
    else:
        say(_described(found.summary()))


def _described(summary: "WeightsSummary") -> str:
    counts = summary["neighbour_counts"]
    return Message(
        "areas: {n:,}\nlinks: {links:,}, {mutual}\nislands: {islands}\ncomponents: "
        "{components:,}, the largest of {largest_component:,}\nneighbours: {min} to {max}, median "
        "{median:g}, mean {mean:.2f}",
        n=summary["n"],
        links=summary["links"],
        mutual=Message("all both ways") if summary["symmetric"] else Message("not all both ways"),
        islands=listing(summary["islands"], 20) or Message("none"),
        components=summary["components"],
        largest_component=summary["largest_component"],
        min=counts["min"],
        max=counts["max"],
        median=counts["median"],
        mean=counts["mean"],
    )
