"""Writes extremes.json: special functions at seeded arguments from all over their ranges, by mpmath."""

import json
import math
import random
from collections.abc import Iterator
from pathlib import Path

import mpmath as mp

mp.mp.dps = 40
RANDOM = random.Random(1)
DRAWS = 12

# The function, its order or shape, x, and its value.
Row = tuple[str, float, float, mp.mpf]


def power(low: float, high: float) -> float:
    return 10 ** RANDOM.uniform(low, high)


def incomplete_gamma(a: float, x: float) -> tuple[mp.mpf, mp.mpf]:
    """P and Q. For a large shape, mpmath's series do not converge, and the smaller one is a quadrature."""
    if a < 3000:
        upper = mp.gammainc(a, x, regularized=True) if a > 1e-20 else a * mp.expint(1, x)
        return mp.gammainc(a, 0, x, regularized=True), upper
    with mp.workdps(80):
        shape, start = mp.mpf(a), mp.mpf(x)
        step = math.copysign(1, x - a) / (abs(start - shape) / start + 1 / mp.sqrt(shape))
        integral = mp.quad(lambda u: mp.exp((shape - 1) * mp.log1p(u * step / start) - u * step), [0, 3, 10, 30, 50])
        tail = abs(step) * integral * mp.exp((shape - 1) * mp.log(start) - start - mp.loggamma(shape))
        return (1 - tail, tail) if x >= a else (tail, 1 - tail)


def bessel_k(n: int, x: float) -> mp.mpf:
    """For a high order, the trapezoidal rule on ½∫exp(nt − x cosh t)dt around its peak."""
    if n < 60:
        return mp.besselk(n, x)
    peak, step = mp.asinh(mp.mpf(n) / x), mp.hypot(n, x) ** -0.5 / 3
    times = (peak + k * step for k in range(-70, 50))
    return step / 2 * mp.fsum(mp.exp(n * t - x * mp.cosh(t)) for t in times)


def bessel_i(n: int, x: float) -> mp.mpf:
    """For a high order, from the Wronskian and the continued fraction of its ratio."""
    if n < 3000:
        return mp.besseli(n, x, maxterms=10**6)
    ratio = mp.mpf(0)
    for j in range(n + 200, n, -1):
        ratio = 1 / (mp.mpf(2 * j) / x + ratio)
    return 1 / (x * (bessel_k(n + 1, x) + ratio * bessel_k(n, x)))


def rows() -> Iterator[Row]:
    shapes = [(1e-10, 0.5), (1e18, 1e18), (1e-310, 2.0)]
    orders = [(2500, 1500.0), (0, 5e-324), (0, 713.9), (50, 714.0), (51, 714.0)]
    for _ in range(DRAWS):
        a, b, c = power(-0.5, 3.4), power(1.8, 3.4), power(3.5, 32)
        shapes += [(power(-300, 0), power(-300, 0)), (power(-12, 0.3), power(-3, 1)), (a, a * power(-1.5, 1.2))]
        shapes += [(power(0, 2), RANDOM.uniform(600, 1000)), (b, b * RANDOM.uniform(0.6, 1.4))]
        shapes += [(c, c + math.sqrt(c) * RANDOM.uniform(-38, 38))]
        low, high, huge = RANDOM.randint(0, 50), int(power(1.7, 3)), int(power(3, 9.33))
        # I and K of a huge order are in range only near this x.
        orders += [(low, power(-2, 2.87)), (high, power(0, 3.1)), (huge, 0.66274341934918 * huge + power(0, 2.6))]
        for n, x in [(low, power(-10, 4)), (high, high * power(-1, 0.5)), (high, high * RANDOM.uniform(0.9, 1.1))]:
            yield "bessel_j", n, x, mp.besselj(n, x, maxterms=10**6, maxprec=10**5)
        for m in [-power(0, 308), 1 - power(-16, 0)]:
            yield "elliptic_k", 0, m, mp.ellipk(m)
            yield "elliptic_e", 0, m, mp.ellipe(m)
    for a, x in shapes:
        lower, upper = incomplete_gamma(a, x)
        yield "gamma_p", a, x, lower
        yield "gamma_q", a, x, upper
    for n, x in orders:
        yield "bessel_i", n, x, bessel_i(n, x)
        yield "bessel_k", n, x, bessel_k(n, x)


lines = ",\n".join(json.dumps([name, n, x, float(value)]) for name, n, x, value in rows() if abs(value) < 1.79e308)
Path(__file__).with_suffix(".json").write_text(f'{{"mpmath": "{mp.__version__}", "rows": [\n{lines}\n]}}\n')
