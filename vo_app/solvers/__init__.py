"""The six minimal solvers. Those for SIFT matches are from Barath and Kukelova (2022), here called "the paper".

Each takes its minimal number of rows, `x1 y1 x2 y2 size1 size2 angle1 angle2`, and returns its candidate
matrices, shape (k, 3, 3), of unit norm and with p2' M p1 = 0. A degenerate sample may give none.
The point solvers also take the first four columns alone.
"""

from vo_app.solvers.minimal import (
    essential_3sift,
    essential_5pt,
    focal_3sift,
    focal_6pt,
    fundamental_4sift,
    fundamental_7pt,
)

__all__ = ["essential_3sift", "essential_5pt", "focal_3sift", "focal_6pt", "fundamental_4sift", "fundamental_7pt"]
