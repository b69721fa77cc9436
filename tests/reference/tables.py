"""format-symbols.md: the tables of the symbols."""
import functools

ESCAPE = 80
SHAPES = [(0, 1 / 128, 32), (0, 1 / 24, 8), (0, 1 / 8, 4), (1 / 16, 1 / 16, 4),
          (0, 1 / 2, 2), (1 / 8, 1 / 64, 6), (1 / 8, 0, 8), (1 / 2, 0, 4)]

Table = list[tuple[int, int, int]]  # By state: the token, the count of bits and the base.


def leading_and_open(token: int) -> tuple[int, int]:
    if token == ESCAPE:
        return 0, 21
    return (token, 0) if token < 8 else (4 + token % 4, token // 4 - 1)


def table_of(weights: list[int]) -> Table:
    whole = sum(weights)
    shares = [max(1, (weight * 1024 + whole // 2) // whole) if weight else 0 for weight in weights]
    while sum(shares) > 1024:
        shares[shares.index(max(shares))] -= 1
    shares[shares.index(max(shares))] += 1024 - sum(shares)

    tokens = [0] * 1024
    for i, token in enumerate(token for token, share in enumerate(shares) for _ in range(share)):
        tokens[633 * i % 1024] = token
    table, ranks = [], shares.copy()
    for token in tokens:
        count = 11 - ranks[token].bit_length()
        table.append((token, count, (ranks[token] << count) - 1024))
        ranks[token] += 1
    return table


@functools.cache
def built_in_table(shape: int, width: int) -> Table:
    a, b, n = SHAPES[shape]
    v = 1 / ([1, 1.1875, 1.4375, 1.6875][width % 4] * 2.0**(width // 4 - 6))

    def density(x: float) -> float:
        u, product = x * v, 1.0
        for _ in range(n):
            product *= 1 / (1 + u * (a + b * u))
        return product

    masses, whole = [], 0.0
    for token in range(80):
        leading, open_bits = leading_and_open(token)
        span = 2.0**open_bits if token else 0.5
        start = leading * span - 0.5 if token else 0
        masses.append(span * (density(start + 0.25 * span) + density(start + 0.75 * span)))
        whole += masses[-1]
        if token > 1 and masses[-1] < 2.0**-20 * whole:
            break
    last = max(token for token, mass in enumerate(masses) if token < 2 or mass >= 2.0**-15 * whole)
    weights = [1 + int(mass / whole * 2**24) for mass in masses[:last + 1]]
    return table_of(weights + [0] * (ESCAPE - len(weights)) + [1])
