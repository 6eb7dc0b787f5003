"""Operations and command lines that run in the background. Their threads write here; the screen reads."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial

from ocppctl.client import Client, answer_prompt
from ocppctl.core import Json
from ocppctl.display.activity import JobActivity
from ocppctl.display.text import count
from ocppctl.errors import INTERRUPTED, Error
from ocppctl.formatting import duration

from .shell import Shell
from .styled_text import Line, Span, plain

_MOST_LINES = 5000
_BAR_CELLS = 16
_ERROR_LINES = 3


def error_lines(error: Error) -> list[Line]:
    lines: list[Line] = [[(text, "bad")] for text in error.message.split("\n")]
    return [*lines, [(error.hint, "dim")]] if error.hint else lines


class JobRecord:
    def __init__(self, title: str, chargers: list[str], notes: Sequence[str] = ()) -> None:
        """`notes` say how the command line was read, and are shown with the first result."""
        self._notes = notes
        self.title, self.chargers = title, chargers
        self.began = time.time()
        self.ended: float | None = None
        self.exit_code = 0
        self.output: deque[Line] = deque(maxlen=_MOST_LINES)
        self.results: list[Json] = []
        # Grows with the output, so that a reader knows when to look again.
        self.version = 0
        self._activities: dict[str, JobActivity] = {}
        # What the job asks its person to do now.
        self.prompt: Json | None = None
        self._answer: Callable[[str, str], None] = lambda token, answer: None
        self._is_cancelled = False
        self._interrupt: Callable[[], None] = lambda: None

    def write(self, line: Line) -> None:
        self.output.append(line)
        self.version += 1

    def operate(self, client: Client, request: Json) -> int:
        client.connect()
        if self._is_cancelled:
            return INTERRUPTED
        stream = client.stream("run", **request, chargers=self.chargers)
        self._interrupt, self._answer = stream.interrupt, partial(answer_prompt, stream)
        if self._is_cancelled:
            stream.interrupt()
        for item in stream:
            if "result" in item:
                self.prompt = None
                self._activities.pop(item["result"]["charger"], None)
                if self._notes and not self.results:
                    item["result"]["notes"] = [*self._notes, *item["result"].get("notes", ())]
                self.results.append(item["result"])
                self.version += 1
            else:
                self._report(item["progress"])
        return max((result["exitCode"] for result in self.results), default=0)

    def command(self, client: Client, run: Callable[[], int]) -> int:
        self._interrupt = client.abort
        code = run()
        return INTERRUPTED if self._is_cancelled else code

    def write_unless_cancelled(self, line: Line) -> None:
        """A command whose client we took away goes on to say that the console has stopped."""
        if not self._is_cancelled:
            self.write(line)

    def cancel(self) -> None:
        self._is_cancelled = True
        with suppress(Error):
            self._interrupt()

    def can_answer(self, answer: str) -> bool:
        prompt = self.prompt
        return self.ended is None and prompt is not None and (answer == "skip" or prompt["canConfirm"])

    def answer(self, answer: str) -> None:
        if (prompt := self.prompt) and self.can_answer(answer):
            self.prompt = None
            with suppress(Error):
                self._answer(prompt["prompt"], answer)

    def _report(self, report: Json) -> None:
        charger = report["charger"]
        activity = self._activities.get(charger)
        if "message" in report:
            self.prompt = report if "prompt" in report else None
            if self.prompt:
                self._activities.pop(charger, None)
            self.write([(f"{charger}: ", "dim"), (report["message"], report["tone"])])
        elif activity is None or activity.report["activity"] != report["activity"]:
            self._activities[charger] = JobActivity(report)
        else:
            activity.report = report

    @property
    def state(self) -> Span:
        if self.ended is None:
            return ("stopping", "warn") if self._is_cancelled else ("running", "accent")
        if self.exit_code == INTERRUPTED:
            return "cancelled", "warn"
        if self._is_a_report:
            return "done", "warn"
        return ("FAILED", "bad") if self.exit_code else ("done", "good")

    @property
    def _is_a_report(self) -> bool:
        """A command such as `config diff` did its work, and its exit code tells what it found."""
        is_report = not self.chargers and self.exit_code == 1
        return is_report and not any(plain([line]).startswith("Error:") for line in list(self.output)[-9:])

    @property
    def elapsed(self) -> str:
        return duration(self.ended - self.began if self.ended else int(time.time() - self.began))

    @property
    def has_long_output(self) -> bool:
        """Whether there is more than `summary` tells."""
        if not self.results:
            return len(self.output) > (_ERROR_LINES if self.state[1] == "bad" else 1)
        first = self.results[0]
        return (
            len(self.results) > 1 or "view" in first or "dryRun" in first or len(first.get("notes", ())) > 1
        )

    def summary(self) -> list[Line]:
        """The outcome, with the advice that came with it."""
        head: Line = [self.state, (f" {self.title}: ", "strong"), (self.outcome(), None)]
        if self.ended is None or self.has_long_output:
            return [head]
        if not self.results:
            return [head, *list(self.output)[1:]]
        result = self.results[0]
        advice = (*result.get("notes", ()), result.get("error", {}).get("hint"), result.get("hint"))
        return [head, *([(text, "warn" if result["ok"] else None)] for text in advice if text)]

    def outcome(self) -> str:
        """Where it stands, in one line."""
        results = list(self.results)
        if len(self.chargers) > 1:
            failed = sum(not result["ok"] for result in results)
            return f"{len(results) - failed} of {count(len(self.chargers), 'charger')} done, {failed} failed"
        if (prompt := self.prompt) and self.ended is None:
            return str(prompt["message"])
        for activity in list(self._activities.values()) if self.ended is None else ():
            return f"{_bar(activity.report)}{activity.report['activity']} ({activity.figures()})"
        for result in results:
            return str(result["error"]["message"] if "error" in result else result.get("summary", "Done"))
        lines, idle = list(self.output), "" if self.ended else "waiting for an answer"
        if len(lines) > 1 and not self.chargers and self.state[1] != "bad":
            return count(len(lines), "line")
        return plain([lines[0 if self.ended else -1]]).removeprefix("Error: ") if lines else idle

    def lines(self, shell: Shell, width: int) -> Iterator[Line]:
        """The results come first, since the steps that led to them can be many."""
        results, output = list(self.results), list(self.output)
        for result in results:
            yield from shell.result_lines(result, width)
        if results and output:
            yield from ([], [("Steps", "strong")])
        yield from output


def _bar(report: Json) -> str:
    if not report["totalBytes"]:
        return ""
    filled = min(_BAR_CELLS, _BAR_CELLS * (report["doneBytes"] or 0) // report["totalBytes"])
    return f"{'█' * filled}{'░' * (_BAR_CELLS - filled)} "
