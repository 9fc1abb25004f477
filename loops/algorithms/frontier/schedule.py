"""What the default loop does on which turn."""

import math
from typing import NamedTuple

from loops.algorithms.frontier.errors import RECENT
from loops.algorithms.frontier.memory import Outlook
from loops.core.state import State
from problems.definition.space import Space

INFLATION = 3.0  # of the deviations, which revives the options that the models wrote off
LITTLE_GAIN = 2e-3  # expected hypervolume improvement, as a share of the front's box
_SPENT = 1e-4  # the same, below which a trust region has reached its local optimum
_MANY_LEVELS = 200


class Rule(NamedTuple):
    """`action` is due on the turns `first`, `first + every`, ..., while its conditions hold."""

    action: str
    when: tuple[str, ...] = ()
    first: int = 1
    every: int = 1

    def __str__(self) -> str:
        return f"{self.action} ({', '.join(self.when)})" if self.when else self.action


_ONE_VALUE = ("one objective", "continuous", "three variables", "exact")

# The first of these that is due takes the turn.
WHOLE_TURNS = (
    Rule("inflate", (*_ONE_VALUE, "region spent"), first=2, every=3),
    Rule("trust region with a climb", (*_ONE_VALUE, "smooth", "errors known")),
    Rule("trust region", _ONE_VALUE),
)
# Any other turn searches the whole space, and all of these that are due change how.
CHANGES = (
    Rule("unvisited range", ("errors known", "continuous", "exact"), first=3, every=4),
    Rule("rare value", ("rugged", "exact"), first=1, every=4),
    Rule("hypervolume", ("finite", "much to gain")),
    Rule("far reference", ("much to gain", "continuous"), first=3, every=3),
    Rule("inflate", ("poor",), first=2, every=2),
    Rule("repeat", ("noisy",), first=3, every=4),
    Rule("widen by recent errors", ("finite", "smooth")),
    Rule("several sure designs", ("finite", "smooth", "errors known")),
)
SCHEDULE = WHOLE_TURNS + CHANGES


def rules_due(schedule: tuple[Rule, ...], state: State) -> list[Rule]:
    outlook, task = Outlook(state.memory), state.task
    holds = {
        "one objective": task.n_objectives == 1,
        "continuous": is_continuous(task.space),
        "finite": task.space.size < math.inf,
        "three variables": task.space.is_free.sum() >= 3,  # or more. Fewer can be covered whole
        "noisy": task.noisy,
        "exact": not task.noisy,
        "errors known": outlook.turn > RECENT,
        "rugged": outlook.is_rugged,
        "smooth": not outlook.is_rugged,
        "region spent": outlook.gain is not None and outlook.gain < _SPENT,
        "poor": outlook.is_poor,
        "much to gain": outlook.latest_gain >= LITTLE_GAIN,
    }
    due = [rule for rule in schedule if (outlook.turn - rule.first) % rule.every == 0]
    due = [rule for rule in due if all(holds[condition] for condition in rule.when)]
    return [rule for rule in due if rule in WHOLE_TURNS][:1] or due


def is_continuous(space: Space) -> bool:
    """Whether a variable is, or has so many levels that it might as well be."""
    has_many_levels = space.listed is None and space.levels.max() > _MANY_LEVELS
    return bool(space.is_continuous.any() or has_many_levels)
