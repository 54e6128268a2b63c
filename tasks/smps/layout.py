"""The variables that an SMPS ``result.nc`` has beside those of ``tasks.two_stage``.

SMPS is the file format for stochastic programs, and its core file holds the deterministic LP.
``column`` and ``row`` hold that file's names, and ``entry`` runs over the entries of its sparse
matrix. The dimension ``agent`` has one element, which is the whole second stage.
"""

from ..layout import Layout

VARIABLES: Layout = {
    "column_stage": ("column", "1", "the column's stage, 1 or 2"),
    "column_cost": ("column", "$", "its cost for one unit"),
    "column_lower": ("column", "", "its lower bound"),
    "column_upper": ("column", "", "its upper bound"),
    "row_stage": ("row", "1", "the row's stage, 1 or 2"),
    "row_rhs": ("row", "", "its right-hand side in the core file"),
    "row_lower": ("row", "", "its lower bound at that right-hand side"),
    "row_upper": ("row", "", "its upper bound at that right-hand side"),
    "entry_row": ("entry", "1", "position of the matrix entry's row"),
    "entry_column": ("entry", "1", "position of its column"),
    "entry_value": ("entry", "", "its value"),
    "constant_cost": ("", "$", "the objective's constant"),
    "value": ("column", "", "the plan in stage 1, and the mean response in stage 2"),
    "mean_rhs": ("row", "", "the mean right-hand side over the scenarios of verification"),
}
