"""Make a study's derived figures, and give its housing plans their household size."""

from dataclasses import replace

import numpy as np

from geoproj.api.derived.observed import factors, figure_in
from geoproj.api.derived.tables import Reader
from geoproj.api.inputs.reader import Inputs
from geoproj.demography.ages import split_ages
from geoproj.errors import ProblemList, StudyError, listing
from geoproj.messages import Message
from geoproj.methods.plans import institutions
from geoproj.notes import Notes
from geoproj.result.derived.names import require_free_name
from geoproj.result.derived.record import HOUSEHOLD_POPULATION, Figure, Place, Schedule, mean_size
from geoproj.study import Study
from geoproj.study.keys.derived import NO_LAST_AGE, DerivedSection, is_households
from geoproj.study.keys.scenarios import PlanSection
from geoproj.territory.record import Territory

ALL_AGES = (0, NO_LAST_AGE)
# People. No plan may state a larger household size either.
LARGEST_SIZE = 15


def figures_of(inputs: Inputs, territory: Territory, notes: Notes) -> list[Figure]:
    """Read every `[derived.NAME]` before raising any error, so that all are reported together."""
    problems = ProblemList()
    figures = []
    for name, section in inputs.study.derived.items():
        with problems.gather():
            require_free_name(name)
            figures.append(_figure(section, Reader(name, inputs, territory, notes)))
    problems.raise_any()
    return figures


def _figure(section: DerivedSection, reader: Reader) -> Figure:
    name = reader.name
    terms = {"rates": _rates(section, reader)}
    if section.institutional is not None:
        terms["institutional"] = reader.shares(section.institutional, "institutional", ALL_AGES)
    terms |= _unused_dwellings(section, reader)
    of_households = is_households(name, section)
    if of_households:
        terms |= _residents(reader.territory)
    figure = Figure(name, section.title, section.illustrative, of_households, terms)
    if section.observed is not None:
        figure = replace(figure, terms=terms | {"factor": factors(figure, section, reader)})
    if of_households:
        _note_impossible_sizes(figure, reader)
    figure.note_if_illustrative(reader.notes)
    return figure


def _rates(section: DerivedSection, reader: Reader) -> Schedule:
    """The rates per person. Above 1, the study must say what they are per."""
    rates = reader.schedule(section.rates, "rates", section.ages, section.column)
    largest = rates.values.max()
    if section.per is None and largest > 1:
        raise StudyError(
            Message(
                "[derived.{name}]: its rates go up to {largest:g}, so they seem to be in percent. "
                "Give shares from 0 to 1, or add per = 100. For rates per thousand add per = "
                "1000, and if one person can count more than once, per = 1.",
                name=reader.name,
                largest=largest,
            )
        )
    says_percent = reader.says_percent(section.rates, "rates", section.column)
    if section.per is None and says_percent:
        raise StudyError(
            Message(
                "[derived.{name}]: the heading of its rates says that they are in percent or per "
                "thousand. Add per = 100 or per = 1000, or per = 1 if they are shares after all.",
                name=reader.name,
            )
        )
    per = section.per or 1
    if per > 1 >= largest and not says_percent:
        reader.notes.add(
            "derived_assumed",
            Message(
                "[derived.{name}]: its rates were read as per {per:g}, though none is above 1. If "
                "they are shares, leave out 'per'.",
                name=reader.name,
                per=per,
            ),
        )
    return replace(rates, values=rates.values / per)


def _unused_dwellings(section: DerivedSection, reader: Reader) -> dict[str, Schedule]:
    """The shares of all dwellings that are vacant, and that are second homes."""
    terms = {}
    for key in ("vacant", "second_homes"):
        if (given := getattr(section, key)) is None:
            continue
        shares = reader.shares(given, key, ALL_AGES)
        values = shares.values[:, :, :1, :1]
        if (shares.values != values).any():
            raise StudyError(
                Message(
                    "[derived.{name}]: '{key}' is a share of dwellings, so it cannot vary by sex "
                    "or age. Give it by area and year at most.",
                    name=reader.name,
                    key=key,
                )
            )
        terms[key] = replace(shares, values=values)
    territory = reader.territory
    for parent, rows in territory.families() if terms else ():
        place = Place(parent, territory.codes[rows], territory.years)
        if np.max(sum(shares.at(place) for shares in terms.values())) >= 1:
            raise StudyError(
                Message(
                    "[derived.{name}]: 'vacant' and 'second_homes' add up to 1 or more, which "
                    "leaves no dwelling to live in. Give them as shares of all dwellings.",
                    name=reader.name,
                )
            )
    return terms


def _residents(territory: Territory) -> dict[str, Schedule]:
    """Those who live in the plans' institutions, and so in no household."""
    if not territory.institutions:
        return {}
    start = split_ages(territory.counts.to_numpy()[:, -1], territory.register.bounds)
    residents = institutions(start, territory.codes, territory.institutions)
    if residents is None:
        return {}
    has_any = residents.any(axis=(1, 2))
    return {"residents": Schedule.by_area(territory.codes[has_any], residents[has_any])}


def _note_impossible_sizes(figure: Figure, reader: Reader) -> None:
    start = figure_in(figure, reader.territory, reader.territory.jump_off)
    if len(codes := start.index[start[figure.name] > start[HOUSEHOLD_POPULATION] + 1e-6]):
        reader.notes.add(
            "derived_assumed",
            Message(
                "[derived.{name}] gives more households than people in {codes}, so their mean "
                "size is left empty. Check the observed counts.",
                name=figure.name,
                codes=listing(codes),
            ),
            codes,
        )


def with_household_sizes(
    study: Study, figures: list[Figure], territory: Territory, notes: Notes
) -> Study:
    """Give each housing plan with no `persons_per_dwelling` its area's size at the jump-off.

    An area that has no such size gives way to its parent.
    """
    figure = next((each for each in figures if each.is_households), None)
    if figure is None:
        return study
    start = figure_in(figure, territory, territory.jump_off)[[HOUSEHOLD_POPULATION, figure.name]]
    of_parents = start.groupby(territory.areas["parent"]).transform("sum")

    def sized(plan: PlanSection) -> PlanSection:
        if plan.dwellings is None or "persons_per_dwelling" in plan.model_fields_set:
            return plan
        sizes = (float(mean_size(*table.loc[plan.code])) for table in (start, of_parents))
        size = next((each for each in sizes if each <= LARGEST_SIZE), None)
        if size is None:
            raise StudyError(
                Message(
                    "[derived.{name}] gives no plausible household size for the plan for {code}. "
                    "Check its rates, or give the plan its persons_per_dwelling.",
                    name=figure.name,
                    code=plan.code,
                )
            )
        notes.add(
            "plan_household_size",
            Message(
                "The plan for {code} takes {size:.2f} persons per dwelling from [derived.{name}].",
                code=plan.code,
                size=size,
                name=figure.name,
            ),
            [plan.code],
        )
        if figure.illustrative:
            notes.add(
                "illustrative",
                Message(
                    "The plan for {code} takes its household size from illustrative rates, so the "
                    "people whom it brings are illustrative too.",
                    code=plan.code,
                ),
                [plan.code],
            )
        return plan.model_copy(update={"persons_per_dwelling": size})

    scenarios = {
        name: scenario.model_copy(update={"plans": tuple(map(sized, scenario.plans))})
        for name, scenario in study.scenarios.items()
    }
    plans = tuple(map(sized, study.plans))
    return study.model_copy(update={"plans": plans, "scenarios": scenarios})
