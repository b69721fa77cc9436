"""format-synthesis.md: matrices. A row maps its columns, which ascend, to its entries."""
import bisect
import functools
import math
from typing import Callable

from .conventions import clamp
from .space import Axis

TAPS = [0, 2, 5, 6, 9, 10]
LOW_SHARE = [0, 0, 0.33, 0.42, 0.46, 0.48]
HIGH_SHARE = [0, 0, 0, 0.3, 0.35, 0.39]

Row = dict[int, float]


def trimmed(row: Row) -> Row:
    columns = [column for column, entry in row.items() if entry != 0]
    return {j: row.get(j, 0.0) for j in range(min(columns), max(columns) + 1)} if columns else {}


class Matrix:
    def __init__(self, rows: int, make: Callable[[int], Row], period: int = 1, shift: int = 1,
                 edge: int = 24) -> None:
        self.rows, self.period, self.shift, self.edge = rows, period, shift, edge
        head = range(min(edge + period, rows))
        self.built = {i: trimmed(make(i)) for i in (*head, *range(max(rows - edge, 0), rows))}

    def source(self, i: int) -> tuple[int, int]:
        """The built row that row i repeats, and how far right it is moved."""
        periods = 0 if i in self.built else (i - self.edge) // self.period
        return i - periods * self.period, periods * self.shift

    def __getitem__(self, i: int) -> Row:
        source, moved = self.source(i)
        row = self.built[source]
        return {column + moved: entry for column, entry in row.items()} if moved else row


def add(row: Row, factor: float, other: Row) -> Row:
    result = row | {j: row.get(j, 0.0) + factor * entry for j, entry in other.items()}
    return dict(sorted(result.items()))


def dot(a: Row, b: Row) -> float:
    result = 0.0
    for j in a:
        if j in b:
            result += a[j] * b[j]
    return result


def inner(a: Row, b: Row, gram: Matrix) -> float:
    return dot(a, {i: dot(gram[i], b) for i in a})


def product(left: Matrix, right: Matrix, period: int = 1, shift: int = 1) -> Matrix:
    def make(i: int) -> Row:
        row: Row = {}
        for j, factor in left[i].items():
            row = add(row, factor, right[j])
        return row

    return Matrix(left.rows, make, period, shift)


def transpose(matrix: Matrix, columns: int, period: int = 1, shift: int = 1) -> Matrix:
    row = functools.cache(matrix.__getitem__)

    def make(j: int) -> Row:
        middle = j * matrix.rows // columns  # All matrices here are narrow bands.
        near = range(max(middle - 24, 0), min(middle + 24, matrix.rows))
        return {i: row(i)[j] for i in near if j in row(i)}

    return Matrix(columns, make, period, shift)


def blossom(axis: Axis, scale: int, point: float, arguments: list[float]) -> Row:
    """On the element of `point`."""
    p, t = axis.degree, axis.knots(scale)
    e = bisect.bisect_right(t, point, p + 1, len(t) - p - 1) - p - 1
    w = [1.0]
    for r, x in enumerate(arguments, 1):
        carry = 0.0
        for j in range(r):
            a, b = t[e + p + 1 + j - r], t[e + p + 1 + j]
            share = w[j] / (b - a)
            w[j] = carry + (b - x) * share
            carry = (x - a) * share
        w.append(carry)
    return dict(enumerate(w, e))


@functools.cache
def sampling(axis: Axis, scale: int) -> Matrix:
    """A."""
    return Matrix(axis.samples, lambda i: blossom(axis, scale, i, [i] * axis.degree),
                  period=2**scale, edge=max(24, (axis.degree + 3) * 2**scale))


def solve(gram: Matrix, right: Row, columns: range) -> Row:
    a = [[gram[r].get(c, 0.0) for c in columns] for r in columns]
    x, n = [right.get(c, 0.0) for c in columns], len(columns)
    for c in range(n):
        for r in range(c + 1, n):
            factor = a[r][c] / a[c][c]
            a[r] = [own - factor * pivot for own, pivot in zip(a[r], a[c])]
            x[r] -= factor * x[c]
    for r in reversed(range(n)):
        for c in range(r + 1, n):
            x[r] -= a[r][c] * x[c]
        x[r] /= a[r][r]
    return dict(zip(columns, x))


def normalised(row: Row, gram: Matrix) -> Row:
    norm = math.sqrt(inner(row, row, gram))
    return {j: entry / norm for j, entry in row.items()}


def whiten(gram: Matrix, share: float) -> Matrix:
    def make(j: int) -> Row:
        n = {i: math.sqrt(gram[i][i]) for i in range(max(j - 1, 0), min(j + 2, gram.rows))}
        overlap = {i: clamp(share * (gram[j].get(i, 0.0) / (n[i] * n[j])), -0.45, 0.45) for i in n}
        return normalised({i: (1 if i == j else -overlap[i]) / n[i] for i in n}, gram)

    return transpose(Matrix(gram.rows, make), gram.rows)


def whiten_polynomials(gram: Matrix) -> Matrix:
    rows: list[Row] = []
    for j in range(gram.rows):
        row = {i: float(i**j) for i in range(gram.rows)}
        for lower in rows:
            row = add(row, -inner(row, lower, gram), lower)
        rows.append(trimmed(normalised(row, gram)))
    return transpose(Matrix(gram.rows, rows.__getitem__), gram.rows)


class Lifting:
    """The matrices of one scale, up to the coarsest."""

    def __init__(self, axis: Axis, scale: int) -> None:
        p, t = axis.degree, axis.knots(scale)
        fine, coarse = axis.size(scale), axis.size(scale + 1)
        details, q = fine - coarse, (p // 2 >> scale) % 2
        self.places = f = range(q + p // 2 + 1, fine + 2 * p, 2)[:details]
        if scale:
            gram = lifting(axis, scale - 1).gram
        else:
            gram = product(transpose(sampling(axis, 0), fine), sampling(axis, 0))

        self.subdivision = Matrix(  # S.
            fine, lambda i: blossom(axis, scale + 1, t[i], t[i + 1:i + p + 1]), period=2)
        functions = transpose(self.subdivision, coarse, shift=2)
        overlaps = product(gram, self.subdivision, period=2)
        self.gram = product(functions, overlaps)

        def fit(i: int) -> Row:
            m = 2 * (i + q) + p + 1
            columns = range(max(m - TAPS[p], 0) // 2, min((m + TAPS[p]) // 2, coarse))
            return solve(self.gram, overlaps[f[i]], columns)

        fits = Matrix(details, fit)
        turned = transpose(fits, coarse)
        self.update = Matrix(coarse, lambda i: add({}, -1, turned[i]))  # U.

        def detail(i: int) -> Row:
            row = {f[i]: 1.0}
            for j, weight in fits[i].items():
                row = add(row, -weight, functions[j])
            return row

        d = Matrix(details, detail, shift=2)
        weighted = product(d, gram, shift=2)
        h = Matrix(details, lambda i: {j: dot(weighted[i], d[j])
                                       for j in range(max(i - 2, 0), min(i + 3, details))})
        self.high = whiten(h, HIGH_SHARE[p])  # T.
        self.low = (whiten_polynomials(self.gram) if coarse == p + 1  # R.
                    else whiten(self.gram, LOW_SHARE[p]))


@functools.cache
def lifting(axis: Axis, scale: int) -> Lifting:
    return Lifting(axis, scale) if scale <= axis.coarsest() else lifting(axis, axis.coarsest())
