"""The grid: a day-ahead plan for a main grid and its microgrids, as a two-stage program.

The main grid and each microgrid are *agents*, and a line between two agents is a *tie*. The first
stage, which Wang (2020) calls the *arbiter's* problem, schedules generators and trade. In the
second stage each agent dispatches its own area.

``problem`` holds the data, ``formulation`` the constraints, ``program`` the matrices, and ``solve``
the entry point.
"""
