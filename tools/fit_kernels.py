"""Fits the coefficients of the kernels in pathfold-kernels and prints them as Rust arrays.

Needs mpmath. Each fit minimises the relative error at Chebyshev nodes by least squares, which
comes within a small factor of minimax. Rational fits are linearised and reweighted by the last
denominator (the Sanathanan-Koerner iteration).
"""

from collections.abc import Callable

import mpmath as mp

mp.mp.dps = 80
NODES = 160

Function = Callable[[mp.mpf], mp.mpf]


def horner(coefficients: list[mp.mpf], x: mp.mpf) -> mp.mpf:
    return mp.polyval(coefficients[::-1], x)


def fit(name: str, f: Function, span: tuple[float, float], top: int, bottom: int = 0) -> None:
    """Prints polynomials of degrees `top` and `bottom` whose ratio is near `f` on `span`."""
    low, high = span
    xs = [low + (high - low) * mp.sin(mp.pi * (k + 0.5) / NODES / 2) ** 2 for k in range(NODES)]
    ys = [f(x) for x in xs]
    denominator = [mp.mpf(1)]
    for _ in range(6 if bottom else 1):
        rows, targets = [], []
        for x, y in zip(xs, ys, strict=True):
            weight = 1 / (y * horner(denominator, x))
            powers = [weight * x**k for k in range(max(top, bottom) + 1)]
            rows.append(powers[: top + 1] + [-y * power for power in powers[1 : bottom + 1]])
            targets.append(weight * y)
        solution = list(mp.qr_solve(mp.matrix(rows), mp.matrix(targets))[0])
        numerator, denominator = solution[: top + 1], [mp.mpf(1), *solution[top + 1 :]]
    errors = (horner(numerator, x) / horner(denominator, x) / f(x) - 1 for x in xs)
    print(f"// {name}: relative error {mp.nstr(max(map(abs, errors)), 2)}")
    for part in [numerator, denominator] if bottom else [numerator]:
        print([float(c) for c in part])


def log_series(square: mp.mpf) -> mp.mpf:
    s = mp.sqrt(square)
    return (2 * mp.atanh(s) / s - 2) / square


def quantile_ratio(w: mp.mpf) -> mp.mpf:
    centred = mp.sqrt(1 - mp.exp(-w))
    return mp.sqrt(2) * mp.erfinv(centred) / centred


if __name__ == "__main__":
    fit("exp", lambda r: (mp.expm1(r) - r) / r**2, (-0.3466, 0.3466), 9)
    fit("ln", log_series, (0, 0.02944), 6)
    fit("normal tail", lambda x: mp.ncdf(-x) * mp.exp(x * x / 2), (0, 39), 9, 10)
    fit("normal quantile", quantile_ratio, (0, 36.1), 12, 12)
    fit("sin", lambda q: mp.sin(mp.pi * mp.sqrt(q)) / mp.sqrt(q), (0, 0.0625), 6)
    fit("cos", lambda q: mp.cos(mp.pi * mp.sqrt(q)), (0, 0.0625), 6)
    # For single precision. The fits of 2^r and of cos leave out their constant term, 1.
    fit("quick exp", lambda r: mp.expm1(r * mp.log(2)) / r, (-0.5, 0.5), 6)
    fit("single ln", lambda f: (f - mp.log1p(f)) / f**2, (-0.2929, 0.4143), 7)
    fit("single quantile", quantile_ratio, (0, 21.5), 6, 6)
    fit("single sin", lambda q: mp.sin(mp.pi * mp.sqrt(q)) / mp.sqrt(q), (0, 0.0625), 3)
    fit("single cos", lambda q: (mp.cos(mp.pi * mp.sqrt(q)) - 1) / q, (0, 0.0625), 3)
