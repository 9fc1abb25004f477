import concurrent.futures as futures
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

import loops
from loops import optimize
from problems import Command, InputError, Integer, Problem
from tests.helpers import (
    QUICK_LOOPS,
    every_loop,
    is_gone,
    lightly,
    mixed_outputs,
    mixed_problem,
    wait_for,
)

INTERRUPTED = """
import signal, sys, concurrent.futures as futures, loops, problems
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)
code = "import os, time; print(os.getpid(), file=open('../../pids', 'a'), flush=True)"
command = problems.Command([sys.executable, "-c", code + "; time.sleep(99)"])
problem = problems.Problem([problems.Integer("x", 0, 9)], ["f"], simulate=command)
threads = futures.ThreadPoolExecutor(2)
options = {"here": {}, "workers": {"workers": 2}, "threads": {"executor": threads}}
result = loops.optimize(problem, budget=5, store="s.db", **options[sys.argv[1]])
print(result.stop_reason, result.n_evaluations)
"""


def troubled():
    """A closure, which travels by value as a notebook's function does."""

    def simulate(design):
        if design["x"] == 1:
            os._exit(7)
        if design["x"] == 2:
            time.sleep(99)
        return {"f": design["x"], "lock": threading.Lock()}

    return Problem([Integer("x", 0, 4)], ["f"], simulate=simulate)


def errors_of(result):
    return result.history.dropna(subset="error").set_index("x")["error"].sort_index()


def test_a_lambda_runs_in_two_processes():
    problem = Problem(
        [Integer("x", 0, 99)],
        ["f"],
        simulate=lambda d: time.sleep(0.1) or {"f": d["x"], "pid": os.getpid()},
    )
    history = optimize(problem, loop="random", budget=30, workers=2).history
    assert history["f"].tolist() == history["x"].tolist()
    assert len(set(history["pid"]) - {os.getpid()}) == 2
    assert all(map(is_gone, history["pid"]))


@pytest.mark.parametrize("way", ["one worker", "two workers", "threads"])
def test_a_death_or_a_hang_costs_one_design(way):
    with futures.ThreadPoolExecutor(2) as threads:
        options = {
            "one worker": {},
            "two workers": {"workers": 2},
            "threads": {"executor": threads},
        }
        result = optimize(troubled(), loop="random", timeout=1.5, **options[way])
    errors = errors_of(result)
    assert result.n_evaluations == 5 and errors.index.tolist() == [1, 2]
    assert "died" in errors[1] and "7" in errors[1] and "Timed out after 1.5 s" in errors[2]


def test_a_process_pool_that_breaks_costs_one_design():
    problem = Problem(
        [Integer("x", 0, 5)], ["f"], simulate=lambda d: os._exit(1) if d["x"] == 1 else {"f": 0}
    )
    pool = futures.ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))
    with pool, pytest.warns(UserWarning, match="executor broke"):
        result = optimize(problem, loop="random", executor=pool)
    assert result.n_evaluations == 6 and errors_of(result).index.tolist() == [1]


@every_loop
def test_every_loop_keeps_its_budget_on_an_executor(loop):
    with futures.ThreadPoolExecutor(3) as threads:
        history = optimize(
            mixed_problem(), budget=20, executor=threads, store="s.db", **lightly(loop)
        ).history
        assert threads.submit(int).result() == 0  # it is still the user's
    assert len(history.drop_duplicates()) == 20 and loops.load("s.db").history.equals(history)


@pytest.mark.parametrize("name", ["frontier", "scalarized", "random"])
def test_a_free_worker_does_not_wait_for_a_slow_one(name):
    calls, rest_started = [], threading.Event()

    def simulate(design):
        calls.append(design)
        if len(calls) == 16:
            rest_started.set()
        assert design is not calls[0] or rest_started.wait(60)
        return mixed_outputs(design)

    with futures.ThreadPoolExecutor(2) as threads:
        assert (
            optimize(
                mixed_problem(simulate), loop=QUICK_LOOPS[name], budget=16, executor=threads
            ).n_failed
            == 0
        )


