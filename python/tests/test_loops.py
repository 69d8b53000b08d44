"""Operations on long arrays stay loops, of the kind that one would write by hand."""

import tracemalloc
from collections.abc import Callable

import numpy as np
import pytest
from oracle import Like, assert_agrees, point

import hamiltonian as hm


def distances(q: Like) -> Like:
    return np.linalg.norm(q[:, None] - q[None, :], axis=-1)


def by_indices(q: Like, m: Like) -> Like:
    i, j = np.triu_indices(len(q), 1)
    return np.sum(m[i] * m[j] / np.linalg.norm(q[i] - q[j], axis=1))


def by_lower_indices(q: Like, m: Like) -> Like:
    r = distances(q)
    return np.sum((np.outer(m, m) / r)[np.tril_indices_from(r, -1)])


def by_filling(q: Like, m: Like) -> Like:
    r = distances(q)
    np.fill_diagonal(r, np.inf)
    return np.sum(m[:, None] * m / r) / 2


def by_assigning(q: Like, m: Like) -> Like:
    r = distances(q)
    r[np.diag_indices(len(q))] = np.inf
    return np.einsum("i,j,ij", m, m, 1 / r) / 2


def by_eye(q: Like, m: Like) -> Like:
    eye = np.eye(len(q))
    return np.sum((1 - eye) * np.outer(m, m) / (distances(q) + eye)) / 2


def by_mask(q: Like, m: Like) -> Like:
    others = ~np.eye(len(q), dtype=bool)
    return np.sum(np.outer(m, m)[others] / distances(q)[others]) / 2


def by_triangle(q: Like, m: Like) -> Like:
    return np.triu(m[:, None] * m[None, :] / distances(q), k=1).sum()


def by_counting(q: Like, m: Like) -> Like:
    i = np.arange(len(q))
    return np.sum(np.where(i[:, None] < i, m[:, None] * m / distances(q), 0))


def by_distance(q: Like, m: Like) -> Like:
    r = distances(q)
    return m @ np.where(r > 0, 1 / r, 0) @ m / 2


Potential = Callable[[Like, Like], Like]
EACH_PAIR_ONCE = [by_indices, by_lower_indices, by_filling, by_assigning, by_eye, by_mask, by_triangle, by_counting]


def gravity(potential: Potential, n: int, *, is_keyword: bool = False) -> hm.System:
    masses = np.linspace(1, 2, n)
    if is_keyword:
        return hm.system(lambda p, q, *, m=masses: np.sum(p**2 / m[:, None]) / 2 - potential(q, m))
    return hm.system(lambda p, q: np.sum(p**2 / masses[:, None]) / 2 - potential(q, masses))


@pytest.mark.parametrize(("n", "is_keyword"), [(2, False), (4, True), (9, True), (70, False)])
@pytest.mark.parametrize("potential", [*EACH_PAIR_ONCE, by_distance])
def test_every_spelling_of_gravity_gives_newtons_force(potential: Potential, n: int, is_keyword: bool) -> None:
    (p, q), m = point((n, 3)), np.linspace(1, 2, n)
    slopes = [sum(m[i] * m[j] * (q[i] - q[j]) / np.linalg.norm(q[i] - q[j]) ** 3 for j in range(n) if j != i) for i in range(n)]
    gradient = hm.Derivatives(gravity(potential, n, is_keyword=is_keyword), p, q).gradient()
    np.testing.assert_allclose(gradient.q, slopes, rtol=1e-11)


@pytest.mark.parametrize("potential", EACH_PAIR_ONCE)
def test_each_pair_is_visited_once(potential: Potential) -> None:
    operations = [gravity(own, 2000).trace((2000, 3)).compiled.operations for own in (potential, by_indices)]
    assert operations[0] == operations[1] < 25


@pytest.mark.parametrize("potential", [*EACH_PAIR_ONCE, by_distance])
def test_all_pairs_need_no_square_array(potential: Potential) -> None:
    n = 2000
    system, (p, q) = gravity(potential, n), point((n, 3))
    tracemalloc.start()
    try:
        system.trace(q.shape).check(p, q, 0.0, 0.0)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < n * n / 2


def test_only_a_distance_is_positive_without_a_switch() -> None:
    assert "state_switches: false" in gravity(by_distance, 20).trace((20, 3)).compiled.structure
    for depth in (lambda q: q, lambda q: np.sqrt(q), lambda q: np.maximum(q, 0) ** 2):
        system = hm.system(lambda p, q, *, depth=depth: p**2 + (depth(q) > 0))
        assert "state_switches: true" in system.trace(()).compiled.structure


def test_a_long_lattice_has_the_code_of_a_short_one() -> None:
    @hm.system
    def ring(p: Like, q: Like) -> Like:
        stretch = np.roll(q, -1) - q
        return np.sum(p**2 / 2 + stretch**2 / 2 + stretch**4 / 4)

    short, long = (ring.trace(n).compiled for n in (40, 10**6))
    assert short.operations == long.operations
    assert "diagonal_kinetic: true" in long.structure


def test_a_density_of_pairs_can_go_through_a_function() -> None:
    def metal(p: Like, q: Like) -> Like:
        density = np.sum(np.exp(-distances(q)), axis=1) - 1
        return np.sum(p**2) - np.sum(np.sqrt(density))

    assert_agrees(metal, (12, 2))


def test_pairs_can_meet_a_plain_list_of_as_many() -> None:
    lengths = np.linspace(0.1, 1, 45)

    def cluster(p: Like, q: Like) -> Like:
        i, j = np.triu_indices(len(q), 1)
        return np.sum(p**2) + np.sum((np.linalg.norm(q[i] - q[j], axis=1) - lengths) ** 2) + q[i[3], 0] * len(i)

    assert_agrees(cluster, (10, 2))


def test_new_bonds_compile_nothing() -> None:
    @hm.system
    def network(p: Like, q: Like, *, bonds: Like, lengths: Like) -> Like:
        i, j = bonds.T
        return np.sum(p**2) + np.sum((np.linalg.norm(q[i] - q[j], axis=1) - lengths) ** 2)

    random = np.random.default_rng(0)
    systems = [network.bind(bonds=random.permutation(30).reshape(15, 2), lengths=random.random(15)) for _ in range(2)]
    assert systems[0].trace((30, 2)).compiled is systems[1].trace((30, 2)).compiled
    for system in systems:
        assert_agrees(system, (30, 2))
    with pytest.raises(IndexError, match="index 29 is out of bounds"):
        systems[0].trace((29, 2))


@pytest.mark.parametrize("sides", [None, 1.0, [0.9, np.inf]])
def test_a_cutoff_sums_over_the_near_pairs(sides: Like) -> None:
    near, charges, (p, q) = hm.Cutoff(0.3, sides), np.linspace(-1, 1, 40), point((40, 2))

    def discs(p: Like, q: Like) -> Like:
        i, j, d = near.pairs(q)
        return np.sum(p**2) + np.sum(charges[i] * (j - i) * d[:, 0] * (0.09 - np.sum(d**2, axis=1)) ** 3)

    i, j = np.triu_indices(40, 1)
    box = np.minimum(np.inf if sides is None else sides, 1e9)
    d = q[j] - q[i] - box * np.round((q[j] - q[i]) / box)
    exact = np.sum(charges[i] * (j - i) * d[:, 0] * np.maximum(0.09 - np.sum(d**2, axis=1), 0) ** 3)
    assert hm.Integrator(discs, 0 * p, q).energy == pytest.approx(exact, rel=1e-12)
    assert_agrees(discs, (40, 2))
