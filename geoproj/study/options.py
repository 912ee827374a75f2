"""A study's keys as keyword arguments, so that an editor can complete and check them."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict

import pandas as pd

from geoproj.tables.formats.detect import Sources

if TYPE_CHECKING:
    from geoproj.methods import Method
    from geoproj.mobility import FunctionalRegions
    from geoproj.result import Result
    from geoproj.study.model import Study

# One file, or a table or map in memory.
Table: TypeAlias = str | PathLike[str] | pd.DataFrame
# The keys of one section of a study.
Settings = Mapping[str, Any]


class CommonOptions(TypedDict, total=False):
    """The keys of a study that every job takes. A key that has no effect on a job gets a note.

    Attributes
    ----------
    version
        The version of the study format.
    title, credit
        The title and the credit line of the report and the maps.
    simulated
        Label every page as simulated.
    code_column, crs
        The map's column of codes, and its coordinate system if it names none.
    to
        The last year. By default it is 20 years after the jump-off.
    base_from
        The first year used. By default all are read, and trends come from the last ten.
    exclude_years
        The years whose change is ignored.
    breaks
        The first year after each break in the series. By default breaks are found.
    trust
        The tables, or the checks, whose refusal you overrule.
    method
        A name, or an object such as those of `geoproj.methods`. The default is "spatial".
    parent
        The parent's projection and events. By default the areas' sum is projected.
    parent_by, within
        Each area's parent, as a column's name or a table of `code` and `group`; or the code of the
        one parent.
    above
        A whole study, which is projected first as the parent.
    only
        Keep the areas whose codes start so.
    groupings
        A table of `code` and `group`, whose unions of areas are projected.
    total, rest
        A code for the areas' sum, and one for the level above less the areas.
    fertility, mortality
        Observed rates by age.
    mortality_decline
        The yearly fall of the given death rates. By default it is estimated.
    births, deaths, moves
        Observed events, by area and year.
    covariates
        Explanatory columns by area, for the spatial method.
    totals
        Totals with no ages, for earlier years or for later ones.
    changes
        Merged and split areas: `year, old, new, share`.
    workbook
        The multiregional method's hypotheses, as six sheets.
    model
        The spatial model. The default is "sem", and "auto" takes the lowest AIC.
    formula
        Its regressors. By default they are `log_population` and every covariate.
    dependence, damping
        Fix the spatial parameter, or the share of a level that is left a year later.
    interval
        The intervals' level: 0.8 by default, or 0 for none.
    paths, seed
        The number of simulated paths behind the intervals, from 500 to 10,000, and their seed.
    parent_uncertainty
        Add the uncertainty of a given parent's own projection to the paths.
    thresholds
        Conditions, as in `Result.probability`, whose probabilities are saved and reported.
    format
        The format of the saved tables.
    ages
        The width of the published age groups.
    age_groups
        Their lower bounds, in place of a width.
    events
        Add the components by sex and cohort.
    round
        Publish whole persons that still add up.
    bom
        Start each CSV table with a byte order mark, by which Excel reads its accents right.
    layout
        With "publication", saving also writes `publication.xlsx`, the workbook for readers.
    report
        Prepare the report, with its back-test. The default is true.
    lang
        The language of the report and the maps.
    read, weights, hypotheses, estimate, revise
        The keys of the study file's section of that name.
    derived
        By name, the `rates` that give households, pupils or any other figure from the people.
    plans
        For each, a `code` and any of `dwellings` with `years`, `cap` and `institutional`.
    scenarios
        By name, any of `fertility`, `mortality`, `migration`, `damping`, `plans`, `hypotheses`
        and `parent`.
    """

    version: Literal[1]
    title: str | None
    credit: str | None
    simulated: bool
    code_column: str | None
    crs: str | None
    to: int | None
    base_from: int | None
    exclude_years: int | Iterable[int]
    breaks: int | Iterable[int] | Literal["none"] | None
    trust: str | Sequence[str]
    method: "str | Method"
    parent: "Sources | Result | Sequence[Result]"
    parent_by: "Table | FunctionalRegions | None"
    within: str | None
    above: "Study | Settings | None"
    only: str | Sequence[str]
    groupings: "Table | FunctionalRegions | None"
    total: str | None
    rest: str | None
    fertility: Sources
    mortality: Sources
    mortality_decline: float | None
    births: Sources
    deaths: Sources
    moves: Sources
    covariates: Sources
    totals: Sources
    changes: Table | None
    workbook: Table | None
    model: Literal["sem", "sar", "sdm", "auto"]
    formula: str | None
    dependence: float | None
    damping: float | None
    interval: float
    paths: int
    seed: int
    parent_uncertainty: bool
    thresholds: str | float | Sequence[str | float]
    format: Literal["csv", "parquet", "xlsx"]
    bom: bool
    layout: Literal["long", "publication"]
    ages: Literal[1, 5]
    age_groups: Iterable[int]
    events: bool
    round: bool
    report: bool
    lang: str
    read: Settings
    weights: Settings
    hypotheses: Settings
    estimate: Settings
    revise: Settings
    derived: Mapping[str, Settings]
    plans: Sequence[Settings]
    scenarios: Mapping[str, Settings]


class StudyOptions(CommonOptions, total=False):
    """The keys of a study: those of `CommonOptions`, and one jump-off.

    Attributes
    ----------
    from_
        The jump-off. By default it is the last year counted. It may be one that only `totals` has.
    """

    from_: int | None


class StudyChanges(StudyOptions, total=False):
    """Every key of a study: those of `StudyOptions`, with the counts and the map.

    Attributes
    ----------
    population
        The counts.
    boundaries
        The map, or "none".
    """

    population: Sources
    boundaries: Table | None
