"""An HTTP client that retries transient failures, and keeps secrets out of errors and logs."""

import datetime as dt
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime

import httpx
from pydantic import SecretStr

from ...models.errors import InputError, WattloomError
from .replies import explanation
from .secrecy import data_without, logs_without, text_without
from .service import Service

_TRANSIENT_STATUSES = {408, 429, 500, 502, 503, 504}  # time-out, rate limit, server failure
_ABSENT_STATUSES = {202, 204, 404, 425}  # the file is not there, but may be later
_TRANSIENT_ERRORS = (
    httpx.TimeoutException,
    httpx.NetworkError,
    httpx.RemoteProtocolError,
    httpx.DecodingError,
)


class DownloadError(WattloomError):
    """The service could not be reached, or sent something other than the data.

    ``may_pass`` is true if a later attempt may succeed: the service was busy, did not answer, or
    has no such file yet.
    """

    def __init__(self, message: str, may_pass: bool = False) -> None:
        super().__init__(message)
        self.may_pass = may_pass


@dataclass(frozen=True)
class HttpRequest:
    """A GET request, with what its error messages need.

    ``name`` is what messages call the server, and ``secrets`` are hidden wherever they would
    appear. ``if_denied`` is the advice given when access is refused, and ``if_absent`` the advice
    when the server sends no data for a reason that has no message of its own, such as HTTP 404.
    """

    name: str
    url: SecretStr
    headers: Mapping[str, SecretStr] = field(default_factory=dict)
    secrets: tuple[SecretStr, ...] = ()
    if_denied: str = ""
    if_absent: str = ""


@dataclass(frozen=True)
class RetryLimits:
    """The limits on retries, waits and size.

    Waits between attempts double from ``first_wait_s``, whose default keeps to NREL's limit of one
    request a second. If a server asks for a wait above ``longest_wait_s``, the client gives up.
    ``silence_s`` is the time-out for connecting and for each read, and ``transfer_s`` the time-out
    for the whole body.
    """

    attempts: int = 5
    first_wait_s: float = 2.0
    longest_wait_s: float = 120.0
    silence_s: float = 120.0
    transfer_s: float = 900.0
    max_bytes: int = 200_000_000


@dataclass(frozen=True)
class _Failure:
    """A failed attempt, kept as text because an httpx exception holds the URL with its API key.

    A ``transient`` failure is retried. ``bad_input`` means that the request or its credentials were
    wrong, and ``absent`` that the file may appear later. ``retry_after_s`` is the wait that the
    server asked for.
    """

    reason: str
    transient: bool = False
    bad_input: bool = False
    absent: bool = False
    retry_after_s: float = 0.0


