"""Interruptions, the time limit, memory, and solves that must not affect each other."""

import _thread
import gc
import itertools
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support.peers import linear_program, random_lp
from support.planted import STATUSES, planted

import dikin
from dikin import memory, threads
from dikin.kernels import deadline, team
from dikin.linalg import ordering
from dikin.linalg.pattern import Pattern
from dikin.presolve.reduction import Reduction
from dikin.solver.run import Run, Settings, Stopped

# Random sparse rows, whose factor is nearly dense.
CHILD = """
import numpy as np, scipy.sparse as sp, dikin
def tangled(n):
    rng = np.random.default_rng(0)
    places = np.arange(2 * n).repeat(6), rng.integers(n, size=12 * n)
    A = sp.coo_array((rng.standard_normal(12 * n), places), shape=(2 * n, n))
    return dikin.Problem(A.T @ rng.random(2 * n), [dikin.constraints.at_least(A, -1)])
"""


def child(code):
    done = subprocess.run(
        [sys.executable, "-c", CHILD + code], capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def stopped_at_poll(monkeypatch, problem, number, status):
    """Lets Ctrl-C arrive, or the clock jump, just before the solver looks for the nth time."""
    polls, poll = itertools.count(), Run.poll

    def late(run):
        if next(polls) == number:
            if status == "interrupted":
                _thread.interrupt_main()
            run.started -= 1e6 * (status == "time_limit")
        poll(run)

    with monkeypatch.context() as patch:
        patch.setattr(Run, "poll", late)
        return dikin.solve(problem, time_limit=1e5), next(polls) > number


@pytest.mark.usefixtures("heeding_ctrl_c")
@pytest.mark.parametrize("status", ["interrupted", "time_limit"])
@pytest.mark.parametrize("kind", STATUSES)
def test_a_stop_anywhere_returns_a_measured_point(monkeypatch, kind, status):
    monkeypatch.setattr("dikin.costs.UNWATCHED_TIME", 0)
    problem, errors = planted(0, kind, [dikin.sets.SecondOrder(4)], members=2).problem, []
    for number in itertools.count(0, 2):
        result, stopped = stopped_at_poll(monkeypatch, problem, number, status)
        if not stopped or result.status == kind:
            break
        assert result.status == status
        assert result.objective == pytest.approx(problem.c @ result.x)
        errors.append(max(result.primal_residual, result.dual_residual, result.gap))
    assert result.status == kind
    assert len(errors) > 2
    assert kind != "optimal" or errors[-1] < 1e-2 * errors[0]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_real_signal_returns_the_best_iterate():
    out = child("""
import os, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
def press(point):
    if point.iteration == 6:
        os.kill(os.getpid(), signal.SIGINT)
problem = tangled(200)
result = dikin.solve(problem, callback=press)
print(result.status, result.iterations, result.gap < 0.1, dikin.solve(problem).status)
""")
    assert out.split() == ["interrupted", "6", "True", "optimal"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs an address-space limit")
def test_a_factor_beyond_the_memory_cap_is_refused_with_both_figures():
    out = child("""
import resource
dikin.solve(tangled(300))
problem = tangled(16000)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 200_000_000, resource.RLIM_INFINITY))
try:
    dikin.solve(problem, max_iterations=0, method="interior-point")
except dikin.TooLargeError as error:
    print(error)
assert dikin.solve(problem, max_iterations=1).engine == "splitting"
""")
    needed, left = out.removeprefix("the factor of the KKT system needs about ").split(",")
    assert needed.endswith("B of memory")
    assert 0 < float(left.removeprefix(" but only ").removesuffix(" MB is available\n")) <= 200


@pytest.mark.skipif(sys.platform != "linux", reason="needs an address-space limit")
def test_the_blas_never_meets_the_memory_cap():
    out = child("""
import resource
problem = tangled(900)
for spare in 25e6, 80e6, 2e9:
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + int(spare), resource.RLIM_INFINITY))
    try:
        print(dikin.solve(problem, max_iterations=1, threads=4).status)
    except dikin.TooLargeError:
        print("refused")
""")
    assert out.split()[2:] == ["iteration_limit"]


CONTAINERS = [
    {
        "self/cgroup": "0::/pod/job",
        "pod/memory.max": "9000",
        "pod/memory.stat": "anon 1000\nfile 7000\nshmem 3000",
        "pod/cpu.max": "150000 100000",
        "pod/job/cpu.max": "max 100000",
    },
    {
        "self/cgroup": "3:memory:/job\n2:cpu,cpuacct:/job",
        "memory/job/memory.limit_in_bytes": "9000",
        "memory/job/memory.stat": "total_cache 7000\ntotal_rss 1000\ntotal_shmem 3000",
        "cpu/cpu.cfs_quota_us": "-1",
        "cpu/cpu.cfs_period_us": "100000",
        "cpu/job/cpu.cfs_quota_us": "100000",
        "cpu/job/cpu.cfs_period_us": "50000",
    },
]


@pytest.mark.parametrize("files", CONTAINERS, ids=["version 2", "version 1"])
def test_a_containers_tmpfs_and_cpu_quota_count(monkeypatch, tmp_path, files):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "PROC", tmp_path)
    monkeypatch.setattr(memory, "CGROUPS", tmp_path)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(threads, "_quota", threads._quota.__wrapped__)
    assert (memory.available_bytes(), threads.usable_cores()) == (5000, 2)
    with threads.blas_threads(None), threads.team(None):
        assert max(team.size(), *threads._current(), 1) <= 2


@pytest.mark.parametrize(("asked", "given"), [(3, 3), (None, 5)])
@pytest.mark.parametrize("large", [False, True])
def test_a_team_needs_no_known_blas(monkeypatch, large, asked, given):
    monkeypatch.setattr(threads, "_libraries", list)
    monkeypatch.setattr(threads, "_settings", [])
    monkeypatch.setattr(threads, "_quota", lambda: None)
    monkeypatch.setattr(threads, "usable_cores", lambda: 5)
    with threads.solve_threads(asked, large=large), threads.own_threads():
        assert team.size() == given


def test_the_ordering_stops_when_the_time_is_up():
    ends = np.random.default_rng(0).integers(30_000, size=(2, 150_000), dtype=np.int32)
    outer = deadline.current.set(Run(Settings(tol=1e-8, time_limit=0)))
    try:
        with pytest.raises(Stopped):
            ordering.minimum_fill(Pattern(30_000, *ends), np.zeros(30_000, dtype=bool))
    finally:
        deadline.current.reset(outer)


def test_a_breakdown_ends_only_its_attempt(monkeypatch):
    calls, original = itertools.count(), Reduction.__init__

    def failing_once(*arguments, **options):
        if next(calls) == 0:
            raise np.linalg.LinAlgError("Eigenvalues did not converge")
        original(*arguments, **options)

    monkeypatch.setattr(Reduction, "__init__", failing_once)
    assert dikin.solve(linear_program(*random_lp(0, 5, 8))).status == "optimal"


@pytest.mark.parametrize("method", ["interior-point", "splitting"])
def test_an_error_of_the_callback_is_no_breakdown(method):
    with pytest.raises(ZeroDivisionError):
        dikin.solve(linear_program(*random_lp(0, 5, 8)), callback=lambda _: 1 / 0, method=method)


def test_an_iteration_limit_may_exceed_any_machine_integer():
    problem = linear_program(*random_lp(0, 5, 8))
    assert dikin.solve(problem, max_iterations=10**30).status == "optimal"


def bits(problem):
    result = dikin.solve(problem, threads=1)
    return result.status, result.iterations, result.x.tobytes(), result.y.tobytes()


def test_solves_repeat_to_the_bit_also_in_threads():
    problems = [planted(0, status, members=3).problem for status in STATUSES]
    problems.append(linear_program(*random_lp(0, 100, 150)))
    alone = [bits(problem) for problem in problems]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(bits, 2 * problems)) == 2 * alone


