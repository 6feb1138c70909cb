"""A symmetric band of varying width, factored as UᵀDU. Row i holds the entries from its diagonal on."""

import numpy as np

from calibration.arrays import Array
from calibration.solvers.compiled import fast_kernel
from calibration.solvers.continuum.tables import BLOCK


@fast_kernel
def factor(matrix: Array, reach: Array, count: int) -> bool:
    """In place. `count` is a whole number of blocks. False if the matrix is not positive definite."""
    for first in range(0, count, BLOCK):
        end = reach[first]
        for row in range(first, first + BLOCK):
            if not matrix[row, 0] > 0:
                return False
            for other in range(row + 1, first + BLOCK):
                share = matrix[row, other - row] / matrix[row, 0]
                target, source = matrix[other], matrix[row, other - row :]
                for at in range(np.uint64(end - other)):
                    target[at] -= share * source[at]
        a, b, c, d = matrix[first], matrix[first + 1], matrix[first + 2], matrix[first + 3]
        over_a, over_b, over_c, over_d = 1 / a[0], 1 / b[0], 1 / c[0], 1 / d[0]
        for other in range(first + BLOCK, end):
            gap = np.uint64(other - first - 3)
            one, two, three = gap + np.uint64(1), gap + np.uint64(2), gap + np.uint64(3)
            p, q, r, s = a[three] * over_a, b[two] * over_b, c[one] * over_c, d[gap] * over_d
            if p == 0 and q == 0 and r == 0 and s == 0:
                continue
            below = np.uint64(other)
            # Past `end` the four rows are zero, so the loop may run on to a whole number of vectors.
            for at in range(np.uint64((end - other + 7) // 8 * 8)):
                matrix[below, at] -= p * a[three + at] + q * b[two + at] + r * c[one + at] + s * d[gap + at]
    return True


@fast_kernel
def solve(matrix: Array, reach: Array, count: int, values: Array) -> None:
    """In place, with the factors."""
    one = np.uint64(1)
    for row in range(np.uint64(count)):
        share, after = values[row] / matrix[row, 0], row + one
        for at in range(np.uint64(reach[row]) - after):
            values[after + at] -= share * matrix[row, one + at]
    for back in range(count):
        last = np.uint64(count - 1 - back)
        total, rest = values[last], last + one
        for at in range(np.uint64(reach[last]) - rest):
            total -= matrix[last, one + at] * values[rest + at]
        values[last] = total / matrix[last, 0]
