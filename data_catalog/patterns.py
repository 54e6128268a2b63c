"""Patterns in the names of input files, and a check that no URL in a study holds a secret.

A name may contain glob wildcards, ``{date}`` for the planned day, or ``{latest}``, which is a
wildcard that keeps only the last match in order of name. A URL may contain ``${NAME}`` for an
environment variable. ``place`` is always the opening of an error message.
"""

import datetime as dt
import re
from collections.abc import Iterable, Mapping
from urllib.parse import parse_qsl

from ..models.errors import InputError, LateInputError
from .limits import MAX_MATCHED_FILES

LATEST = "{latest}"
VARIABLE = re.compile(r"\$\{(\w*)\}")

_DATE = re.compile(r"(?<!\$)\{date(?:([-+]\d{1,4}))?(?::([^{}]+))?\}")
_PLACEHOLDER = re.compile(r"(?<!\$)\{[^{}]*\}")
_DAY = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_./]?(0[1-9]|1[0-2])[-_./]?([0-2]\d|3[01])")
_URL = re.compile(r"([A-Za-z][A-Za-z0-9+]+)://")
_CREDENTIAL = re.compile(
    r"(api|access|auth|subscription)[-_]?key|token$|secret|passw|signature|credential"
    r"|^(sig|pwd|pass|auth|jwt)$",
    re.IGNORECASE,
)
# A user name, or a parameter "key" or "code", counts as a secret from this many characters on.
# A shorter one may merely name a product or a site.
_LONG_AS_A_KEY = 20


def scheme_of(name: str) -> str | None:
    """Return ``"https"``, ``"s3"`` and so on for a URL, and None for a path."""
    found = _URL.match(name)
    return found[1].lower() if found else None


def refuse_credentials(value: object, key: str = "") -> None:
    """Raise ``InputError`` if any URL within nested tables and lists contains a secret.

    A result's manifest stores the whole study, and error messages quote its values, so the secret
    would leak. The error names the ``key``, and does not repeat the secret.
    """
    if isinstance(value, Mapping):
        for name, inner in value.items():
            refuse_credentials(inner, f"{key}.{name}" if key else str(name))
    elif isinstance(value, list | tuple):
        for position, inner in enumerate(value):
            refuse_credentials(inner, f"{key}[{position}]")
    elif isinstance(value, str) and (typed := _typed_credential(value.strip())):
        raise InputError(
            f"{key} has its {typed} in the address, where results would keep it; put it in a "
            "variable of the environment, and write ${WATTLOOM_NAME} in its place"
        )


def _typed_credential(url: str) -> str | None:
    """Return what kind of secret a URL holds, or None."""
    if not scheme_of(url):
        return None
    bare = VARIABLE.sub("", url)
    if login := re.match(r"[^/]+//([^/?#:]*)(?::([^/?#]*))?@", bare):
        if login[2]:
            return "password"
        if len(login[1]) >= _LONG_AS_A_KEY and not VARIABLE.search(url.partition("?")[0]):
            return "token"
    for name, text in parse_qsl(bare.partition("?")[2]):
        is_long_key = name.lower() in ("key", "code") and len(text) >= _LONG_AS_A_KEY
        if is_long_key or _CREDENTIAL.search(name):
            return name
    return None


def dated(pattern: str, date: dt.date | None, place: str) -> str:
    """Fill in ``{date}``, ``{date-1}`` and ``{date:%Y%m%d}``. ``place`` opens any message."""

    def day(found: re.Match[str]) -> str:
        if date is None:
            raise InputError(f"{place}, but the study has no date; set horizon.date")
        return (date + dt.timedelta(days=int(found[1] or 0))).strftime(found[2] or "%Y-%m-%d")

    name = _DATE.sub(day, pattern)
    for unknown in _PLACEHOLDER.findall(name.replace(LATEST, "")):
        raise InputError(
            f"{place}, in which {unknown} stands for nothing; "
            "write {date}, {date-1}, {date:%Y%m%d} or {latest}"
        )
    return name


def as_glob(name: str) -> str | None:
    """Return the glob that a name stands for, or None if it names one file.

    In a web address, ``?`` opens the query and brackets hold a host, so only ``*`` is a wildcard.
    """
    if scheme_of(name) in ("http", "https"):
        wild = "*" in name.partition("?")[0]
    else:
        wild = bool(re.search(r"[*?]|\[.+\]", name))
    return name.replace(LATEST, "*") if wild or LATEST in name else None


def chosen(name: str, matches: Iterable[str], place: str, when: str = "") -> list[str]:
    """Return the matches of the pattern ``name``, sorted, or for ``{latest}`` only the last.

    Numbers sort by value, so 9 comes before 10. Hidden files, Excel's lock files and unfinished
    downloads are left out. ``when`` ends the error message if nothing matches.
    """
    unfinished = re.compile(r"(^|/)(\.|~\$)[^/]*$|\.(part|partial|tmp|crdownload)$")
    names = sorted((each for each in set(matches) if not unfinished.search(each)), key=_in_order)
    if not names:
        raise LateInputError(f"{place}, but no file matches {name}{when}")
    if LATEST in name:
        return names[-1:]
    if len(names) > MAX_MATCHED_FILES:
        raise InputError(
            f"{place}, which matches {len(names):,} files; the limit is {MAX_MATCHED_FILES:,}"
        )
    return names


def day_in(match: str, name: str) -> str:
    """Return the date in a matched file's name, as ``2026-05-01``, or "" if it has none.

    Dates that are already written in the pattern ``name`` are skipped.
    """
    own = _DAY.findall(name)
    return next(("-".join(day) for day in _DAY.findall(match) if day not in own), "")


def _in_order(name: str) -> tuple[str, str]:
    """Return a sort key under which the numbers within names compare by value."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name
