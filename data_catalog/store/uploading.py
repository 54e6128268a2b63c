"""Adds a published version to object storage, which cannot rename a folder into place.

A version's label, such as ``v0002``, is first claimed by a conditional write under ``claims/``, so
no two writers get the same one. The manifest is uploaded last, and a version exists only once it
has one, so a reader sees the whole version or none.
"""

import json
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from ...models.errors import InputError, WattloomError
from ..checksums import checksum
from ..remote.bucket import Bucket
from .mirror import bucket_named
from .versions import Version, input_bytes, manifest_bytes, output_bytes

Read = Callable[[str], bytes]


def destination(url: str) -> Bucket:
    """Return the bucket that a URL names, or raise ``InputError``. No request is made."""
    bucket = bucket_named(url)
    if bucket is None:
        raise InputError(f'versions are copied to s3://BUCKET/FOLDER, and "{url}" is not that')
    return bucket


def copy_version(version: Version, url: str) -> str:
    """Copy a version with its inputs, unless it is there already, and return the copy's URL.

    The copy keeps the version's number, unless a different version has that number in the bucket.
    """
    bucket, name = destination(url), version.manifest["name"]
    outputs, inputs = partial(output_bytes, version), partial(input_bytes, version)
    try:
        label = upload(bucket, version.manifest, outputs, inputs)
    except WattloomError as error:
        raise type(error)(f"{version} is published, but was not copied: {error}") from None
    return f"{bucket}/results/{name}/{label}"


def upload(bucket: Bucket, manifest: Mapping[str, Any], outputs: Read, inputs: Read) -> str:
    """Upload a version unless the bucket has it, and return its label there.

    ``outputs`` and ``inputs`` return a file's bytes, given its name in the manifest.
    """
    label = _claim(bucket, manifest)
    folder = f"results/{manifest['name']}/{label}"
    if bucket.size(f"{folder}/manifest.json") is None:
        for name in manifest["outputs"]:
            bucket.put(f"{folder}/{name}", outputs(name))
        _put_missing_inputs(bucket, manifest, inputs)
        bucket.put(f"{folder}/manifest.json", manifest_bytes(manifest, label))
        # A prune that began just before our claim may have deleted an input since.
        _put_missing_inputs(bucket, manifest, inputs)
    return label


def identity(manifest: Mapping[str, Any]) -> str:
    """Return a checksum that tells a version from all others, whatever its number."""
    return checksum(json.dumps([manifest["created"], manifest["outputs"]], sort_keys=True).encode())


def _put_missing_inputs(bucket: Bucket, manifest: Mapping[str, Any], inputs: Read) -> None:
    kept = bucket.listing("inputs")
    for name, sha256 in manifest["inputs"].items():
        if f"inputs/{sha256}" not in kept:
            bucket.put(f"inputs/{sha256}", inputs(name))


def _claim(bucket: Bucket, manifest: Mapping[str, Any]) -> str:
    """Claim a label for a version in the bucket, and return it.

    The first choice is the label that an earlier attempt claimed, then the label in the manifest,
    and then the next free number.

    ``claims/NAME/LABEL`` holds the identity of the version that owns the label. If a version could
    not keep its own label, ``claims/NAME/IDENTITY`` holds the one that it got, so that another
    attempt finds it.
    """
    name, our_identity, preferred = manifest["name"], identity(manifest), manifest.get("version")
    earlier = (bucket.get(f"claims/{name}/{our_identity}") or b"").decode()
    for label in filter(None, (earlier, preferred)):
        if _owner(bucket, name, label, our_identity) == our_identity:
            return str(label)
    taken = {
        key.split("/")[2]
        for part in ("claims", "results")
        for key in bucket.listing(f"{part}/{name}")
    }
    number = max(
        (int(each[1:]) for each in taken if each[0] == "v" and each[1:].isdigit()), default=0
    )
    while _owner(bucket, name, label := f"v{number + 1:04d}", our_identity) != our_identity:
        number += 1
    if preferred:
        bucket.put(f"claims/{name}/{our_identity}", label.encode())
    return label


def _owner(bucket: Bucket, name: str, label: str, our_identity: str) -> str:
    """Return the identity of the version that owns a label. A free label is claimed first."""
    if (published := bucket.get(f"results/{name}/{label}/manifest.json")) is not None:
        try:
            return identity(json.loads(published))
        except (ValueError, KeyError, TypeError):
            return "damaged"
    if bucket.create(f"claims/{name}/{label}", our_identity.encode()):
        return our_identity
    return (bucket.get(f"claims/{name}/{label}") or b"").decode()
