"""What a store keeps about the problem, the simulator and the loop that it is for."""

import json
import re
from typing import Any

from loops.core.loop import Loop
from problems.description import describe, to_json
from problems.problem import Problem
from problems.simulators.program import Program

# As in <package.module.Name object> and <class 'package.module.Name'>.
_MODULE_PATH = re.compile(r"(<(?:class ')?)(?:(?:\w+|<locals>)\.)+(?=\w+(?: object|'>))")


def identity(problem: Problem, loop: Loop, surrogate: Any) -> dict[str, Any]:
    """The facts that say what a study is."""
    return problem_facts(problem) | loop_facts(loop, surrogate)


def problem_facts(problem: Problem) -> dict[str, Any]:
    simulator = problem.simulate
    return {
        "problem": json.loads(json.dumps(describe(problem))),
        "table": getattr(simulator, "fingerprint", None),
        "fingerprints": simulator.fingerprints() if isinstance(simulator, Program) else None,
    }


def loop_facts(loop: Loop, surrogate: Any, modelling: Any = None) -> dict[str, Any]:
    settings = [to_json(loop), to_json(surrogate), loop.memory_version]
    if modelling is not None and modelling.given:
        settings.append(to_json(dict(sorted(modelling.given.items()))))
    return {"loop": loop.name, "settings": without_modules(settings)} | loop._stored_facts()


def without_modules(data: Any) -> Any:
    """JSON data in which no object's text says where its class lives."""
    return json.loads(_MODULE_PATH.sub(r"\1", json.dumps(data)))
