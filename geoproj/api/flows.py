"""The standard study of a table of flows: its measures, a gravity model and functional regions."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from geoproj import mobility
from geoproj.api.inputs.flows import FlowInputs, read_flow_inputs
from geoproj.errors import InputError, ModelError, StudyError, counted, listing
from geoproj.messages import Message
from geoproj.mobility import FunctionalRegions, Gravity
from geoproj.notes import Notes
from geoproj.study import Study
from geoproj.tables.formats.detect import Sources

Progress = Callable[[str, int], None]
# The year of flows that name none.
UNDATED = 0
MAIN_FLOWS = 100


@dataclass(frozen=True)
class FlowChoices:
    """What the user asked for. `model` and `regions` hold the keywords of their functions."""

    year: int | None = None
    levels: tuple[str, ...] = ()
    model: dict[str, Any] = field(default_factory=dict)
    regions: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class FlowStudy:
    """A finished study. The measures cover every year, and the model and the regions `year`."""

    inputs: FlowInputs
    year: int
    tables: dict[str, pd.DataFrame]
    model: Gravity | None
    regions: FunctionalRegions | None
    notes: Notes

    def to_dict(self) -> dict[str, object]:
        """Return the findings that are short enough to print."""
        model = None
        if self.model is not None:
            model = {
                "coefficients": self.tables["gravity"].to_dict("records"),
                "deviance_explained": self.model.deviance_explained,
                "common_part": self.model.common_part,
            }
        regions = None
        if self.regions is not None:
            regions = self.regions.regions.to_dict("records")
        return {
            "areas": len(self.inputs.names),
            "year": None if self.year == UNDATED else self.year,
            "measures": self.tables["measures"].to_dict("records"),
            "gravity": model,
            "regions": regions,
            "notes": [note.message for note in self.notes],
        }


def study_flows(
    sources: Sources, study: Study, choices: FlowChoices, progress: Progress
) -> FlowStudy:
    """Do all that the inputs allow, and note what they do not. `study` names the other files."""
    notes = Notes()
    progress(Message("Reading"), 0)
    inputs = read_flow_inputs(sources, study, choices.levels, notes)
    year = _year_of(inputs.flows, choices.year)
    _check_choices(inputs, choices, notes)

    progress(Message("Measuring"), 0)
    tables = _measures(inputs, year, notes)
    model = None
    regions = None
    if inputs.boundaries is not None:
        progress(Message("Fitting the gravity model"), 0)
        model = _model(inputs, year, choices.model, notes)
        progress(Message("Finding regions"), 0)
        regions = _regions(inputs, year, choices.regions, notes)
    if model is not None:
        tables["gravity"] = model.coefficients.rename_axis("term").reset_index()
        tables["fitted_flows"] = model.flows
    if regions is not None:
        tables["regions"] = regions.to_frame()
        tables["region_summary"] = regions.regions
    return FlowStudy(inputs, year, tables, model, regions, notes)


def _year_of(flows: pd.DataFrame, wanted: int | None) -> int:
    """Return the year asked for, or else the last one with moves."""
    years = np.unique(flows["year"][flows["flow"] > 0])
    if not len(years):
        raise InputError(
            Message("The flows have no moves between areas. Check the column of counts.")
        )
    if wanted is None:
        return int(years[-1])
    if years[-1] == UNDATED:
        raise StudyError(
            Message(
                "The flows name no years. Drop --year, or name their column with --column "
                "year=NAME."
            )
        )
    if wanted not in years:
        raise StudyError(
            Message(
                "The flows have no moves in {wanted}. Choose from {years}.",
                wanted=wanted,
                years=listing(years, 40),
            )
        )
    return wanted


def _check_choices(inputs: FlowInputs, choices: FlowChoices, notes: Notes) -> None:
    """Refuse what cannot be done as asked, and note what the inputs leave out."""
    if inputs.boundaries is None:
        asked = [*choices.model, *choices.regions]
        if flags := [f"--{name.replace('_', '-')}" for name in asked]:
            raise StudyError(
                Message(
                    "The model and the regions ({flags}) need a map. Give it with --boundaries "
                    "FILE.",
                    flags=listing(flags),
                )
            )
        notes.add(
            "left_out",
            Message(
                "There is no map of these areas, so the distances, the gravity model, the regions "
                "and the maps are left out. Give one with --boundaries FILE."
            ),
        )
    if inputs.population is None:
        if "least_size" in choices.regions or choices.levels:
            raise StudyError(
                Message("--least-size and --level need a population. Give --population FILE.")
            )
        notes.add(
            "left_out",
            Message(
                "There is no population, so the rates and the measures made from them are left "
                "out. Give one with --population FILE."
            ),
        )
    if inputs.covariates is not None and "formula" not in choices.model:
        notes.add(
            "no_effect", Message("--data has no effect without a --formula that uses its columns.")
        )


def _measures(inputs: FlowInputs, year: int, notes: Notes) -> dict[str, pd.DataFrame]:
    flows = _as_given(inputs.flows)
    by_area = mobility.rates(flows, inputs.population)
    by_area.insert(1, "name", by_area["code"].map(inputs.names))
    largest = mobility.main_flows(inputs.flows, MAIN_FLOWS, year)
    for end in ("origin", "destination"):
        largest[f"{end}_name"] = largest[end].map(inputs.names)
    tables = {"measures": _summary(inputs, notes), "areas": by_area, "main_flows": largest}
    if "age" in flows:
        try:
            tables["measures_by_age"] = _summary(inputs, notes, by_age=True)
        except InputError as error:
            notes.add("left_out", Message("Left out the measures by age. {error}", error=error))
    return tables


def _summary(inputs: FlowInputs, notes: Notes, *, by_age: bool = False) -> pd.DataFrame:
    """Measure all the flows, except that what needs the map takes those on it."""
    flows = _as_given(inputs.flows)
    boundaries = inputs.boundaries
    population = inputs.population
    is_all_drawn = boundaries is not None and len(boundaries) == len(inputs.names)
    table = mobility.summary(
        flows,
        population,
        boundaries if is_all_drawn else None,
        levels=None if population is None else inputs.levels,
        by_age=by_age,
    )
    _add_messages(table.attrs["notes"], notes)
    if boundaries is None or is_all_drawn:
        return table

    drawn = _as_given(inputs.on_the_map())
    of_drawn = mobility.summary(drawn, inputs.of_drawn_areas(population), boundaries, by_age=by_age)
    _add_messages(of_drawn.attrs["notes"], notes)
    keys = [key for key in ("year", "age") if key in table]
    geographic = of_drawn[[*keys, *of_drawn.columns.difference(table.columns, sort=False)]]
    return table.merge(geographic, how="left", on=keys) if keys else table.join(geographic)


def _as_given(flows: pd.DataFrame) -> pd.DataFrame:
    """Drop the year of flows that named none."""
    return flows.drop(columns="year") if (flows["year"] == UNDATED).all() else flows


def _add_messages(messages: Iterable[str], notes: Notes) -> None:
    told = {note.message for note in notes}
    for message in messages:
        if message not in told:
            notes.add("measures", message)


def _model(inputs: FlowInputs, year: int, options: dict[str, Any], notes: Notes) -> Gravity | None:
    """Fit the model. Only one that the user specified is an error if it fails."""
    flows = _as_given(inputs.on_the_map())
    data = inputs.covariates if "formula" in options else None
    dated = None if year == UNDATED else year
    try:
        model = mobility.gravity(flows, inputs.boundaries, dated, data=data, **options)
    except ModelError as error:
        if options:
            raise
        notes.add("left_out", Message("Left out the gravity model. {error}", error=error))
        return None
    notes.extend(model.notes)
    return model


def _regions(
    inputs: FlowInputs, year: int, options: dict[str, Any], notes: Notes
) -> FunctionalRegions | None:
    """Find the regions. Only those that the user specified are an error if they fail."""
    assert inputs.boundaries is not None
    # So many regions have, on average, as many areas each as there are regions.
    usual = round(len(inputs.boundaries) ** 0.5)
    try:
        regions = mobility.functional_regions(
            _as_given(inputs.on_the_map()),
            inputs.boundaries,
            population=inputs.of_drawn_areas(inputs.population),
            year=None if year == UNDATED else year,
            **(options or {"regions": usual}),
        )
    except ModelError as error:
        if options:
            raise
        notes.add("left_out", Message("Left out the regions. {error}", error=error))
        return None
    if not options:
        notes.add(
            "regions_assumed",
            Message(
                "Made {regions}, about the square root of the number of areas. Choose with "
                "--regions, --least-size or --self-containment.",
                regions=counted(usual, "region", "regions"),
            ),
        )
    notes.extend(regions.notes)
    return regions
