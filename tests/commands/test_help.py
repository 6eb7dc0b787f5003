import io

import pytest

from ocppctl.commands import catalogue
from ocppctl.commands import help as help_text
from ocppctl.commands.command import Context
from ocppctl.commands.main import execute
from ocppctl.commands.output import Output
from ocppctl.commands.shell.session import ShellSession
from ocppctl.home import Home


@pytest.fixture
def on_terminal(tmp_path, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")

    def shown(line, *, in_shell=False):
        screen = io.StringIO()
        context = Context(Home(tmp_path), Output(screen, screen, width=80))
        assert (ShellSession(context).run(line) if in_shell else execute(context, line.split())) == 0
        return screen.getvalue()

    return shown


def test_the_first_screen_shows_each_step_of_a_visit(on_terminal):
    lines = on_terminal("--help").splitlines()
    assert len(lines) < 24 and max(map(len, lines)) <= 80
    steps = ["Connect", "Find the fault", "Fix it", "Prove it", "Leave"]
    assert [step for line in lines for step in steps if line.startswith(step)] == steps
    for names in help_text._FIRST_STEPS.values():
        assert all(any(f"  {name}  " in line for line in lines) for name in names)


@pytest.mark.parametrize("in_shell", [False, True])
def test_the_help_leads_to_every_command(on_terminal, in_shell):
    first = on_terminal("help", in_shell=in_shell)
    assert all(topic in first for topic in help_text.TOPICS)
    *topics, everything = (on_terminal(f"help {topic}", in_shell=in_shell) for topic in help_text.TOPICS)
    for command in catalogue.commands():
        listed = f"\n  {command.name}  "
        assert listed in everything
        assert sum(listed in text for text in topics) == 1
