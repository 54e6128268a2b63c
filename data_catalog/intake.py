"""Reads a study's input files, and keeps a record of what was read and what was wrong with it.

One ``Intake`` is passed to every reader of a study. It resolves paths, patterns and URLs to bytes,
and gathers the readers' problems (errors) and warnings, so that the user gets all of them at once.

In this file, ``key`` is the study key that names a file, such as ``shop.operations``, and ``place``
is the opening of an error message, such as ``shop.operations is "orders.csv"``.
"""

import datetime as dt
import glob
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Protocol

from ..models.errors import InputError, LateInputError
from .checksums import checksum
from .limits import MAX_FILE_BYTES
from .patterns import LATEST, as_glob, chosen, dated, day_in, refuse_credentials, scheme_of

_MOST_ALIKE = 10  # problems of one kind that are listed for a file; the rest are only counted
_ON_A_LINE = re.compile(r"(.+?) line \d+\b(.*)", re.DOTALL)
_VALUE = re.compile(r'"[^"]*"|-?\d[\d.,]*')


@dataclass(frozen=True)
class InputFile:
    """The bytes of one input, under the name that messages use. Readers never see a path.

    A glob that matched several files has them as its ``parts``, and their checksums as ``data``.
    """

    name: str
    data: bytes = field(repr=False)
    parts: tuple["InputFile", ...] = ()

    @cached_property
    def sha256(self) -> str:
        return checksum(self.data)


@dataclass
class Intake:
    """The source of all of a study's input bytes, so that a run can be cached and repeated.

    Relative paths start from ``folder``, and ``store`` holds the catalog of named sources. Where
    ``stored`` is given, as in a rerun, inputs come from it by name and the user's files are not
    read. ``date`` is the planned day, which ``{date}`` stands for in a file's name. With
    ``past_only``, as in a backfill, ``{latest}`` never picks a file dated after that day.

    The other fields fill up during reading. ``files`` has every input by name, and ``readings`` has
    notes for the user on how each was interpreted. Where a glob's files are joined into one table,
    ``lines_before`` has the number of lines that precede each file. ``_late`` has the problems that
    only mean that an input has not arrived yet.
    """

    folder: Path
    store: Path
    stored: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    files: dict[str, InputFile] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    readings: dict[str, dict[str, str]] = field(default_factory=dict)
    date: dt.date | None = None
    lines_before: dict[str, dict[str, int]] = field(default_factory=dict)  # by glob, and by part
    past_only: bool = False
    _late: set[str] = field(default_factory=set, init=False)

    def file(self, reference: str, key: str) -> InputFile:
        """Return the file that the study names as ``reference``, under its key ``key``.

        The reference is a path or a URL, and may be a pattern (see ``patterns.py``). If a file has
        exactly that name, it is read, and the name is not treated as a pattern.
        """
        try:
            return self._file(reference, key)
        except LateInputError as error:  # noted here, since a caller may reword it
            self._late.update(error.problems)
            raise

    def _file(self, reference: str, key: str) -> InputFile:
        place = f'{key} is "{reference}"'
        origin = _origin_of(reference, self.folder, key)
        literal = reference in self.stored and f"glob:{reference}" not in self.stored
        if literal or self._exists(reference):
            return self.record(reference, lambda: origin.read(reference, place))
        name = dated(reference, self.date, place)
        wildcards = None if name in self.stored or self._exists(name) else as_glob(name)
        if wildcards is None:
            return self._arrived(name, origin, place)

        is_dated = self.past_only and LATEST in name

        # The list of matches is recorded as an input too, so a rerun reads the same files.
        def names() -> bytes:
            matches = origin.matching(wildcards, place)
            if is_dated:
                matches = [each for each in matches if day_in(each, name) <= str(self.date)]
            when = f" on or before {self.date}" * is_dated
            return "\0".join(chosen(name, matches, place, when)).encode()

        file = self._joined(name, self.record(f"glob:{name}", names), origin, place)
        if is_dated and not day_in(file.name, ""):
            self.warn(f"{place}, and {file.name} has no date, so it may be of a later day")
        return file

    def _exists(self, name: str) -> bool:
        return os.path.isfile(_Folder(self.folder).path(name))  # noqa: PTH113 (never raises)

    def _arrived(self, name: str, origin: "_Origin", place: str) -> InputFile:
        """Read a file that some other program delivers, which may so far have left it empty."""
        file = self.record(name, lambda: origin.read(name, place))
        if not file.data:
            raise LateInputError(f"{place}, but {name} is empty")
        return file

    def _joined(self, name: str, matches: InputFile, origin: "_Origin", place: str) -> InputFile:
        """Read the files that ``matches`` names, separated by NUL, and return them as one input."""
        parts, size = [], 0
        for each in matches.data.decode().split("\0"):
            parts.append(self._arrived(each, origin, place))
            if (size := size + len(parts[-1].data)) > MAX_FILE_BYTES:
                raise InputError(f"{place}, whose files pass the limit of {MAX_FILE_BYTES:,} bytes")
        if len(parts) == 1:
            return parts[0]
        self.understood(name, files=f"{len(parts):,}, from {parts[0].name} to {parts[-1].name}")
        return InputFile(name, " ".join(part.sha256 for part in parts).encode(), tuple(parts))

    def record(self, name: str, load: Callable[[], bytes]) -> InputFile:
        """Return an input of any origin, such as a catalog source. It is loaded at most once."""
        if name not in self.files:
            self.files[name] = InputFile(name, self.stored[name] if name in self.stored else load())
        return self.files[name]

    def warn(self, message: str) -> None:
        """Add a warning, unless the same one is already there."""
        if (message := self._located(message)) not in self.warnings:
            self.warnings.append(message)

    def understood(self, name: str, **facts: str) -> None:
        """Note how an input was read (column, unit, step, time_zone, span, gaps, ...)."""
        self.readings.setdefault(name, {}).update(facts)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Catch an ``InputError`` from the block, add it to ``problems``, and go on after it."""
        try:
            yield
        except InputError as error:
            self.problems[:] = dict.fromkeys([*self.problems, *error.problems])
            if isinstance(error, LateInputError):
                self._late.update(error.problems)

    def raise_problems(self) -> None:
        """Raise all collected problems, if there are any, as one ``InputError``.

        It is a ``LateInputError`` if every problem is an input that has not arrived yet.
        """
        if self.problems:
            all_late = all(any(late in each for late in self._late) for each in self.problems)
            kind = LateInputError if all_late else InputError
            self.problems[:] = _abridged([self._located(problem) for problem in self.problems])
            raise kind(*self.problems)

    def _located(self, message: str) -> str:
        """Rewrite a message's line numbers in a joined table as the original file and its line."""
        for name, before in self.lines_before.items():
            for found in re.findall(rf"{re.escape(name)} line (\d+)", message):
                part = [part for part, lines in before.items() if lines < int(found)][-1]
                own = f"{part} line {int(found) - before[part]}"
                message = message.replace(f"{name} line {found}", own, 1)
        return message


