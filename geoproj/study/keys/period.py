"""The years that a study learns from, and those that it projects."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from geoproj.messages import Message
from geoproj.study.sections import Section, Year, Years, as_list


def _break_years(value: Any) -> Any:
    """None leaves breaks to be found. "none", like an empty list, says that there are none."""
    if value is None:
        return None
    words = [word for item in as_list(value) for word in str(item).replace(",", " ").split()]
    if [word.lower() for word in words] == ["none"]:
        return ()
    if not all(word.isdecimal() for word in words):
        raise ValueError(
            Message(
                "give the years of the breaks, or 'none' alone, not {words}", words=" ".join(words)
            )
        )
    return tuple(sorted({int(word) for word in words}))


class PeriodKeys(Section):
    """The jump-off, the last year and the base period."""

    from_: Year | None = Field(None, alias="from")
    to: Year | None = None
    base_from: Year | None = None
    exclude_years: Years = ()
    breaks: Annotated[tuple[Year, ...] | None, BeforeValidator(_break_years)] = None

    @model_validator(mode="after")
    def _years_in_order(self) -> Self:
        if self.to and self.from_ and self.to <= self.from_:
            raise ValueError(
                Message(
                    "--to ({to}) must come after --from ({value})", to=self.to, value=self.from_
                )
            )
        if self.base_from and self.from_ and self.base_from > self.from_:
            raise ValueError(
                Message(
                    "--base-from ({base_from}) must come before --from ({value})",
                    base_from=self.base_from,
                    value=self.from_,
                )
            )
        return self
