"""Large arrays in few bytes, for a page that holds hundreds of schedules."""

import base64
import math
import zlib

import numpy as np
from numpy.typing import ArrayLike

from .parts import Json

_LEVELS = 2**16 - 1
_SHOWN_LEVELS = 10_000


def packed(rows: ArrayLike) -> Json:
    """A matrix as deflated codes of 16 bits, or 32 if ``wide``: value = (code + offset) × step.

    Whole numbers stay exact. Others keep a thousandth of their range or better, in steps of a power
    of ten. ``points.js`` unpacks it.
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
