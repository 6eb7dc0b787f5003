"""`shell` and `completion`."""

import os
import sys

from ocppctl.operations.arguments import Arguments, argument, flag
from ocppctl.operations.groups import Group
from ocppctl.operations.params import DOCUMENT, choice

from .command import Command, Context
from .handover import mention_open_items


class ShellArgs(Arguments):
    script = argument(DOCUMENT, "A file with one command on each line. Piped input works too.", optional=True)
    stop_on_error = flag("End a script at the first command that fails.", short="-e")


class CompletionArgs(Arguments):
    shell = argument(choice(("bash", "zsh", "fish", "powershell")), "The shell that you use.")


def _shell(context: Context, args: ShellArgs) -> int:
    if args.script is None and sys.stdin is not None and sys.stdin.isatty():
        from .shell.prompt import run_prompt

        code = run_prompt(context)
    else:
        from .shell.script import run_script

        code = run_script(context, args.script, stop_on_error=args.stop_on_error)
    mention_open_items(context)
    return code


def _completion(context: Context, args: CompletionArgs) -> None:
    from .completion import scripts

    if scripts.LINE_VARIABLE not in os.environ:
        context.out.stdout.write(scripts.SCRIPTS[args.shell])
        return
    from .completion.system import answer

    line, word = os.environ[scripts.LINE_VARIABLE], os.environ.get(scripts.WORD_VARIABLE, "")
    context.out.stdout.writelines(f"{row}\n" for row in answer(args.shell, line, word, context.home))


COMMANDS = (
    Command(
        "shell",
        Group.CONSOLE,
        "Type commands with completion, history and live events, or run a script of them.",
        ("shell",),
        ShellArgs,
        _shell,
        "`use CHARGER` sets a default charger. A script exits with the highest exit code of its commands.",
        standalone=True,
    ),
    Command(
        "completion",
        Group.CONSOLE,
        "Print the Tab completion script for bash, zsh, fish or PowerShell.",
        ("completion bash",),
        CompletionArgs,
        _completion,
        "The first line of the script says how to install it.",
    ),
)
