"""format-serial.md: the weights of strips and planes."""
import numpy as np

from .conventions import ceil_div, total


def solve(matrix: np.ndarray, own: np.ndarray) -> np.ndarray:
    """The weights, and then zeros up to a multiple of 4."""
    n = len(matrix) - 1
    sums = [matrix[:n].copy(), np.zeros_like(matrix[:n])]  # Even and odd, for every row at once.
    scaled = np.empty((n, n + 1))
    for k in range(n):
        u = sums[0][k] + sums[1][k]
        scaled[k] = u * (1 / (max(u[k], own[k, k] * 2.0**-46) + 0.5))
        sums[k % 2][k + 1:] -= scaled[k, k + 1:n, None] * u
    weights = np.zeros(4 * ceil_div(n, 4))
    weights[:n] = scaled[:, n]
    for j in range(n - 1, 0, -1):
        weights[:j] -= scaled[:j, j] * weights[j]
    return weights


class Strips:
    def __init__(self, features: int, width: int, line: bool) -> None:
        self.line, self.count = line, 1 if line else ceil_div(width, 16)
        self.moments = np.zeros((self.count, features + 1, features + 1))
        self.plane_moments = np.zeros_like(self.moments[0])
        self.weights: dict[int, np.ndarray] = {}
        self.visits = [0] * self.count
        self.pieces = self.observed = 0

    def before_piece(self, column: int) -> tuple[np.ndarray, np.ndarray]:
        """The strip's weights, and the plane's."""
        j = column // 16 % self.count
        if self.visits[j] < 2 or (self.visits[j] + j) % 2 == 0:
            parts = [self.moments[j], 2.0**-9 * self.plane_moments]
            parts += [0.5 * self.moments[i] for i in (j - 1, j + 1) if 0 <= i < self.count]
            self.weights[j] = solve(total(np.array(parts)), self.moments[j])
        self.visits[j] += 1
        self.pieces += 1
        if self.pieces.bit_count() == 1 or self.pieces % 64 == 0:
            self.plane_weights = solve(self.plane_moments, self.plane_moments)
        return self.weights[j], self.plane_weights

    def after_piece(self, column: int, observations: list[np.ndarray]) -> None:
        if not observations:
            return
        self.observed += 1
        targets = [(self.moments[column // 16 % self.count], 0.9375 if self.line else 0.875)]
        if self.observed < 32 or self.observed % 7 == 0:
            targets.append((self.plane_moments, 1 - 2.0**-8))
        for moments, factor in targets:
            moments *= factor
            for observation in observations:
                moments += observation[:, None] * observation
