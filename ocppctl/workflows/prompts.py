"""Asking the person at a job's client to do something, and hearing whether they did."""

import secrets
from collections.abc import Callable
from typing import Literal, Self

from ocppctl.security.masking import mask_text
from ocppctl.workflows.job import Job
from ocppctl.workflows.result import Step

Answer = Literal["done", "skip"]

# By token. Only the job's own client is told a token.
_OPEN: dict[str, "Prompt"] = {}


class Prompt:
    """Open inside its `with` block. For a client, the job's next line of progress closes it."""

    def __init__(
        self, job: Job, text: str, on_answer: Callable[[], None], *, only_skip: bool = False
    ) -> None:
        self._job, self._text, self.on_answer = job, text, on_answer
        self._token, self._only_skip = secrets.token_hex(8), only_skip
        self.answer: Answer | None = None

    def __enter__(self) -> Self:
        _OPEN[self._token] = self
        step = Step(
            charger=self._job.identity,
            message=mask_text(self._text),
            tone="warn",
            prompt=self._token,
            canConfirm=not self._only_skip,
        )
        self._job.report({"progress": step})
        return self

    def __exit__(self, *error: object) -> None:
        _OPEN.pop(self._token, None)


def give_answer(token: str, answer: Answer) -> None:
    """An answer that comes too late is dropped, so that it cannot count for the next prompt."""
    if prompt := _OPEN.pop(token, None):
        prompt.answer = answer
        prompt.on_answer()
