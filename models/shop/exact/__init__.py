"""Exact Pareto fronts: a time-indexed MILP of the schedule, under the ε-constraint method.

These methods take only a shop with none of the features in ``features.py``. So each operation has
one mode, with the same number as itself, and a tick is a slot.
"""
