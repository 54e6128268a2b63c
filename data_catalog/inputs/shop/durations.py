"""Converts durations from minutes to whole ticks, which are the time steps of a schedule."""

import numpy as np

from ....models.arrays import Bools, Floats, Ints
from ...intake import Intake
from ...readers.tables.read import Table
from ...study.shop import ShopStudy

# The tolerance for rounding in the input: 0.6667 hours count as 40 minutes, and not as 40.002.
NOISE_MINUTES = 0.005


def ticks_up(minutes: Floats, tick_minutes: int) -> Ints:
    """Round minutes up to whole ticks, within the tolerance. ``-ticks_up(-x)`` rounds down."""
    return np.ceil((minutes - NOISE_MINUTES) / tick_minutes).astype(np.int64)


def tick_word(study: ShopStudy) -> str:
    """Return what messages call a tick: a slot, unless the study tells the two apart."""
    return "slot" if study.tick_minutes == study.horizon.slot_minutes else "tick"


def touched(spans: Floats, length: int, count: int) -> tuple[Bools, bool]:
    """Return which periods the spans overlap, and whether any span starts or ends inside one.

    There are ``count`` periods, each of ``length`` minutes. ``spans`` has rows of (start, end), in
    minutes from the start of the first period.
    """
    periods = np.zeros(count, dtype=bool)
    spans = spans.clip(0, count * length)
    spans = spans[spans[:, 0] < spans[:, 1]]
    below, above = -ticks_up(-spans, length), ticks_up(spans, length)
    for start, end in zip(below[:, 0], above[:, 1], strict=True):
        periods[start:end] = True
    return periods, bool((below != above).any())


def snapped_minutes(table: Table, minutes: Floats, study: ShopStudy, intake: Intake) -> Floats:
    """Return each row's duration, snapped to whole ticks where it is within the tolerance.

    Other durations are returned unchanged, with a warning that the schedule rounds them up.
    """
    whole = np.maximum(ticks_up(minutes, study.tick_minutes), minutes > 0) * study.tick_minutes
    added = whole - minutes
    if count := int((added > NOISE_MINUTES).sum()):
        row = int(added.argmax())
        intake.warn(
            f"{table.name}: {count} of {len(table)} durations are rounded up to whole "
            f"{tick_word(study)}s of {study.tick_minutes} minutes, such as {minutes[row]:g} "
            f"minutes to {whole[row]} on line {table.lines[row]}; their energy is not rounded, "
            "and a shorter shop.tick_minutes loses less time"
        )
    return np.where(added > NOISE_MINUTES, minutes, whole.astype(float))
