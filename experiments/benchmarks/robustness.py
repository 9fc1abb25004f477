"""How busy the workers are kept, how fast a study resumes, and what random kills cost."""

import argparse
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import loops
import problems
from problems import Problem

_WORKERS = 8
# A study whose simulator notes each call in a file, and says so when it is under way.
_VICTIM = """
import sys, time, warnings, loops, problems
warnings.simplefilter("ignore")
folder, loop, seed, budget = sys.argv[1:]
problem = problems.get("gear_train")
plain = problem.simulate
def simulate(design):
    with open(folder + "/calls", "a") as calls:
        print(*design.values(), file=calls)
    time.sleep(0.005)
    return plain(design)
problem.simulate = simulate
if loop in ("frontier", "scalarized", "ammnsga2"):
    import loops.modelling
print("ready", flush=True)
loops.optimize(problem, loop=loop, seed=int(seed), budget=int(budget), store=folder + "/study.db")
"""


def busy(budget: int) -> None:
    table = problems.get("penthouse")

    def simulate(design: dict[str, Any]) -> dict[str, Any]:
        started = time.time()
        time.sleep(np.random.default_rng(table.space.encode(design).astype(int)).uniform(2, 10))
        return table.evaluate(design) | {"started": started, "ended": time.time()}

    problem, called = Problem(table.variables, table.objectives, simulate=simulate), time.time()
    history = loops.optimize(problem, budget=budget, workers=_WORKERS, seed=0).history
    share = (history["ended"] - history["started"]).sum() / _WORKERS / (time.time() - called)
    print(f"{_WORKERS} workers, {budget} simulations: busy {share:.1%} of the whole call")


def resume() -> None:
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "house.db")
        loops.optimize(problems.get("house"), budget=300, seed=0, store=store)
        code = "import sys, loops, problems\n"
        code += "loops.Study(problems.get('house'), store=sys.argv[1]).ask()"
        started = time.perf_counter()
        subprocess.run([sys.executable, "-c", code, store], check=True)
        print(
            "A new process resumes house at 300 and proposes in "
            f"{time.perf_counter() - started:.1f} s"
        )


def kills(count: int) -> None:
    rng, done, studies = np.random.default_rng(0), 0, 0
    while done < count:
        loop = loops.available()[studies % len(loops.available())]
        with tempfile.TemporaryDirectory() as folder:
            done += _kill_until_finished(Path(folder), loop, studies, rng)
        studies += 1
    print(f"{done} kills in {studies} studies: each history is that of the unbroken run")


def _kill_until_finished(folder: Path, loop: str, seed: int, rng: np.random.Generator) -> int:
    budget = {"frontier": 60, "scalarized": 80}.get(loop, 240)
    command = [sys.executable, "-c", _VICTIM, str(folder), loop, str(seed), str(budget)]
    calls, finished, killed = folder / "calls", set[str](), 0
    while True:
        calls.write_text("")
        with psutil.Popen(command, stdout=subprocess.PIPE) as process:
            process.stdout.readline()
            time.sleep(rng.uniform(0, 0.6))
            process.kill()
            status = process.wait()
        started = calls.read_text().splitlines()
        if finished & set(started) or max(Counter(started).values(), default=1) > 1:
            raise SystemExit(f"{loop}, seed {seed}: a finished simulation was run again")
        finished |= set(started[:-1])  # only the last may have been cut short
        if status == 0:
            break
        killed += 1
    unbroken = loops.optimize(problems.get("gear_train"), loop=loop, seed=seed, budget=budget)
    if not loops.load(folder / "study.db").history.equals(unbroken.history):
        raise SystemExit(f"{loop}, seed {seed}: the history differs from that of the unbroken run")
    return killed


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=["busy", "resume", "kills"])
    parser.add_argument("--budget", type=int, default=200, help="for the workers")
    parser.add_argument("--kills", type=int, default=200)
    options = parser.parse_args(arguments)
    parts = {
        "busy": lambda: busy(options.budget),
        "resume": resume,
        "kills": lambda: kills(options.kills),
    }
    for name in options.only or parts:
        parts[name]()


if __name__ == "__main__":
    main()
