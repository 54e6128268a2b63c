"""A linear program in matrix form."""

from dataclasses import dataclass, replace

from scipy.sparse import csr_array

from ..arrays import Floats, Ints

LINKING = -1
"""The value, in an array of each row's time slot, that marks a row which spans several slots."""


@dataclass(frozen=True, eq=False)
class LinearProgram:
    """The LP min cost·y + constant, with row_lower ≤ matrix·y ≤ row_upper and lower ≤ y ≤ upper.

    A side that is absent is infinite.
    """

    cost: Floats
    matrix: csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    constant: float = 0.0

    def __post_init__(self) -> None:
        rows, columns = self.matrix.shape
        if {len(self.row_lower), len(self.row_upper)} != {rows}:
            raise ValueError(f"the matrix has {rows} rows, but their bounds differ in number")
        if {len(self.cost), len(self.lower), len(self.upper)} != {columns}:
            raise ValueError(f"the matrix has {columns} columns, but costs or bounds do not")

    def fixing(self, columns: Ints, point: Floats) -> "LinearProgram":
        """Return the LP with some columns fixed at the values that they have in a point."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = upper[columns] = point[columns]
        return replace(self, lower=lower, upper=upper)

    def value(self, point: Floats) -> float:
        """Return the objective's value at a point."""
        # Not a dot product: BLAS would round a long one according to its number of threads.
        return float((self.cost * point).sum() + self.constant)
