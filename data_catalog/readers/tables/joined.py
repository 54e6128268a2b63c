"""Joins the tables of the files that a glob pattern matched into one table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from ....models.errors import InputError
from ....models.messages import listing
from ...intake import InputFile, Intake
from .sheet import Sheet, check_size


def joined(file: InputFile, bodies: Sequence[Sheet], intake: Intake) -> Sheet:
    """Put the tables of ``file.parts`` end to end. Their columns may differ only in order.

    Lines are numbered consecutively through all the parts. ``intake.lines_before`` gets each part's
    offset, so that messages can name the part and its own line.
    """
    first = bodies[0]
    check_size(file.name, sum(map(len, bodies)), len(first.columns))
    columns = [_in_order_of(first, body, file.name) for body in bodies]
    offsets = np.cumsum([0, *(body.lines.max(initial=0) for body in bodies[:-1])])
    intake.lines_before[file.name] = {
        body.name: int(offset) for body, offset in zip(bodies, offsets, strict=True)
    }
    # Report once how the files were read, by the last of them, and not once for each.
    for part in file.parts:
        facts = intake.readings.pop(part.name, {})
    intake.understood(file.name, **facts)
    return replace(
        first,
        name=file.name,
        columns=tuple(
            pa.chunked_array([chunk for part in parts for chunk in part.chunks], pa.string())
            for parts in zip(*columns, strict=True)
        ),
        lines=np.concatenate([body.lines + n for body, n in zip(bodies, offsets, strict=True)]),
        widths=np.concatenate([body.widths for body in bodies]),
        typed=frozenset().union(*(body.typed for body in bodies)),
    )


def _in_order_of(first: Sheet, body: Sheet, glob: str) -> Sequence[pa.ChunkedArray]:
    """Return the columns of ``body`` in the order that ``first`` has them."""
    if body.headers == first.headers:
        return body.columns
    if sorted(body.headers) != sorted(set(first.headers)):
        raise InputError(
            f"{glob} joins files whose columns differ: {first.name} has {listing(first.headers)}, "
            f"and {body.name} has {listing(body.headers)}"
        )
    return [body.columns[body.headers.index(header)] for header in first.headers]
