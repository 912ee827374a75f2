"""One request at a time: paced, bounded in time and size, and repeated when that can help.

The loop is ours because one budget must cover failures, deferrals and `Retry-After` alike.
"""

import json
import math
import os
import tempfile
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from time import monotonic, sleep
from typing import Any
from urllib.parse import urljoin, urlsplit

from geoproj.errors import StudyError
from geoproj.messages import Message
from geoproj.tables.fetch.record import sha256_of
from geoproj.tables.fetch.request import Broken, Deferred, Failure, Reply, Request, refusal

BASE_URL_VARIABLE = "GEOPROJ_BASE_URL"
MOST_BREAKS = 4
MOST_DEFERRALS = 20
MOST_REDIRECTS = 5
# Waits double from the first to the longest, in seconds.
FIRST_WAIT, LONGEST_WAIT = 1, 60
# The calls allowed in so many seconds, where a server states no limit.
USUAL_PACE = (5, 1.0)


def is_web_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


@dataclass
class Client:
    """The settings of a download, which `FetchKeywords` describes, and the calls made so far."""

    base_url: str | None = None
    refresh: bool = False
    timeout: float = 60
    max_size: float = 2000
    max_wait: float = 300
    progress: Callable[[str, int], None] | None = None
    _paces: dict[str, tuple[int, float]] = field(default_factory=dict, init=False)
    _calls: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list), init=False)

    def __post_init__(self) -> None:
        if self.base_url is None:
            self.base_url = os.environ.get(BASE_URL_VARIABLE) or None
        if self.base_url is not None and not is_web_address(self.base_url):
            raise StudyError(
                Message(
                    "--base-url must be an address such as http://127.0.0.1:8000, not "
                    "'{base_url}'.",
                    base_url=self.base_url,
                )
            )
        for flag, amount in [("--timeout", self.timeout), ("--max-size", self.max_size)]:
            if not 0 < amount < 1e9:
                raise StudyError(
                    Message(
                        "{flag} must be above 0 and below 1e9, not {amount:g}.",
                        flag=flag,
                        amount=amount,
                    )
                )
        if not 0 <= self.max_wait < 1e9:
            raise StudyError(
                Message(
                    "--max-wait must be from 0 to below 1e9, not {max_wait:g}.",
                    max_wait=self.max_wait,
                )
            )

    def address(self, url: str) -> str:
        """Put the base URL, if there is one, in the place of the scheme and the host."""
        if self.base_url is None:
            return url
        base = self.base_url.rstrip("/")
        if url.startswith(base + "/"):
            return url
        return base + urlsplit(url)._replace(scheme="", netloc="").geturl()

    def keep_pace(self, url: str, calls: int, seconds: float) -> None:
        """Make no more than so many calls to this server in so many seconds."""
        self._paces[urlsplit(url).netloc] = (calls, seconds)

    def tell(self, stage: str) -> None:
        if self.progress:
            self.progress(stage, 0)

    def json(self, request: Request) -> Any:
        """Return a reply that is not to be kept, such as a table's description."""
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            path = Path(folder, "reply")
            self.save(request, path, Message("the description"))
            return json.loads(path.read_bytes())

    def save(self, request: Request, path: Path, what: str, spent: int = 0) -> None:
        """Write a sound reply to a scratch path. Earlier parts have `spent` bytes of the cap."""
        breaks, deferrals, waited = 0, 0, 0.0
        source = self.address(request.url)
        while True:
            try:
                self._attempt(request, path, what, spent)
                return
            except Broken as failure:
                breaks += 1
                wait: float = FIRST_WAIT * 2 ** (breaks - 1)
                if breaks == MOST_BREAKS or waited + wait > self.max_wait:
                    problem = Message(
                        "{failure} Attempt {breaks} was the last. Try again later.",
                        failure=failure,
                        breaks=breaks,
                    )
                    raise refusal(source, problem, request.page) from failure
                reason: Exception = failure
            except Deferred as failure:
                deferrals += 1
                wait = max(failure.seconds or 0, FIRST_WAIT)
                if failure.seconds is None:
                    wait = min(FIRST_WAIT * 2**deferrals, LONGEST_WAIT)
                if deferrals == MOST_DEFERRALS or waited + wait > self.max_wait:
                    problem = Message(
                        "{failure} After {waited:,.0f} s, it needs {wait:,.0f} s more. Try again "
                        "later, or raise --max-wait from {max_wait:g} s.",
                        failure=failure,
                        waited=waited,
                        wait=wait,
                        max_wait=self.max_wait,
                    )
                    raise refusal(source, problem, request.page) from failure
                reason = failure
            except Failure as failure:
                raise refusal(source, failure, request.page) from failure
            self.tell(Message("Waiting {ceil} s: {reason}", ceil=math.ceil(wait), reason=reason))
            sleep(wait)
            waited += wait

    def _attempt(self, request: Request, path: Path, what: str, spent: int) -> None:
        reply = self._follow(request, path, what, spent)
        request.inspect(reply)
        if request.confirm and not reply.has_end:
            first = sha256_of(path)
            request.inspect(self._follow(request, path, what, spent))
            if sha256_of(path) != first:
                raise Broken(Message("two replies differed, so one was cut short."))

    def _follow(self, request: Request, path: Path, what: str, spent: int) -> Reply:
        """Send the request, and send it on to where any redirects point."""
        from geoproj.tables.fetch.transfer import Moved, transfer

        def received(size: int) -> None:
            if spent + size > self.max_size * 1e6:
                raise Failure(
                    Message(
                        "the download passes the size cap of {max_size:g} MB. Select less, or "
                        "raise --max-size.",
                        max_size=self.max_size,
                    )
                )

        def show(size: int) -> None:
            self.tell(
                Message("Downloading {what}: {size:,.1f} MB", what=what, size=size / 1000000.0)
            )

        server = urlsplit(request.url).netloc
        url = self.address(request.url)
        for _ in range(MOST_REDIRECTS + 1):
            self._wait_for_turn(server)
            self.tell(Message("Asking for {what}", what=what))
            try:
                return transfer(url, request, path, self.timeout, received, show)
            except Moved as moved:
                url = self._redirected(url, moved.location)
                request = moved.request
            finally:
                self._calls[server].append(monotonic())
        raise Failure(Message("the server redirects without end."))

    def _redirected(self, url: str, location: str) -> str:
        try:
            target = urljoin(url, location)
        except ValueError:
            target = ""
        is_downgrade = url.startswith("https:") and not target.startswith("https:")
        if not is_web_address(target) or is_downgrade:
            raise Failure(Message("the server redirects to an address that is not safe to follow."))
        return self.address(target)

    def _wait_for_turn(self, server: str) -> None:
        calls, seconds = self._paces.get(server, USUAL_PACE)
        earlier = self._calls[server]
        if len(earlier) < calls or (wait := earlier[-calls] + seconds - monotonic()) <= 0:
            return
        self.tell(Message("Waiting {ceil} s, to keep to the server's pace", ceil=math.ceil(wait)))
        sleep(min(wait, max(self.max_wait, LONGEST_WAIT)))
