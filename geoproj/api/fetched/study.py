"""Download what a whole study needs, and write it."""

from pathlib import Path

from geoproj.api.fetched.downloads import Downloads, Offices
from geoproj.api.fetched.eurostat import country_code, eurostat_study
from geoproj.api.fetched.folder import DOWNLOADS, write_study
from geoproj.api.fetched.ine import ine_study, province_code
from geoproj.errors import OutputError
from geoproj.files import require_writable
from geoproj.messages import Message


def fetch_study(
    offices: Offices, out: Path, *, province: str | int | None = None, country: str | None = None
) -> tuple[Path, list[str]]:
    """Return the study's path, and what the user should know. With no place, it is of Spain."""
    if out.is_file():
        raise OutputError(
            Message("{out} is a file, and a study needs a folder. Name another.", out=out)
        )
    require_writable([out])
    downloads = Downloads(offices, out / DOWNLOADS)
    if country is not None:
        draft = eurostat_study(country_code(country), downloads)
    else:
        draft = ine_study(None if province is None else province_code(province), downloads)
    return write_study(draft, out), draft.remarks
