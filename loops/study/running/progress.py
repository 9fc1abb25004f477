"""Showing how a run is going: a bar in a terminal or a notebook, plain lines in a log."""

import contextlib
import datetime
import html
import math
import sys
import time
from collections.abc import Iterator
from typing import Any

from loops.core.loop import Loop
from loops.core.state import State
from loops.study.recording.outages import kind_of
from loops.study.running.engine import Engine

_MOST_FAILURES_SHOWN = 3


class Display:
    """Shows nothing. A subclass draws at most once in `interval` seconds."""

    interval = math.inf

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._kinds_shown: set[str] = set()
        self._started = time.monotonic()
        self._due = self._started + min(self.interval, 1e9) / 10
        self._done_before = self._done()

    def update(self, *, last: bool = False) -> None:
        if self.interval < math.inf and (last or time.monotonic() >= self._due):
            self._draw(self._done(), self._text(last))
            self._due = time.monotonic() + self.interval

    def show_failure(self, error: str | None) -> None:
        """The first failure of each kind, in full: it may end with the program's own output."""
        is_new = self.interval < math.inf and kind_of(error) not in self._kinds_shown
        if is_new and len(self._kinds_shown) < _MOST_FAILURES_SHOWN:
            self._kinds_shown.add(kind_of(error))
            print(f"A simulation failed: {error}", file=sys.stderr, flush=True)

    def close(self) -> None:
        self.update(last=True)

    def _draw(self, done: int, text: str) -> None:
        raise NotImplementedError

    def _done(self) -> int:
        """In the unit of the budget."""
        ledger = self._engine.ledger
        return int(ledger.spent - ledger.costs(ledger.pending).sum() + 1e-7)

    @property
    def _state(self) -> State:
        return self._engine.state

    def _is_estimating(self) -> bool:
        """Whether the loop has models by now, and judges by them when they are good enough."""
        judges = type(self._engine.loop).completeness is not Loop.completeness
        return judges and bool(self._state.model_log) and self._engine.whole.size < math.inf

    def _text(self, last: bool) -> str:
        history, budget, done = self._state.history, self._state.budget, self._done()
        parts = [f"{done}{f'/{budget}' if budget else ''} done"]
        parts.append(f"{self._engine.ledger.n_failed} failed")
        if self._engine.whole.objectives:
            parts.append(f"front {len(history.front_rows())}")
        if (completeness := self._engine.completeness()) is not None:
            bounds = self._engine.completeness_range()
            spread = ", {:.0f} to {:.0f}%".format(*bounds) if bounds else ""
            parts[-1] += f" (about {completeness:.0f}% found{spread})"
        elif self._is_estimating():
            parts[-1] += " (share found unknown)"
        elapsed = time.monotonic() - self._started
        if budget and not last and budget > done > self._done_before:
            parts.append(f"{_clock(elapsed / (done - self._done_before) * (budget - done))} left")
        else:
            parts.append(f"{_clock(elapsed)} spent")
        return ", ".join(parts)


def _clock(seconds: float) -> str:
    return str(datetime.timedelta(seconds=round(seconds)))


class _Lines(Display):
    interval = 10.0
    _shown = -1

    def _draw(self, done: int, text: str) -> None:
        if done != self._shown:
            print(text, file=sys.stderr, flush=True)
        self._shown = done


class _Bar(Display):
    interval = 0.1

    def __init__(self, engine: Engine) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn

        super().__init__(engine)
        self._progress = Progress(
            SpinnerColumn(),
            BarColumn(bar_width=16),
            TextColumn("{task.description}", markup=False),
            console=Console(stderr=True),
            redirect_stdout=sys.stdout.isatty(),  # piped output must stay in its pipe
        )
        self._task = self._progress.add_task(self._text(False), total=engine.state.budget)
        self._progress.start()

    def _draw(self, done: int, text: str) -> None:
        self._progress.update(self._task, completed=done, description=text)

    def close(self) -> None:
        super().close()
        self._progress.stop()


class _Cell(Display):
    """Needs no widgets, so it works in any notebook."""

    interval = 0.5
    _handle: Any = None

    def _draw(self, done: int, text: str) -> None:
        size = f'value="{done}" max="{self._state.budget}"' if self._state.budget else "hidden"
        content = {
            "text/html": f"<progress {size}></progress> {html.escape(text)}",
            "text/plain": text,
        }
        if self._handle is None:
            self._handle = sys.modules["IPython"].display.display(
                content, raw=True, display_id=True
            )
        else:
            self._handle.update(content, raw=True)


def _in_notebook() -> bool:
    return "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


@contextlib.contextmanager
def open_display(progress: bool | None, engine: Engine) -> Iterator[Display]:
    """The display that suits where this runs."""
    kind = _Lines if progress else Display
    if progress is not False and _in_notebook():
        kind = _Cell
    elif progress is not False and sys.stderr is not None and sys.stderr.isatty():
        kind = _Bar
    with contextlib.closing(kind(engine)) as display:
        yield display
