"""The local mirror of a store that is in object storage.

The mirror is a folder with a copy of each published version's manifest, so that versions are found
as in a local store. Their other files are read from the bucket. Checkpoints, the catalog and
Prefect's database are kept only in the mirror.
"""

import json
import os
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from filelock import FileLock
from platformdirs import user_state_path

from ...models.errors import InputError
from ..checksums import checksum
from ..remote.bucket import Bucket
from ..study.base import NAME_PATTERN
from .atomic import write_atomically

MANIFEST_KEY = re.compile(rf"results/({NAME_PATTERN})/v(\d{{4,}})/manifest\.json")

_MARKER = "bucket.txt"  # marks a folder as a mirror, and holds the bucket's URL
# One slash after the scheme is enough, since ``Path`` turns "s3://" into "s3:/".
_URL = re.compile(r"([A-Za-z][A-Za-z0-9+]+):[/\\]+(.*)", re.DOTALL)
_PARALLEL_DOWNLOADS = 8


def bucket_named(typed: str | os.PathLike[str]) -> Bucket | None:
    """Return the object storage that a URL names, or None for a folder."""
    found = _URL.fullmatch(os.fspath(typed))
    if found and found[1].lower() != "s3":
        raise InputError(
            f"a store cannot be at {found[1]}://; give a folder, or s3://BUCKET/FOLDER"
        )
    return Bucket(f"s3://{found[2]}".replace("\\", "/")) if found else None


def mirror_of(bucket: Bucket) -> Path:
    """Return a bucket's mirror, which is created in the user's state folder if need be."""
    endpoint = os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL", "")
    digest = checksum(f"{endpoint} {bucket}".encode())[:12]
    store = user_state_path("wattloom") / "buckets" / f"{bucket.name[:63]}-{digest}"
    if not (store / _MARKER).is_file():
        write_atomically(store / _MARKER, str(bucket).encode())
    return store


def bucket_behind(store: Path) -> Bucket | None:
    """Return the object storage that a folder mirrors, or None for an ordinary store."""
    marker = store / _MARKER
    return Bucket(marker.read_text(encoding="utf-8")) if os.path.isfile(marker) else None  # noqa: PTH113


def refresh(store: Path, bucket: Bucket) -> None:
    """Make the mirror's manifests those of the bucket.

    ``etags.json`` records each manifest's ETag, which changes with its content, so only new and
    changed manifests are fetched.
    """
    index = store / "etags.json"
    with FileLock(store / "etags.lock"):
        known: dict[str, str] = {}
        with suppress(OSError, ValueError):
            known = json.loads(index.read_bytes())
        listed = bucket.listing("results").items()
        etags = {key: entry.etag for key, entry in listed if MANIFEST_KEY.fullmatch(key)}
        for folder in store.glob("results/*/v*"):
            key = f"{folder.relative_to(store).as_posix()}/manifest.json"
            if key not in etags or etags[key] != known.get(key):
                shutil.rmtree(folder)
        missing = [key for key in etags if not (store / key).is_file()]
        with ThreadPoolExecutor(_PARALLEL_DOWNLOADS) as pool:
            for key, data in zip(missing, pool.map(bucket.get, missing), strict=True):
                if data is not None:
                    write_atomically(store / key, data)
        if etags != known:
            write_atomically(index, json.dumps(etags).encode())
