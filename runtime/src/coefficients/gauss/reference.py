"""Prints reference.txt: the Gauss tableaux of 1 to 16 stages, from mpmath at 100 digits.

Each tableau is a line of c, a line of b and a line for each row of A, rounded to the nearest f64.
"""

from mpmath import lu_solve, matrix, mp

mp.dps = 100
for s in range(1, 17):
    c = sorted((1 + x) / 2 for x in mp.gauss_quadrature(s, "legendre")[0])
    powers = matrix([[node**k for node in c] for k in range(s)])
    rows = [lu_solve(powers, [end**k / k for k in range(1, s + 1)]) for end in [mp.one, *c]]
    for row in [c, *rows]:
        print(*map(float, row))
