"""The entry point, and the one place where errors become exit codes."""

import gc
import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress

from ocppctl import __version__, settings
from ocppctl.build import build_id
from ocppctl.client import Client
from ocppctl.display.text import safe
from ocppctl.errors import INTERRUPTED, Error, InputError, LocalError
from ocppctl.home import Home

from . import catalogue
from .command import Context
from .output import Output
from .streams import prepare_streams

_CHOICE = "[y/N] "
_HELP = ("--help", "-h")


class _SettingsCheckingClient(Client):
    """Says once which of the person's settings the running console overrules."""

    def __init__(self, home: Home, out: Output) -> None:
        super().__init__(home.path)
        self._out, self._has_checked = out, False

    def attach(self) -> bool:
        is_attached = super().attach()
        greeting = self._channel.greeting if self._channel else {}
        if not self._has_checked and greeting.get("build") == build_id():
            self._has_checked = True
            for note in settings.overruled(self._home, greeting["settings"], greeting["startedAt"]):
                self._out.say((note, "warn"))
        return is_attached


def main() -> None:
    # Imports make many objects and little garbage, so looking for it only delays a command.
    gc.set_threshold(50_000)
    prepare_streams()
    out = Output(sys.stdout or io.StringIO(), sys.stderr or io.StringIO())
    try:
        code = _run(out, sys.argv[1:])
        out.flush()
    except KeyboardInterrupt:
        code = INTERRUPTED
    except OSError as error:
        # Whoever read our output has had enough, as `head` does; or there is no room for it.
        code = 0 if isinstance(error, BrokenPipeError) else LocalError.exit_code
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if code:
            out.error(LocalError(f"Cannot write the output: {error.strerror}."))
    gc.freeze()
    sys.exit(code)


def _run(out: Output, words: list[str]) -> int:
    folder = None
    if words and words[0].partition("=")[0] == "--home":
        taken = 1 if "=" in words[0] else 2
        folder, words = "=".join(words[:taken]).partition("=")[2], words[taken:]
        if not folder:
            out.error(InputError("--home needs a folder."))
            return InputError.exit_code
    attended = sys.stdin is not None and sys.stdin.isatty() and out.terminal_errors
    home = Home(folder)
    ask = (lambda question: ask_on_terminal(out, question)) if attended else None
    context = Context(home, out, ask, _SettingsCheckingClient(home, out))
    for note in settings.misspelled_variables():
        out.say((note, "warn"))
    try:
        return execute(context, words or (["shell"] if attended and out.terminal else ["--help"]))
    finally:
        context.client.close()


def ask_on_terminal(out: Output, question: str) -> bool:
    out.flush()
    if len(question) + len(_CHOICE) + len(" yes") < out.width:
        out.stderr.write(f"{safe(question)} ")
    else:
        out.say(question)
    out.stderr.write(_CHOICE)
    out.stderr.flush()
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def execute(context: Context, words: Sequence[str], *, nested: bool = False) -> int:
    """Run one command line and give its exit code. `nested` is for lines from the shell or the TUI."""
    try:
        return _dispatch(context, words, nested)
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        raise
    except (Error, OSError) as failure:
        error = (
            failure
            if isinstance(failure, Error)
            else LocalError(f"{failure.filename or 'Failed'}: {failure.strerror or failure}.")
        )
        with suppress(OSError):
            context.out.error(error)
        return error.exit_code


def _dispatch(context: Context, words: Sequence[str], nested: bool) -> int:
    if words[0] == "--version":
        context.out.line(f"ocppctl {__version__}")
        return 0
    if words[0] == "help":
        words = [*words[1:], "--help"]
    found = catalogue.find(words)
    options = words[: words.index("--")] if "--" in words else words
    if found is not None and not any(word in _HELP for word in options):
        command, rest = found
        if nested and command.standalone:
            raise InputError(
                f"`{command.name}` needs a terminal of its own.",
                f"Run `ocppctl {command.name}` in another terminal.",
            )
        # Only here, so that Ctrl-C during this slow import ends cleanly too.
        from .parsing import parse

        return command.run(context, parse(command, rest, context.out.say)) or 0
    from . import help as help_text

    if found is not None:
        help_text.show_command(context.out, found[0])
    elif words[0] in _HELP:
        help_text.show_overview(context.out)
    elif words[0].lower() in help_text.TOPICS and words[-1] in _HELP:
        help_text.show_topic(context.out, words[0].lower())
    elif (siblings := catalogue.family(words[0])) and set(words[1:]) <= set(_HELP):
        context.out.line(("Usage:", "strong"), f"ocppctl {words[0]} COMMAND [ARGUMENTS]")
        help_text.show_list(context.out, siblings)
        return 0 if words[1:] else InputError.exit_code
    else:
        raise catalogue.unknown(words)
    return 0