class _Origin(Protocol):
    """Where files come from. ``place`` opens any message."""

    def read(self, name: str, place: str, /) -> bytes: ...

    def matching(self, wildcards: str, place: str, /) -> list[str]: ...


@dataclass(frozen=True)
class _Folder:
    """The files of this machine, with relative names starting from ``root``."""

    root: Path

    def path(self, name: str) -> Path:
        return self.root / user_path(name.replace("\\", "/").removeprefix("file://"))

    def read(self, name: str, place: str) -> bytes:
        return read_bytes(self.path(name), place)

    def matching(self, wildcards: str, place: str) -> list[str]:
        typed = str(_Folder(Path()).path(wildcards))
        names = glob.glob(typed, root_dir=self.root, recursive=True)  # noqa: PTH207 (may be absolute)
        return [Path(name).as_posix() for name in names if (self.root / name).is_file()]


def _origin_of(reference: str, folder: Path, key: str) -> _Origin:
    """Return where a file comes from. The libraries for URLs are imported only when needed."""
    scheme = scheme_of(reference)
    if scheme in (None, "file"):
        return _Folder(folder)
    from .remote import bucket, web

    refuse_credentials(reference, key)
    if scheme not in ("http", "https", "s3"):
        raise InputError(
            f'{key} is "{reference}"; a URL must begin with https://, http:// or s3://'
        )
    return bucket if scheme == "s3" else web


def _abridged(problems: list[str]) -> list[str]:
    """Return the problems, with a long run of similar ones cut to the first few and a count.

    Problems are similar if their messages differ only in the line number and the values quoted.
    """
    told = []
    alike: Counter[tuple[str, str]] = Counter()
    untold: Counter[str] = Counter()
    for problem in problems:
        if found := _ON_A_LINE.match(problem):
            kind = found[1], _VALUE.sub("", found[2])
            alike[kind] += 1
            if alike[kind] > _MOST_ALIKE:
                untold[found[1]] += 1
                continue
        told.append(problem)
    return told + [f"{name} has {count:,} more such problems" for name, count in untold.items()]


def user_path(typed: str | os.PathLike[str]) -> Path:
    """Return a path with ``~`` as the home folder.

    A name such as ``~orders.csv`` stays as it is.
    """
    return Path(os.path.expanduser(typed))  # noqa: PTH111 (Path.expanduser raises for such names)


def read_bytes(path: Path, place: str) -> bytes:
    """Return the whole of a regular file within the size limit. ``place`` opens any message."""
    try:
        if not path.exists():
            raise LateInputError(f"{place}, but {path} does not exist")
        if not path.is_file():
            raise InputError(f"{place}, but {path} is not a file")
        if (size := path.stat().st_size) > MAX_FILE_BYTES:
            raise InputError(f"{place}, a file of {size:,} bytes; the limit is {MAX_FILE_BYTES:,}")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{place}, but {path} cannot be read: {error.strerror}") from error
