"""Proven fronts: a time-indexed MILP of the schedule under a sweep of time limits ε.

They take none of ``features``, so an operation is its one mode, and a tick is a slot.
"""
