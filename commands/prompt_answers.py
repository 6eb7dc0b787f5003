"""Reading a person's answer to a job's prompt from the terminal, while the job goes on."""

import sys
from contextlib import suppress

from ocppctl.client import Stream, answer_prompt
from ocppctl.core import Json

from .command import Context

ANSWER_POLL_S = 0.1
_ANSWERS = {"d": "done", "done": "done", "s": "skip", "skip": "skip"}
_HOW = "Type d if you did it and nothing happens here, or s to skip. Then press Enter."
_HOW_TO_SKIP = "To skip this test, type s and press Enter."


class PromptAnswers:
    def __init__(self, context: Context, stream: Stream) -> None:
        self._out, self._stream, self._is_attended = context.out, stream, context.ask is not None
        self._token: str | None = None
        self._typed, self._can_confirm = "", False

    @property
    def is_open(self) -> bool:
        return self._token is not None

    def follow(self, items: list[Json]) -> None:
        """Call it with each batch after that was shown, and with none now and then while `is_open`."""
        lines = [report for item in items if "activity" not in (report := item.get("progress", {}))]
        if self._is_attended and lines:
            if self.is_open or "prompt" in lines[-1]:
                self._drop_typed()
            self._token, self._can_confirm = lines[-1].get("prompt"), lines[-1].get("canConfirm", False)
            if self.is_open:
                self._out.hint(_HOW if self._can_confirm else _HOW_TO_SKIP)
        if self._token is None or (line := self._line()) is None:
            return
        answer = _ANSWERS.get(line.strip().lower())
        if answer == "skip" or (answer and self._can_confirm):
            answer_prompt(self._stream, self._token, answer)
            self._token = None
        else:
            self._out.hint(_HOW if self._can_confirm else _HOW_TO_SKIP)

    def _drop_typed(self) -> None:
        """What was typed for one step must not answer the next."""
        self._typed = ""
        if sys.platform == "win32":
            import msvcrt

            while msvcrt.kbhit():
                msvcrt.getwch()
        else:
            import termios

            with suppress(termios.error):
                termios.tcflush(sys.stdin, termios.TCIFLUSH)

    def _line(self) -> str | None:
        """A whole typed line, if there is one."""
        if sys.platform == "win32":
            import msvcrt

            while msvcrt.kbhit():
                if (key := msvcrt.getwche()) == "\r":
                    line, self._typed = self._typed, ""
                    return line
                self._typed = self._typed[:-1] if key == "\b" else self._typed + key
            return None
        import os
        import select

        if not select.select([sys.stdin], [], [], 0)[0]:
            return None
        # Ctrl-D, or a terminal that was closed, gives nothing.
        return os.read(sys.stdin.fileno(), 1024).decode(errors="replace") or None
