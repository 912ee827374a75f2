"""The commands that take stored results."""

from pathlib import Path
from typing import Annotated, Any

import typer

import geoproj
from geoproj.cli.flags import (
    OUTPUT,
    READING,
    STUDY,
    Flags,
    Results,
    numbers_in,
    options_from,
    with_flags,
)
from geoproj.cli.language import language
from geoproj.cli.projecting import Out
from geoproj.cli.terminal import print_table, save_and_tell
from geoproj.messages import Message

MAP: Flags = {
    "scheme": (
        str,
        "--scheme",
        "NAME",
        Message("One of mapclassify's, such as quantiles or fisher-jenks."),
    ),
    "k": (int, "--classes", "N", Message("The number of classes.")),
    "breaks": (str, "--breaks", "-10,0,10", Message("Your own class limits.")),
    "palette": (str, "--palette", "NAME", Message("A matplotlib colour map.")),
    "title": OUTPUT["title"],
    "lang": STUDY["lang"],
}


@with_flags(MAP)
def draw(
    results: Annotated[
        Path, typer.Argument(help=Message("The folder of a run, or your own map file."))
    ],
    indicator: Annotated[
        str,
        typer.Argument(
            help=Message(
                "A column, an age group such as age_6_11, a condition such as 'population < "
                "1000', or cluster, residual, model_residuals, neighbours, moran, flows or "
                "pyramid."
            )
        ),
    ],
    out: Annotated[
        Path, typer.Option(help=Message("A .html, .png, .svg or .pdf file."), metavar="FILE")
    ],
    year: Annotated[
        list[str] | None,
        typer.Option(help=Message("The year, or several side by side."), metavar="YEAR"),
    ] = None,
    **flags: Any,
) -> None:
    from geoproj.files import require_replaceable, whole_file
    from geoproj.present.maps.printed import FIGURE_FORMATS, save_figure

    if out.suffix.lower() not in (".html", *FIGURE_FORMATS):
        raise geoproj.StudyError(
            Message("{out}: a map must end in .html, .png, .svg or .pdf.", out=out)
        )
    require_replaceable(out)
    options = options_from(flags)
    years = numbers_in("--year", year or [])
    if "breaks" in options:
        options["breaks"] = numbers_in("--breaks", [options["breaks"]], float)
    if out.suffix.lower() == ".html":
        options["year"] = years[-1] if years else None
        page = (
            geoproj.choropleth(geoproj.read_boundaries(results), indicator, **options)
            if results.is_file()
            else geoproj.load(results).map(indicator, **options)
        )
        with whole_file(out) as file:
            page.save(file)
    else:
        options["year"] = years
        figure = (
            geoproj.plot_choropleth(geoproj.read_boundaries(results), indicator, **options)
            if results.is_file()
            else geoproj.load(results).plot(indicator, **options)
        )
        with whole_file(out) as file:
            save_figure(figure, file)


def export(
    results: Results,
    out: Annotated[
        Path,
        typer.Option(
            help=Message(
                "A .gpkg, .geojson, .parquet, .shp, .xlsx, .px, .json (JSON-stat) or .html (the "
                "report)."
            ),
            metavar="FILE",
        ),
    ],
    lang: Annotated[
        str | None,
        typer.Option(help=STUDY["lang"][3], metavar=STUDY["lang"][2]),
    ] = None,
    layout: Annotated[
        str,
        typer.Option(
            help=Message("A workbook for programs, or one for readers."), metavar="long|publication"
        ),
    ] = "long",
    area: Annotated[
        str | None,
        typer.Option(
            help=Message("Write this area's sheet, as .html, .pdf or .png. A name works too."),
            metavar="CODE",
        ),
    ] = None,
) -> None:
    if out.suffix.lower() == ".html" and layout == "long" and area is None:
        geoproj.load(results).report(out, lang)
    else:
        geoproj.load(results).export(out, layout=layout, lang=lang, area=area)


@with_flags(
    {
        "zones": (
            Path,
            "--zones",
            "FILE",
            Message("A table of code and zone, or a map of polygons."),
        ),
        "zone_column": (str, "--zone-column", "COLUMN", Message("The polygons' column of codes.")),
        "homes": (Path, "--homes", "FILE", Message("Points or polygons of where people live.")),
        "homes_weight": (
            str,
            "--homes-weight",
            "COLUMN",
            Message("The people or dwellings in each."),
        ),
        "age_groups": OUTPUT["age_groups"],
    }
)
def aggregate(results: Results, out: Out, **flags: Any) -> None:
    stored = geoproj.load(results)
    for each in (stored, *stored.scenarios.values()):
        each.run["options"]["lang"] = language.of_files
    save_and_tell(lambda _: stored.aggregate(**options_from(flags)), out)


REVISION: Flags = {
    "births": STUDY["births"],
    "deaths": STUDY["deaths"],
    "moves": STUDY["moves"],
    "migration": (
        list[Path],
        "--migration",
        "FILE",
        Message("Immigration and emigration by area and year, or their balance."),
    ),
    "keep": (
        str,
        "--keep",
        "target|change",
        Message("Keep each hypothesis's target (the default), or its yearly change."),
    ),
    "converge": (
        int,
        "--converge",
        "YEAR",
        Message("Let the areas' differences vanish by this year."),
    ),
}


@with_flags(REVISION, {"lang": STUDY["lang"]}, READING)
def revise(
    results: Results,
    observed: Annotated[
        list[Path],
        typer.Argument(
            help=Message(
                "The population counted since, or a study file that names it and the events."
            )
        ),
    ],
    out: Out,
    **flags: Any,
) -> None:
    revised = save_and_tell(lambda _: geoproj.revise(results, observed, **options_from(flags)), out)
    drift = revised.table("drift")
    drift.insert(drift.columns.get_loc("observed") + 1, "source", drift.pop("source"))
    print_table(
        "\n" + Message("How each hypothesis drifted"), drift.rename(columns={"observed": "found"})
    )
