"""What a run does about failures: try again, go on, or stop."""

from collections import Counter

from loops.study.recording.outages import LONG_STREAK
from loops.study.running.engine import Engine
from problems.errors import SimulationError

RETRY = "retry_failed=True (--retry-failed)"


class Failures:
    """Follows the results of one call of `optimize`.

    Attributes
    ----------
    retrying : the rows that had failed before this call and are still to be tried again.
    is_outage : whether the latest failures show that the simulator is down.
    """

    def __init__(self, engine: Engine, retries: int, retry_failed: bool) -> None:
        self._engine, self._ledger, self._retries = engine, engine.ledger, retries
        self.retrying = dict.fromkeys(self._ledger.open_failures() if retry_failed else ())
        self.is_outage = False
        self._unknown = set(self._ledger.doubts().unknown if retry_failed else ())
        self._tried_too_soon: list[int] = []
        self._tries: Counter[int] = Counter()
        self._streak: list[int] = []
        self._has_succeeded = any(
            reading.status != "failed"
            for row, reading in self._ledger.readings.items()
            if row >= self._ledger.history.n_initial
        )

    def to_repeat(self, row: int) -> list[int]:
        """Take in a settled row, and return the rows to simulate again at once."""
        if self._ledger.readings[row].status != "failed":
            return self._after_success(row)
        self._tries[row] += 1
        if self._tries[row] <= self._retries:
            return [row]
        self.retrying.pop(row, None)
        if row in self._unknown and not self._ledger.runs[row].confirmed:
            self._unknown.remove(row)
            self._tried_too_soon.append(row)
        self._streak.append(row)
        if len(self._streak) >= LONG_STREAK:
            if not self._has_succeeded:
                raise self._never_worked()
            self.is_outage = row in self._ledger.doubts().outage
        return []

    def _after_success(self, row: int) -> list[int]:
        self._has_succeeded, self._streak = True, []
        if row in self.retrying:
            del self.retrying[row]
            self._engine.reconsider()
        # Those were tried while the outage lasted, which is now over.
        again, self._tried_too_soon = self._tried_too_soon, []
        self.retrying.update(dict.fromkeys(again))
        return again

    def _never_worked(self) -> SimulationError:
        first = self._streak[0]
        outcome = self._ledger.runs[first].outcome
        return SimulationError(
            f"The first {LONG_STREAK} simulations all failed. Mend the simulator, and run again"
            f"{f' with {RETRY}' if self._ledger.store else ''}. The first error: "
            f"{self._ledger.readings[first].error}\n{outcome.traceback if outcome else ''}".rstrip()
        )