def test_another_process_gives_the_same_bits():
    code, names = "print(dikin.solve(tangled(200), threads=1).x.tobytes().hex())", {}
    exec(CHILD, names)
    assert child(code).strip() == bits(names["tangled"](200))[2].hex()


def test_solves_leave_nothing_behind():
    rows = [dikin.constraints.bounds(2000, 0, 1), dikin.constraints.equal(np.ones(2000), 1)]
    problem = dikin.Problem(np.arange(2000), rows)

    def held_after(solves):
        for _ in range(solves):
            dikin.solve(problem)
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        before = held_after(2)
        # One 32-bit number for each variable in each solve would be this much.
        assert held_after(10) - before < 10 * 2000 * 4
    finally:
        tracemalloc.stop()


def test_two_threads_share_a_dense_schur_complement():
    rng = np.random.default_rng(0)
    slopes = [M + M.T for M in rng.standard_normal((60, 100, 100))]
    costs = [np.trace(M) for M in slopes]
    problem = dikin.Problem(costs, [dikin.constraints.lmi(np.eye(100), slopes)])
    one, two = (dikin.solve(problem, threads=count) for count in (1, 2))
    assert two.status == "optimal"
    # Threads also divide long sums, which changes their rounding.
    assert two.x == pytest.approx(one.x, rel=0, abs=1e-11)