def test_a_simulator_that_cannot_travel_is_refused():
    lock = threading.Lock()
    with pytest.raises(InputError, match="another process"):
        optimize(mixed_problem(lambda design: lock), budget=2, workers=2)


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
@pytest.mark.parametrize(
    ("way", "blow"),
    [
        ("here", "SIGINT"),
        ("here", "SIGHUP"),
        ("workers", "SIGINT"),
        ("threads", "SIGINT"),
        ("workers", "SIGKILL"),
    ],
)
def test_no_child_outlives_an_interrupted_run(way, blow):
    import psutil

    pids = Path("pids")
    with subprocess.Popen(
        [sys.executable, "-c", INTERRUPTED, way], stdout=subprocess.PIPE, text=True
    ) as run:
        wait_for(lambda: pids.exists() and len(pids.read_text().split()) == 1 + (way != "here"))
        children = [child.pid for child in psutil.Process(run.pid).children(recursive=True)]
        run.send_signal(getattr(signal, blow))
        assert run.communicate(timeout=60)[0] == ("interrupted 0\n" if blow == "SIGINT" else "")
    wait_for(lambda: all(map(is_gone, children)), 20)
    assert loops.load("s.db").history.empty


def test_two_studies_in_one_odd_folder_keep_their_files_apart():
    def study(store):
        command = Command(
            [sys.executable, "-S", "-c", """print('{"f": {{x}}}')"""],
            workdir="mes résultats/runs",
            keep="all",
        )
        return optimize(
            Problem([Integer("x", 0, 3)], ["f"], simulate=command),
            seed=0,
            store=f"mes résultats/{store}",
        )

    with futures.ThreadPoolExecutor(2) as threads:
        assert [result.n_failed for result in threads.map(study, ["a?.db", "b #.db"])] == [0, 0]
    assert len(list(Path("mes résultats/runs").glob("*/design.json"))) == 8


def test_a_dask_cluster_survives_a_killed_worker():
    distributed = pytest.importorskip("distributed")
    marker = Path("killed").absolute()

    def simulate(design):
        if design["x"] % 3 == 0 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        time.sleep(0.05)
        return {"f": design["x"], "g": -design["x"]}

    problem = Problem([Integer("x", 0, 29)], ["f", "g"], simulate=simulate)
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client:
        result = optimize(problem, loop="random", budget=24, executor=client, seed=0, store="s.db")
        hung = optimize(
            Problem(
                [Integer("x", 0, 1)], ["f"], simulate=lambda d: time.sleep(99 * d["x"]) or {"f": 0}
            ),
            executor=client,
            timeout=1,
        )
    assert marker.exists()
    assert (result.n_evaluations, result.history["x"].nunique(), result.stop_reason) == (
        24,
        24,
        "budget",
    )
    assert result.n_failed <= 1
    assert errors_of(hung).to_dict() == {1: "Timed out after 1 s."}


def test_an_adaptive_dask_cluster_is_given_work_to_grow_for():
    distributed = pytest.importorskip("distributed")
    folder = Path.cwd()

    def simulate(design):
        (folder / f"{design['x']}.started").touch()
        wait_for(lambda: len(list(folder.glob("*.started"))) == 3, 20)
        return {"f": design["x"]}

    cluster = distributed.LocalCluster(
        n_workers=0, threads_per_worker=1, processes=False, dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client:
        cluster.adapt(minimum=0, maximum=4, interval="100ms", target_duration="100ms")
        problem = Problem([Integer("x", 0, 2)], ["f"], simulate=simulate)
        assert optimize(problem, loop="random", executor=client).n_failed == 0


def test_a_dask_client_s_executor_fills_every_thread_and_runs_each_repeat():
    distributed = pytest.importorskip("distributed")
    folder, threads = Path.cwd(), os.cpu_count() + 2

    def simulate(design):
        (folder / f"{threading.get_ident()}.started").touch()
        wait_for(lambda: len(list(folder.glob("*.started"))) == threads, 10)
        return {"f": design["x"]}

    cluster = distributed.LocalCluster(
        n_workers=1, threads_per_worker=threads, processes=False, dashboard_address=None
    )
    problem = Problem([Integer("x", 0, 2)], ["f"], simulate=simulate, noisy=True)
    with cluster, distributed.Client(cluster) as client:
        result = optimize(problem, designs=[{"x": 1}] * threads, executor=client.get_executor())
    assert (result.n_evaluations, result.n_failed) == (threads, 0)
