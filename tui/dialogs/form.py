"""The form of any operation, made from its definition. It checks as you type and shows the request."""

import asyncio
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType

from ocppctl.completions import candidates
from ocppctl.core import Json
from ocppctl.errors import Error
from ocppctl.operations.definition import Operation, OperationArgs, TargetArgs

from ..async_client import AsyncClient, begin, in_thread
from ..keys import key
from ..shell import Shell
from ..styled_text import Line, Span, wrap
from ..widgets.backdrop import Backdrop
from ..widgets.panel import Panel
from .dialog import Dialog
from .fields import Field, Fields
from .validation import ValidationResult, parse, preview_lines, validate

_TYPING_PAUSE_S = 0.1


class Form(Dialog[Json]):
    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter", "send", "Send", "Send the request"),
        key("tab,down", "step(1)", "Next field", "The next field"),
        key("shift+tab,up", "step(-1)", "", "The previous field"),
        key("ctrl+n", "suggest(1)", "Suggestion", "Fill in the next suggestion"),
        key("ctrl+p", "suggest(-1)", "", "Fill in the previous suggestion"),
        key("escape,ctrl+c", "close", "Cancel", "Send nothing"),
    ]

    def __init__(self, clients: AsyncClient, shell: Shell) -> None:
        super().__init__("")
        self._clients, self._shell = clients, shell
        self.fields = Fields(self._check, self._moved)
        self._advice = Panel(self._advice_lines, id="advice")
        self._preview = Panel(self._preview_lines, id="preview")
        self._preview.caption("Request")

    def load(self, operation: Operation[Any], given: Mapping[str, str]) -> None:
        """Call it before each showing. One form serves every operation, because building one is slow."""
        self._operation, self.heading = operation, f"{operation.name}: {operation.summary}"
        self.box.caption(self.heading)
        params = [
            TargetArgs.charger,
            *(param for param in operation.arguments.params if param is not OperationArgs.dry_run),
        ]
        self.fields.load([Field(each, given.get(each.name)) for each in params])
        self.validation: ValidationResult | None = None
        self._passed: Json | None = None
        self._suggestions: list[tuple[str, str]] = []
        if self.is_mounted:
            self._start()

    def answer(self, answer: Json | None = None) -> None:
        self.workers.cancel_node(self)
        super().answer(answer)

    def contents(self) -> ComposeResult:
        with Backdrop(id="halves"):
            with Backdrop(id="inputs"):
                yield from (self.fields, self._advice, self.fields.entry)
            yield self._preview

    def on_mount(self) -> None:
        self._start()

    def _start(self) -> None:
        own = list(self.fields.all.values())[1:]
        unfilled = [each for each in own if each.param.required and not each.text]
        given = [each for each in own if each.param.positional and each.given is not None]
        self.fields.enter((unfilled or given[-1:] or own)[0])
        self._preview.redraw()
        self._check()

    def on_input_changed(self) -> None:
        self.fields.read_entry()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "suggest" or bool(self._suggestions)

    def action_step(self, step: int) -> None:
        self.fields.step(step)

    def action_suggest(self, step: int) -> None:
        self.fields.read_entry()
        typed, values = self.fields.current.text, [value for value, _ in self._suggestions]
        if typed in values:
            self.fields.entry.put(values[(values.index(typed) + step) % len(values)])
        else:
            self.fields.entry.put(next((value for value, _ in self._offered()), values[0]))

    def action_send(self) -> None:
        self.fields.read_entry()
        begin(self, self._send, "send")

    def _moved(self) -> None:
        self._suggestions = []
        self._advice.redraw()
        begin(self, self._suggest, "suggest")

    def _typed(self) -> Json:
        return {name: field.typed(self._shell.split) for name, field in self.fields.all.items()}

    def _check(self) -> None:
        async def after_a_pause() -> None:
            await asyncio.sleep(_TYPING_PAUSE_S)
            await self._validate()

        self._advice.redraw()
        begin(self, after_a_pause, "check")

    async def _validate(self) -> ValidationResult:
        typed = self._typed()
        validation = self.validation = await self._clients.do(
            lambda client: validate(client, self._operation, typed)
        )
        self._passed = None if validation.request is None else typed
        for name, field in self.fields.all.items():
            field.is_wrong = name in validation.errors and typed[name] not in (None, [])
        self.fields.redraw()
        self._preview.redraw()
        return validation

    async def _send(self) -> None:
        """Values that have passed are only parsed again, since a time or a file may have changed."""
        typed = self._typed()
        validation = await in_thread(lambda: parse(self._operation, typed)) if typed == self._passed else None
        if validation is None or validation.request is None:
            validation = await self._validate()
        if validation.request is not None:
            self.answer(validation.request)
        elif name := next(filter(None, validation.errors), None):
            self.fields.all[name].is_wrong = True
            self.fields.go_to(self.fields.all[name])

    async def _suggest(self) -> None:
        completes, typed = self.fields.current.param.kind.completes, self._typed()
        if completes is not None and not self.fields.current.options:
            with suppress(Error):
                self._suggestions = await self._clients.do(
                    lambda client: candidates(client, completes, charger=typed["charger"], args=typed)
                )
        self._advice.redraw()
        self.refresh_bindings()

    def _offered(self) -> list[tuple[str, str]]:
        """From the one that is filled in onwards, or else those that hold what was typed."""
        typed, values = self.fields.current.text, [value for value, _ in self._suggestions]
        if typed in values:
            return self._suggestions[values.index(typed) :] + self._suggestions[: values.index(typed)]
        return [each for each in self._suggestions if typed.casefold() in each[0].casefold()]

    def _advice_lines(self, width: int, height: int) -> Iterator[Line]:
        param = self.fields.current.param
        several = " Separate several with spaces." if param.many else ""
        several += " '' is an empty value." if param.kind.completes == "key-value" else ""
        help_lines = list(islice(wrap([[(param.help + several, None)]], width), height - 1))
        yield from help_lines
        offered = self._offered() or [(each, "") for each in param.kind.choices if param.many]
        if height - len(help_lines) > 2:
            yield from ([(f"{value}  ", "accent"), (about, "dim")] for value, about in offered)
            yield from ([], *wrap([[(self._operation.details, "dim")]], width))
        else:
            spans: list[Span] = []
            for value, about in offered[:12]:
                spans += [(value, "accent"), (f" {about}  " if len(offered) < 4 else "  ", "dim")]
            yield spans

    def _preview_lines(self, width: int, height: int) -> list[Line]:
        return [] if self.validation is None else preview_lines(self.validation, self._shell, width, height)
