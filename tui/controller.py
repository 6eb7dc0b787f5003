"""What every view works with, and the steps from a request to a running job: plan, confirm, start, report."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Coroutine, Mapping, Sequence
from functools import cached_property
from typing import Any

from textual.app import App

from ocppctl.client import Client
from ocppctl.core import Json
from ocppctl.display.network import NetworkChanges
from ocppctl.errors import Error, LocalError
from ocppctl.home import Home
from ocppctl.operations.catalogue import OPERATIONS
from ocppctl.security.masking import MASK, mask_text, mentions_secret

from .async_client import AsyncClient, in_thread
from .dialogs.confirm import Confirm
from .dialogs.form import Form
from .dialogs.pager import JobPager
from .jobs import JobRecord, error_lines
from .keystrokes import Keystrokes
from .shell import Shell
from .state import ConnectorRow, SiteState
from .styled_text import Line

_KEPT_JOBS = 100
_READING_S = 2
_STREAMING_S = 1
_UNNOTICED_S = 0.1


class AppController:
    def __init__(self, app: App[int], home: Home, shell: Shell, shows_log: bool) -> None:
        self._app = app
        self.shell = shell
        self.clients = AsyncClient(home)
        self.site = SiteState(is_log=shows_log)
        self._network = NetworkChanges()
        self.jobs: deque[JobRecord] = deque()
        self.jobs_ended = 0
        # The job whose output opens by itself. Any key withdraws that, so nothing pops up under a hand.
        self.awaited: JobRecord | None = None
        self._shown_prompt: Json | None = None
        self.message: Sequence[Line] = ()
        self._message_at = 0.0
        self.keys = Keystrokes()
        self.on_message_changed: Callable[[], None] = lambda: None

    @property
    def running(self) -> list[JobRecord]:
        return [job for job in self.jobs if job.ended is None]

    def tell_network_changes(self) -> None:
        """Until a charger is known, the site's own view shows the addresses and the advice."""
        lines = self._network.lines(self.site.info) if self.site.info else []
        if lines and self.site.rows:
            self.notify(*([line] for line in lines))

    def notify(self, *lines: Line) -> None:
        """It stays until a key is pressed, since its reader may be at the charger."""
        self.message, self._message_at = lines, time.monotonic()
        self.on_message_changed()

    def notice_key(self) -> None:
        self.keys.note()
        self.awaited = None
        if time.monotonic() - self._message_at > _READING_S:
            self.message = ()

    def show_error(self, error: Error) -> None:
        self.notify(*error_lines(error))

    def copy(self, text: str) -> None:
        self._app.copy_to_clipboard(text)
        self.notify([(f"Sent {len(text):,} characters to the terminal's clipboard.", None)])

    async def open_form(self, name: str, row: ConnectorRow, typed: Mapping[str, str] | None = None) -> None:
        def send(request: Json | None) -> None:
            if request is not None:
                self.submit(request)

        given = {"charger": row.charger["id"], **(typed or {})}
        if row.connector.get("id") and not OPERATIONS[name].prefers_whole_charger:
            given["connector"] = str(row.connector["id"])
        self._form.load(OPERATIONS[name], given)
        await self._app.push_screen(self._form, send)

    @cached_property
    def _form(self) -> Form:
        form = Form(self.clients, self.shell)
        self._app.install_screen(form, "form")
        return form

    def submit(self, request: Json, *, quiet: bool = False) -> None:
        """A `quiet` one never opens its output."""
        self._begin(self._operate(request, quiet))

    def run_line(self, line: str, charger: str | None) -> None:
        self._begin(self._run_line(line, charger))

    def show(self, job: JobRecord) -> None:
        self._app.push_screen(JobPager(job, self.shell, self.copy))

    def tick(self) -> None:
        """A command that goes on printing, such as `watch`, is shown while it runs."""
        self._show_prompts()
        job = self.awaited
        if job and job.output and not (job.chargers or job.ended) and time.time() - job.began > _STREAMING_S:
            self._open_awaited(job)

    def _show_prompts(self) -> None:
        """A job that needs its person opens its output, but not while they are typing."""
        for job in self.running:
            is_free = not self._app.screen.is_modal and self.keys.is_idle
            if (prompt := job.prompt) and prompt is not self._shown_prompt and is_free:
                self._shown_prompt = prompt
                self.show(job)

    def _open_awaited(self, job: JobRecord) -> None:
        if self.awaited is job and not self._app.screen.is_modal:
            self.awaited = None
            self.show(job)

    def _begin(self, work: Coroutine[Any, Any, None]) -> None:
        async def explained() -> None:
            try:
                await work
            except Error as error:
                self.show_error(error)

        self._app.run_worker(explained())

    async def _operate(self, request: Json, quiet: bool) -> None:
        yes, notes = request.pop("yes", False), request.pop("notes", [])
        who = self.site.name(request["charger"])
        self.notify([(f"Preparing {request['operation']} for {who}…", "dim")])
        # A glob that matches nothing yet would wait for chargers, and then ask out of the blue.
        soon = request | {"args": request["args"] | {"timeout": 1}}
        planning = asyncio.create_task(self.clients.do(lambda client: client.call("plan", **soon)))
        # The tab need not be painted for an instant between a form and its question.
        with self._app.batch_update():
            await asyncio.wait([planning], timeout=_UNNOTICED_S)
        self._app.screen.check_idle()
        plan = await planning
        self.notify()
        question = plan["question"] or (plan["disruptive"] and f"Send {request['operation']} to {who}?")
        if question and not yes:
            note = OPERATIONS[request["operation"]].summary
            if not await self._app.push_screen_wait(Confirm(question, note, "Send")):
                self.notify([("Nothing was sent.", "warn")])
                return
        job = JobRecord(f"{request['operation']} {who}", plan["chargers"], notes)
        await self._run_job(job, lambda client: job.operate(client, request), quiet)

    async def _run_line(self, line: str, charger: str | None) -> None:
        known = [text for each in self.site.chargers.values() for text in (each["id"], each["name"]) if text]
        words = await in_thread(lambda: self.shell.words(line, charger, known))
        if not words:
            return
        if request := await in_thread(lambda: self.shell.request(words)):
            await self._operate(request, quiet=False)
            return
        job = JobRecord(f"{words[0]} {MASK}" if mentions_secret(line) else mask_text(" ".join(words)), [])
        width, loop = JobPager.width_in(self._app.size.width), asyncio.get_running_loop()

        def ask(question: str) -> bool:
            return asyncio.run_coroutine_threadsafe(self._ask(question), loop).result()

        def run(client: Client) -> int:
            return job.command(
                client, lambda: self.shell.run(words, client, width, job.write_unless_cancelled, ask)
            )

        await self._run_job(job, run, quiet=False)

    async def _ask(self, question: str) -> bool:
        answer: asyncio.Future[bool | None] = asyncio.Future()
        self._app.call_later(self._app.push_screen, Confirm(question, "", "Yes"), answer.set_result)
        return bool(await answer)

    async def _run_job(self, job: JobRecord, work: Callable[[Client], int], quiet: bool) -> None:
        self.jobs.append(job)
        if len(self.jobs) > _KEPT_JOBS:
            self.jobs.remove(next((old for old in self.jobs if old.ended), self.jobs[0]))
        self.awaited = job
        try:
            job.exit_code = await self.clients.do(work)
        except Exception as failure:
            error = failure if isinstance(failure, Error) else LocalError(f"Internal error: {failure!r}")
            job.exit_code = error.exit_code
            for line in error_lines(error):
                job.write(line)
        job.ended = time.time()
        self.jobs_ended += 1
        self.notify(*job.summary())
        if job.has_long_output and not quiet:
            self._open_awaited(job)
