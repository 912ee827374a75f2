"""What a study may ask of a table that has no ages."""

from collections.abc import Iterator

from geoproj.errors import StudyError, listing
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.study import Study
from geoproj.study.choice import chosen_method, uses
from geoproj.study.idle import note_no_effect
from geoproj.study.targets import states_targets
from geoproj.territory.register import Register

# The options that describe ages, or the components that only ages tell apart.
NEED_AGES = (
    *("fertility", "mortality", "mortality_decline"),
    *("births", "deaths", "moves"),
    *("ages", "age_groups"),
)


def check_study_of_totals(study: Study, register: Register, notes: Notes) -> None:
    """Refuse whatever needs ages, and say that only totals are projected."""
    if uses(study, "hypotheses"):
        register.require_ages(Message("The method {name}", name=chosen_method(study).name))
    if options := list(_needing_ages(study)):
        raise StudyError(
            Message(
                "{source} has no ages, so {options} cannot be used. Leave that out, or give the "
                "population by age.",
                source=register.source,
                options=listing(options, len(options)),
            )
        )
    notes.add(
        "totals_only",
        Message(
            "{source} has no ages, so only totals are projected: ages, births, deaths and "
            "migration are left empty. If it does have ages, name their column with --column "
            "age=NAME.",
            source=register.source,
        ),
    )
    if study.events:
        note_no_effect("events", Message("the table has no ages"), notes)


def _needing_ages(study: Study) -> Iterator[str]:
    yield from (name for name in NEED_AGES if study.is_set(name))
    if states_targets(study.hypotheses):
        yield "hypotheses"
    plans = list(study.plans)
    for name, scenario in study.scenarios.items():
        plans += scenario.plans
        for rate in ("fertility", "mortality"):
            if scenario.is_set(rate):
                yield f"scenarios.{name}.{rate}"
        if states_targets(scenario.hypotheses):
            yield f"scenarios.{name}.hypotheses"
    yield from (
        Message("the ages of the plan for {code}", code=plan.code)
        for plan in plans
        if plan.is_set("ages")
    )
