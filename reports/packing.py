"""Compresses what is large in a page: hundreds of schedules, and the chart library."""

import base64
import math
import zlib

import numpy as np
from numpy.typing import ArrayLike

from .parts import Json

_LEVELS = 2**16 - 1  # the largest 16-bit code
_SHOWN_LEVELS = 10_000  # the most steps into which the range of a matrix of floats is cut


def packed(rows: ArrayLike) -> Json:
    """Return a matrix as deflated integer codes, where value = (code + offset) × step.

    The codes are in row order, ``width`` to a row, and have 16 bits, or 32 if ``wide``. Integer
    arrays stay exact. For floats the step is a power of ten: under a thousandth of their range, but
    at least 1e-6. ``points.js`` unpacks it.
    """
    values = np.asarray(rows)
    extent = float(np.ptp(values)) or float(np.abs(values).max()) or 1.0
    if values.dtype.kind in "iu":
        step = 1.0
    else:
        step = 10.0 ** max(math.ceil(math.log10(extent / _SHOWN_LEVELS)), -6)
    codes = np.round(values / step)
    offset, wide = float(codes.min()), bool(np.ptp(codes) > _LEVELS)
    data = zlib.compress((codes - offset).astype("<u4" if wide else "<u2").tobytes(), level=4)
    return {
        "codes": base64.b64encode(data).decode(),
        "offset": offset,
        "step": step,
        "width": values.shape[-1],
        "wide": wide,
    }


def packed_text(source: bytes) -> str:
    """Return a script or JSON deflated and in base 85, which is a sixteenth shorter than base 64.

    The digits are the characters from "(" on, with "~" for "<", so no tag can occur in the text.
    ``packing.js`` unpacks it.
    """
    data = zlib.compress(source, level=7)
    words = np.frombuffer(len(data).to_bytes(4) + data + bytes(-len(data) % 4), ">u4")
    digits = words[:, None] // 85 ** np.arange(4, -1, -1, dtype=np.uint32) % 85
    return str((digits + ord("(")).astype(np.uint8).tobytes(), "ascii").replace("<", "~")