@dataclass(frozen=True)
class Client:
    """An HTTP client that retries. ``notify`` gets a message before each wait for a retry."""

    notify: Callable[[str], None]
    patience: RetryLimits = RetryLimits()
    sleep: Callable[[float], None] = time.sleep

    def get(self, service: Service, path: str, query: Mapping[str, str]) -> bytes:
        """Request a path of a service, adding its API key, and return the reply's body.

        Neither the body nor any error holds the key.
        """
        url, key = service.url() + path, service.key()
        keyed = {**query, service.key_parameter: key.get_secret_value()} if key else query
        request = HttpRequest(
            service.name,
            SecretStr(str(httpx.URL(url, params=keyed))),
            secrets=(key,) if key else (),
            if_denied=f"check {service.key_variable}" if service.key_variable else "",
            if_absent=f"if it has moved, set {service.url_variable}",
        )
        del keyed  # a traceback may show the variables
        return self.fetch(request)

    def fetch(self, request: HttpRequest) -> bytes:
        """Return the body of a successful reply. Neither it nor any error holds a secret."""
        for attempt in range(1, self.patience.attempts + 1):
            outcome = self._attempt(request)
            if isinstance(outcome, bytes):
                return outcome
            if outcome.bad_input:
                raise InputError(outcome.reason)
            if not outcome.transient:
                raise DownloadError(outcome.reason, may_pass=outcome.absent)
            reason = outcome.reason
            if attempt < self.patience.attempts:
                self._wait(outcome, attempt)
        raise DownloadError(
            f"{reason}; gave up after {attempt} attempts, so try again later", may_pass=True
        )

    def _wait(self, failure: _Failure, attempt: int) -> None:
        """Sleep before the next attempt: an exponential backoff, or longer if the server asks."""
        if failure.retry_after_s > self.patience.longest_wait_s:
            minutes = failure.retry_after_s / 60
            raise DownloadError(
                f"{failure.reason}; try again in {minutes:,.0f} minutes, as it asks", may_pass=True
            )
        seconds = max(failure.retry_after_s, self.patience.first_wait_s * 2 ** (attempt - 1))
        self.notify(f"{failure.reason}; trying again in {seconds:.0f} s")
        self.sleep(seconds)

    def _attempt(self, request: HttpRequest) -> bytes | _Failure:
        """Make the request once, and return the body or the failure, with secrets hidden."""
        try:
            with (
                logs_without(request.secrets),
                httpx.stream(
                    "GET",
                    request.url.get_secret_value(),
                    headers={
                        name: text.get_secret_value() for name, text in request.headers.items()
                    },
                    timeout=self.patience.silence_s,
                    follow_redirects=True,
                ) as reply,
            ):
                body = self._read(request, reply)
        # httpx raises the last three for unusable proxy and certificate settings.
        except (httpx.HTTPError, httpx.InvalidURL, OSError, ValueError, ImportError) as error:
            host = httpx.URL(request.url.get_secret_value()).host
            cause = str(error) or type(error).__name__
            reason = f"{request.name} at {host} gave no usable reply ({cause})"
            return _Failure(
                text_without(request.secrets, reason),
                transient=isinstance(error, _TRANSIENT_ERRORS),
            )
        if isinstance(body, _Failure):
            return body
        if reply.status_code == httpx.codes.OK:
            return data_without(request.secrets, body)
        said = text_without(request.secrets, body.decode(errors="replace"))
        return _failure_from_status(request, reply, said.encode())

    def _read(self, request: HttpRequest, reply: httpx.Response) -> bytes | _Failure:
        """Return the body, or a failure if it is too large or too slow.

        Bytes are counted after decompression, since Content-Length may be far smaller.
        """
        limits, body = self.patience, bytearray()
        deadline = time.monotonic() + limits.transfer_s
        too_large = _Failure(f"{request.name} sent over {limits.max_bytes:,} bytes; ask for less")
        stated = reply.headers.get("Content-Length", "")
        if stated.isdecimal() and int(stated) > limits.max_bytes:
            return too_large
        for chunk in reply.iter_bytes():
            body += chunk
            if len(body) > limits.max_bytes:
                return too_large
            if time.monotonic() >= deadline:
                return _Failure(
                    f"{request.name} was still sending after {limits.transfer_s:g} s; "
                    "ask for less, or try again later"
                )
        return bytes(body)


def _failure_from_status(request: HttpRequest, reply: httpx.Response, body: bytes) -> _Failure:
    """Classify a reply whose status is not 200, and quote the server's explanation."""
    status = reply.status_code
    # Hide the secrets again, since decoding JSON's escapes may have revealed one.
    words = text_without(request.secrets, explanation(body))
    said = f"(HTTP {status}): {words}"
    if status in _TRANSIENT_STATUSES:
        what = "rate limit is reached" if status == 429 else "service failed"
        wait = _retry_after_s(reply.headers.get("Retry-After", ""))
        return _Failure(f"{request.name}'s {what} {said}", transient=True, retry_after_s=wait)
    if status in (401, 403) and request.if_denied:
        what = "the key" if request.secrets else "access"
        return _Failure(
            f"{request.name} refused {what} {said}; {request.if_denied}", bad_input=True
        )
    if status in (400, 422):
        return _Failure(f"{request.name} refused the request {said}", bad_input=True)
    reason = f"{request.name} did not send the data {said}; {request.if_absent}"
    return _Failure(reason.removesuffix("; "), absent=status in _ABSENT_STATUSES)


def _retry_after_s(header: str) -> float:
    """Return the wait that a Retry-After header asks for, in seconds or as a date; else 0."""
    if header.strip().isdecimal():
        return float(header)
    try:
        moment = parsedate_to_datetime(header)
    except (ValueError, OverflowError):
        return 0.0
    return moment.replace(tzinfo=moment.tzinfo or dt.UTC).timestamp() - time.time()
