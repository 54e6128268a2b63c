"""Compares the costs of cases that were evaluated on the same scenarios, as columns or in words."""

import numpy as np
import pandas as pd

from ..models.arrays import Floats
from ..models.statistics import Interval, paired_test
from ..reports.wording import Money, number, percent

COST, LOW, HIGH = "cost ($)", "95% low ($)", "95% high ($)"
P_VALUE = "paired p-value"


def interval_columns(name: str, interval: Interval) -> dict[str, float]:
    return {name: interval.mean, LOW: interval.low, HIGH: interval.high}


def paired_columns(name: str, first: Floats, second: Floats) -> dict[str, float]:
    """Return the mean of ``first − second``, its interval, and the p-value of its being zero."""
    test = paired_test(first, second)
    return interval_columns(name, test.difference) | {P_VALUE: test.p_value}


def unpaired_p_value(first: Floats, second: Floats) -> float:
    """Return the p-value of Welch's test, which is weak as it ignores that scenarios are shared."""
    from scipy.stats import ttest_ind_from_stats  # slow to import

    moments = [(each.mean(), each.std(ddof=1), len(each)) for each in (first, second)]
    return float(ttest_ind_from_stats(*moments[0], *moments[1], equal_var=False).pvalue)


def costs_by(rows: pd.DataFrame, label: str) -> dict[str, Floats]:
    """Return the column ``COST`` as one array for each value of the column ``label``."""
    return {name: np.asarray(part[COST]) for name, part in rows.groupby(label, sort=False)}


def more_or_less(first: Floats, second: Floats) -> str:
    """Compare the first with the second in words, such as ``1.2% more (p = 0.03)``."""
    test = paired_test(first, second)
    share = test.difference.mean / abs(second.mean())
    p_value = "p < 0.001" if test.p_value < 0.001 else f"p = {number(test.p_value, digits=2)}"
    return f"{percent(abs(share))} {'less' if share < 0 else 'more'} ({p_value})"


def dollars(value: float) -> str:
    return Money.about(value, "USD")(value)
