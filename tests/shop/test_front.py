"""Merging and measuring fronts."""

import numpy as np
import pytest

from wattloom.models.shop.front import (
    Point,
    hypervolume,
    non_dominated,
    objectives,
    performance_ratios,
    reference_point,
    super_front,
)


def points(*pairs):
    return [Point(time_h, cost, schedule=None) for time_h, cost in pairs]


def test_dominated_and_repeated_points_are_dropped():
    kept = non_dominated(points((3, 5), (1, 9), (2, 9), (3, 4), (1, 9), (4, 4)))
    assert objectives(kept).tolist() == [[1, 9], [3, 4]]


def test_rounding_noise_makes_no_new_point():
    kept = non_dominated(points((0.3, 9), (0.1 + 0.2, 5), (7, 5 - 1e-13)))
    assert [point.expected_cost for point in kept] == [5]


def test_a_shared_point_counts_for_both_fronts():
    one, other = points((1, 9), (2, 7), (4, 3)), points((1, 9), (3, 8), (5, 1))
    assert len(super_front([one, other])) == 4
    assert performance_ratios([one, other]) == [0.75, 0.5]


def test_hypervolume_reaches_a_tenth_beyond_the_box():
    front = np.array([[10.0, -2.0], [20.0, -7.0]])
    assert reference_point(front) == pytest.approx([21, -1.5])
    assert hypervolume(front, reference_point(front)) == pytest.approx(11 * 0.5 + 1 * 5)


def test_a_single_point_has_some_hypervolume():
    front = np.array([[200.0, 0.0]])
    assert hypervolume(front, reference_point(front)) == pytest.approx(20 * 0.1)
