"""One exchange over HTTP, streamed to disk. No other module imports the HTTP library."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from time import monotonic
from urllib.parse import urlsplit

import requests
import urllib3

from geoproj.messages import Message
from geoproj.tables.fetch.bodies import CUT_SHORT
from geoproj.tables.fetch.request import Broken, Deferred, Failure, Reply, Request, quoted

CHUNK = 2**18
REDIRECTS = (301, 302, 303, 307, 308)
SEE_OTHER = 303
# A reply that trickles in never trips the time-out, so it must also keep up this speed.
SLOWEST_BYTES_A_SECOND = 1000
SECONDS_BETWEEN_REPORTS = 0.2


class Moved(Exception):
    """A redirect, with the request to send there."""

    def __init__(self, location: str, request: Request) -> None:
        self.location = location
        self.request = request


class _Session(requests.Session):
    def get_redirect_target(self, resp: requests.Response) -> None:
        """Hide redirects from requests, which would read their bodies past any cap."""


def transfer(
    url: str,
    request: Request,
    path: Path,
    timeout: float,
    require_size: Callable[[int], None],
    show_size: Callable[[int], None],
) -> Reply:
    """Write the reply's body to the path, undoing only the compression of the transport."""
    try:
        with _Session() as session:
            # A proxy named in the environment could not reach a server on this machine.
            session.trust_env = urlsplit(url).hostname not in ("127.0.0.1", "localhost", "::1")
            with session.request(
                "GET" if request.json is None and request.form is None else "POST",
                url,
                json=request.json,
                data=request.form,
                headers={"User-Agent": f"geoproj/{version('geoproj')}", "Accept-Encoding": "gzip"},
                timeout=timeout,
                stream=True,
            ) as response:
                _obey_headers(response, request)
                require_size(response.raw.length_remaining or 0)
                has_end = response.raw.length_remaining is not None or response.raw.chunked
                _stream(response, path, timeout, require_size, show_size)
                return Reply(response.status_code, path, has_end)
    except (requests.Timeout, urllib3.exceptions.TimeoutError):
        raise Broken(
            Message("the server timed out, after {timeout:g} s (--timeout).", timeout=timeout)
        ) from None
    except requests.exceptions.SSLError as error:
        raise Failure(
            Message("the connection is not secure ({quoted}).", quoted=quoted(error))
        ) from None
    except requests.ConnectionError:
        raise Broken(Message("the server cannot be reached, or it hung up.")) from None
    except (requests.RequestException, urllib3.exceptions.LocationValueError) as error:
        raise Failure(Message("the request failed ({quoted}).", quoted=quoted(error))) from None
    except urllib3.exceptions.HTTPError:
        raise Broken(CUT_SHORT) from None


def _obey_headers(response: requests.Response, request: Request) -> None:
    status = response.status_code
    if status in REDIRECTS and "Location" in response.headers:
        onward = replace(request, json=None, form=None) if status == SEE_OTHER else request
        raise Moved(response.headers["Location"], onward)
    seconds = None
    with contextlib.suppress(urllib3.exceptions.InvalidHeader, ValueError, OverflowError):
        seconds = urllib3.Retry().parse_retry_after(response.headers.get("Retry-After", ""))
    if status == 429:
        raise Deferred(Message("the server has had too many requests (HTTP 429)."), seconds)
    if status == 202 or (status in (413, 503) and seconds is not None):
        raise Deferred(Message("the server is not ready (HTTP {status}).", status=status), seconds)


def _stream(
    response: requests.Response,
    path: Path,
    timeout: float,
    require_size: Callable[[int], None],
    show_size: Callable[[int], None],
) -> None:
    started, reported, size = monotonic(), 0.0, 0
    with path.open("wb") as file:
        # urllib3 unpacks no more than it is asked for, so a bomb meets the cap a chunk at a time.
        while chunk := response.raw.read1(CHUNK, decode_content=True):
            size += len(chunk)
            require_size(size)
            file.write(chunk)
            now = monotonic()
            if now - started > timeout + size / SLOWEST_BYTES_A_SECOND:
                raise Broken(Message("the reply came too slowly, and timed out (--timeout)."))
            if now - reported > SECONDS_BETWEEN_REPORTS:
                show_size(size)
                reported = now
    if response.raw.length_remaining:
        raise Broken(CUT_SHORT)
