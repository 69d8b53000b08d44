"""Ctrl-C, threads, other processes and progress bars. The work here would take years, so a test that is not stopped never ends."""

import multiprocessing
import signal
import threading
from collections.abc import Callable

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hamiltonian as hm

FAR = 1e12


def pendulum(p: float, q: float) -> float:
    return p * p / 2 - np.cos(q)


def interrupted(work: Callable[[], object]) -> KeyboardInterrupt:
    """The timer's thread can only run if the work has released Python's lock."""
    # A shell starts its background jobs with this signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.3, signal.pthread_kill, [threading.main_thread().ident, signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt) as raised:
        work()
    return raised.value


def fresh() -> hm.Integrator:
    return hm.Integrator(pendulum, 0, 1, scheme=hm.Gauss(8), step=0.1)


@pytest.mark.parametrize(
    "work",
    [
        lambda run: run.advance_to(FAR),
        lambda run: run.sample_at([1, FAR]),
        lambda run: run.sample_every(10**12, FAR),
        lambda run: run.section(lambda q: q, FAR),
        lambda run: run.section(lambda q: q - 5, FAR),
        lambda run: run.megno(FAR),
        lambda run: run.tangent_map(FAR),
        lambda run: hm.ensemble(pendulum, 0, [1, 2], end=FAR, scheme=run.scheme, step=0.1),
    ],
)
def test_a_run_goes_on_after_ctrl_c(work: Callable[[hm.Integrator], object]) -> None:
    run, whole = fresh(), fresh()
    interrupted(lambda: work(run))
    for own in (run, whole):
        own.advance_to(run.t + 10 if own is run else run.t)
    assert_array_equal([run.p, run.q], [whole.p, whole.q])


def test_explicit_steps_do_not_depend_on_where_a_run_pauses() -> None:
    whole, cut = (hm.Integrator(lambda p, q: p * p / 6 - np.cos(q), 0, 1, scheme=hm.Splitting(4), step=0.125) for _ in range(2))
    whole.advance_to(100)
    for _ in range(800):
        cut.step()
    assert_array_equal([cut.p, cut.q], [whole.p, whole.q])


def test_ctrl_c_keeps_the_hits_so_far() -> None:
    run = fresh()
    run.section(lambda q: q, 1e3)
    hits = interrupted(lambda: run.section(lambda q: q, FAR)).partial
    assert hits.t[-1] == run.t and run.section(lambda q: q, run.t + 4).rising[0] != hits.rising[-1]


def finish(run: hm.Integrator) -> tuple[hm.Integrator, np.ndarray]:
    run.advance_to(5)
    return run, hm.ensemble(run.system, 0, [1, 2, 3], end=5).q


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods()[:2])
def test_other_processes_take_runs(method: str) -> None:
    """The parent has used its threads, which a fork does not copy."""
    here, members = finish(fresh())
    with multiprocessing.get_context(method).Pool(1) as pool:
        there, others = pool.apply_async(finish, [fresh()]).get(120)
    assert there.q == here.q
    assert_array_equal(others, members)


def test_threads_compile_and_run_side_by_side() -> None:
    ends = {}

    def work(k: int) -> None:
        run = hm.Integrator(lambda p, q: (p * p + 49 * q * q) / 2, 0, k)
        run.advance_to(100)
        ends[k] = run.q

    threads = [threading.Thread(target=work, args=[k]) for k in range(1, 5)]
    for action in (threading.Thread.start, threading.Thread.join):
        list(map(action, threads))
    assert_allclose([ends[k] / k for k in range(1, 5)], np.cos(700), atol=1e-12)


def test_progress_is_shown_on_request(capsys: pytest.CaptureFixture[str]) -> None:
    fresh().advance_to(1)
    assert not capsys.readouterr().err
    fresh().advance_to(1, progress=True)
    assert "100%" in capsys.readouterr().err
    hm.ensemble(pendulum, 0, [1, 2, 3], end=1, progress=True)
    assert "3/3 members" in capsys.readouterr().err
