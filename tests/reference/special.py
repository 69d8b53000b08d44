"""Writes special.json: special functions and their derivatives, by mpmath. It takes about ten minutes."""

import json
from itertools import pairwise
from pathlib import Path

import mpmath as mp

mp.mp.dps = 50
# A row has this many derivatives. At the end of a range it has three.
DERIVATIVES = 9

FUNCTIONS = {
    "erf": lambda _, x: mp.erf(x),
    "erfc": lambda _, x: mp.erfc(x),
    "gamma": lambda _, x: mp.gamma(x),
    "ln_gamma": lambda _, x: mp.re(mp.loggamma(x)),
    "gamma_p": lambda a, x: mp.gammainc(a, 0, x, regularized=True),
    "gamma_q": lambda a, x: mp.gammainc(a, x, regularized=True),
    "bessel_j": mp.besselj,
    "bessel_i": lambda n, x: mp.besseli(abs(n), x),
    "bessel_k": mp.besselk,
    "elliptic_k": lambda _, m: mp.ellipk(m),
    "elliptic_e": lambda _, m: mp.ellipe(m),
    "sinc": lambda _, x: mp.sinc(x),
}

# The functions, their orders or shapes, the ordinary points, and the ends.
CASES = [
    ("erf erfc", [0], [0, 0.3, -1.7, 4], [1e-20, -6, 9]),
    ("erfc", [0], [], [26]),
    ("gamma ln_gamma", [0], [0.4, 1, 2, 7.3, 30, -0.6, -3.2, -25.7], [1e-30, -1e-9, 170]),
    ("ln_gamma", [0], [], [1e12]),
    ("gamma_p gamma_q", [0.1, 0.6, 1, 3, 12.5], [0.2, 0.99, 1, 3.5, 14], [1e-9, 60]),
    ("gamma_p gamma_q", [1, 2, 5], [], [0]),
    ("gamma_p gamma_q", [99, 250], [], [90, 240, 270]),
    ("gamma_q", [0.6], [], [690]),
    ("bessel_j bessel_i", [0, 1, -3, 10], [0, 0.7, -2.4, 9, 19.9, 21], [1e-8, 105, 700]),
    ("bessel_j", [0, 2], [], [2.404825557695773, 1e6]),
    ("bessel_k", [0, 1, -3, 10], [0.7, 1.99, 2.01, 19.9, 21], [1e-8, 690]),
    ("bessel_k", [0], [], [1e-90]),
    ("elliptic_k elliptic_e", [0], [0, 1e-5, 0.12, 0.13, -0.3, 0.5, 0.51, -0.7, 0.9, -20], [1 - 2**-53, 1 - 1e-6, -1e9]),
    ("sinc", [0], [0, 1e-9, 0.01, -0.9, 1.1, 3, 7.5, -40], [1e9]),
]


def row(name: str, n: float, x: float, count: int) -> str:
    # Differences from one side, so that a range may begin at x.
    with mp.workdps(40 * (count + 2)):
        room = min(abs(x) or 1, 1 - x if name.startswith("elliptic") else 1, 1)
        f, h = (lambda x: FUNCTIONS[name](n, x)), mp.mpf(10) ** -25 * room
        values, derivatives = [f(mp.mpf(x) + k * h) for k in range(count + 1)], []
        while values:
            derivatives.append(float(values[0]))
            values = [(b - a) / h for a, b in pairwise(values)]
    return json.dumps([name, n, x, derivatives])


rows = [
    row(name, n, x, count)
    for names, orders, ordinary, ends in CASES
    for name in names.split()
    for n in orders
    for points, count in [(ordinary, DERIVATIVES), (ends, 3)]
    for x in points
]
lines = ",\n".join(rows)
Path(__file__).with_suffix(".json").write_text(f'{{"mpmath": "{mp.__version__}", "rows": [\n{lines}\n]}}\n')
