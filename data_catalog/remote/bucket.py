"""S3 and its equivalents, through fsspec. The AWS libraries find the endpoint and credentials."""

import datetime as dt
import mimetypes
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

from ...models.errors import InputError, LateInputError, WattloomError
from ..limits import MAX_FILE_BYTES

_SECRET_VARIABLES = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")
_NAME = re.compile(r"s3://([A-Za-z0-9._-]{3,255})(?:/+(.*?))?/*", re.IGNORECASE | re.DOTALL)


class BucketError(WattloomError):
    """Object storage could not be reached, or failed. Unlike refused access, this may be brief."""


@dataclass(frozen=True)
class ListedObject:
    """An object of a listing. ``etag`` changes with its content."""

    size: int
    modified: dt.datetime
    etag: str


class Bucket:
    """The objects under ``s3://BUCKET/PREFIX``. Methods take keys relative to that prefix.

    A missing bucket and refused credentials raise ``InputError``, and other failures
    ``BucketError``. No message holds a credential.
    """

    def __init__(self, url: str) -> None:
        found = _NAME.fullmatch(url)
        if not found:  # the message omits the URL, which may hold a password
            raise InputError(
                "object storage must be named as s3://BUCKET/FOLDER, with its credentials in "
                "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
            )
        self.name, self.prefix = found[1], found[2] or ""
        self._root = f"{self.name}/{self.prefix}".rstrip("/")

    def __str__(self) -> str:
        return f"s3://{self._root}"

    def listing(self, folder: str) -> dict[str, ListedObject]:
        """Return every object under a folder, at any depth, by its key."""
        with self._translated_errors():
            found = self._files.find(f"{self._root}/{folder}/", detail=True)
            if not found:
                self._require_bucket()
        return {
            path.removeprefix(f"{self._root}/"): ListedObject(
                facts["size"], facts["LastModified"], facts["ETag"]
            )
            for path, facts in found.items()
            if facts["type"] == "file"
        }

    def matching(self, glob: str) -> list[str]:
        """Return the full ``s3://`` URLs of the objects whose keys match a glob."""
        with self._translated_errors():
            found = self._files.glob(f"{self._root}/{glob}", detail=True)
            if not found:
                self._require_bucket()
        return [f"s3://{path}" for path, facts in found.items() if facts["type"] == "file"]

    def size(self, key: str) -> int | None:
        """Return an object's size in bytes, or None if there is no such object."""
        with self._translated_errors():
            try:
                head = self._files.call_s3("head_object", Bucket=self.name, Key=self._key(key))
            except FileNotFoundError:
                return None
        return int(head["ContentLength"])

    def get(self, key: str) -> bytes | None:
        """Return an object's bytes, or None if there is no such object."""
        with self._translated_errors():
            try:
                return bytes(self._files.cat_file(f"{self._root}/{key}"))
            except FileNotFoundError as error:
                if _s3_error_code(error) == "NoSuchBucket":
                    raise
                return None

    def put(self, key: str, data: bytes) -> None:
        """Write an object, replacing any that has the key."""
        kind = mimetypes.guess_type(key)[0] or "application/octet-stream"  # so browsers show pages
        with self._translated_errors():
            self._files.pipe_file(f"{self._root}/{key}", data, ContentType=kind)

    def create(self, key: str, data: bytes) -> bool:
        """Write an object only if the key is free, and return whether it was written.

        The write is conditional, so of two concurrent writers only one succeeds.
        """
        with self._translated_errors():
            try:
                self._files.pipe_file(f"{self._root}/{key}", data, mode="create")
            except OSError as error:
                if _s3_error_code(error) not in (
                    "PreconditionFailed",
                    "ConditionalRequestConflict",
                ):
                    raise
                return False
        return True

    def delete(self, keys: Sequence[str]) -> None:
        with self._translated_errors():
            for key in keys:
                self._files.rm_file(f"{self._root}/{key}")

    def _require_bucket(self) -> None:
        """Raise if there is no such bucket, which a listing does not tell from an empty one."""
        self._files.call_s3(
            "list_objects_v2", Bucket=self.name, Prefix=f"{self.prefix}/", MaxKeys=1
        )

    def _key(self, key: str) -> str:
        return f"{self.prefix}/{key}" if self.prefix else key

    @property
    def _files(self) -> Any:
        settings = frozenset(item for item in os.environ.items() if item[0].startswith("AWS_"))
        return _file_system(os.getpid(), settings)

    @contextmanager
    def _translated_errors(self) -> Iterator[None]:
        """Turn the S3 libraries' exceptions into ``InputError`` or ``BucketError``."""
        from botocore.exceptions import BotoCoreError, NoCredentialsError, PartialCredentialsError

        try:
            yield
        except (NoCredentialsError, PartialCredentialsError):
            raise InputError(
                f"{self} needs credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
            ) from None
        except FileNotFoundError:
            raise InputError(f'there is no bucket "{self.name}"; create it first') from None
        except PermissionError as error:
            raise InputError(
                f"{self} refused access ({_redact(error)}); check the credentials and their rights"
            ) from None
        except (OSError, BotoCoreError, ValueError) as error:
            raise BucketError(f"{self} failed or cannot be reached: {_redact(error)}") from None


@cache
def _file_system(process: int, settings: frozenset[tuple[str, str]]) -> Any:
    """Return an S3 client. The arguments only key the cache, so a change gives a new client."""
    import fsspec

    return fsspec.filesystem("s3", use_listings_cache=False, skip_instance_cache=True)


def read(url: str, place: str) -> bytes:
    """Return the bytes of a study's input file at an ``s3://`` URL.

    ``place`` says where the study names the file, and begins any error message.
    """
    with _as_input(url, place) as (bucket, key):
        if (size := bucket.size(key) or 0) > MAX_FILE_BYTES:
            raise InputError(f"a file of {size:,} bytes; the limit is {MAX_FILE_BYTES:,}")
        data = bucket.get(key)
    if data is None:
        raise LateInputError(f"{place}, but {url} does not exist")
    return data


def matching(glob: str, place: str) -> list[str]:
    """Return the URLs of the objects that match an ``s3://`` URL with wildcards."""
    with _as_input(glob, place) as (bucket, key):
        return bucket.matching(key)


@contextmanager
def _as_input(url: str, place: str) -> Iterator[tuple[Bucket, str]]:
    """Yield a URL's bucket and key, and report failures as those of a study's input.

    A failure of the storage becomes ``LateInputError``, since a later attempt may succeed.
    """
    try:
        whole = Bucket(url)
        if not whole.prefix:
            raise InputError("that is a bucket, and no file")
        yield Bucket(f"s3://{whole.name}"), whole.prefix
    except BucketError as error:
        raise LateInputError(f"{place}: {error}") from None
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _s3_error_code(error: OSError) -> str:
    """Return S3's own name for a failure, which s3fs has turned into an ``OSError``."""
    return str(getattr(error.__cause__, "response", {}).get("Error", {}).get("Code", ""))


def _redact(error: Exception) -> str:
    """Return an error's message on one line, without AWS credentials or a URL's password."""
    text = re.sub(r"//[^/@\s]+@", "//", getattr(error, "strerror", None) or str(error))
    for secret in filter(None, map(os.environ.get, _SECRET_VARIABLES)):
        text = text.replace(secret, "HIDDEN")
    return " ".join(text.split())
