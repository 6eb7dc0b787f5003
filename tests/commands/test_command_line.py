import shlex

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ocppctl.commands import catalogue
from ocppctl.commands.command_line import quote, split_line, with_default
from ocppctl.commands.parsing import split
from ocppctl.errors import InputError

KNOWN = {"CP1", "CP2", "gate", "1FF1D12A4A14", "70012"}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", []),
        ("  # only a comment, isn't it", []),
        ("ocppctl reset CP1  hard # now\r\n", ["reset", "CP1", "hard"]),
        ("x bay#2 '#3' \\#4 ''", ["x", "bay#2", "#3", "#4", ""]),
        ("""x '{"a": "b\\n"}' "{\\"a\\": 1}" """, ["x", '{"a": "b\\n"}', '{"a": 1}']),
        (r"x my\ file lot-\* $HOME `id`", ["x", "my file", "lot-*", "$HOME", "`id`"]),
        (
            r"x C:\fw\new.bin fw\new.bin \\nas\c$\a.bin",
            ["x", r"C:\fw\new.bin", r"fw\new.bin", r"\\nas\c$\a.bin"],
        ),
        (
            r'x "C:\My Logs\" --output=D:\ .\logs\ -y',
            ["x", "C:\\My Logs\\", "--output=D:\\", ".\\logs\\", "-y"],
        ),
    ],
)
def test_a_line_is_split_as_a_shell_would(line, words):
    assert split_line(line) == words


@pytest.mark.parametrize("line", ["reset 'CP1", 'reset "CP1', "tag add Bob's"])
def test_an_open_quote_is_refused(line):
    with pytest.raises(InputError, match="not closed"):
        split_line(line)


@given(st.lists(st.text(" \t'\"\\#$*C:.-é충", max_size=8), max_size=4))
def test_quoted_words_come_back(words):
    assert split_line(" ".join(map(quote, words))) == words
    assert split_line(shlex.join(words)) == words


@pytest.mark.parametrize(
    "line",
    [
        "status _",
        "status _ --json",
        "reset _",
        "Reset _ HARD",
        "reset _ --timeout 5 hard",
        "log _ -fn 5",
        "log _ -n5",
        "change-availability _ inoperative --connector 1",
        "get-configuration _ heartbeatinterval",
        "get-configuration _ VendorKey",
        "change-configuration _ Key 5",
        "change-configuration _ Offset -5",
        "remote-start-transaction _ TAG1",
        "remote-stop-transaction _ 17",
        "call _ Reset {}",
        "call _ ClearCache",
    ],
)
def test_the_default_fills_the_gap(line):
    typed = [word for word in line.split() if word != "_"]
    assert with_default(typed, "CP1", KNOWN) == line.replace("_", "CP1").split()


@pytest.mark.parametrize(
    "line",
    [
        "status CP2",
        "reset CP2",
        "reset CP2 hard",
        "reset --timeout 5 gate",
        "reset newcomer",
        "reset hadr",
        "reset lot-*",
        "reset --timeout",
        "change-availability newcomer",
        "get-configuration CP2",
        "get-configuration cp9",
        "get-configuration newcomer HeartbeatInterval",
        "change-configuration newcomer HeartbeatInterval",
        "change-configuration newcomer Key 5",
        "remote-start-transaction CP2",
        "remote-start-transaction CP9",
        "remote-start-transaction gaet",
        "remote-start-transaction 1f:f1:d1:2a:4a:14",
        "remote-start-transaction newcomer TAG1",
        "remote-stop-transaction newcomer",
        "remote-stop-transaction 70012",
        "remote-stop-transaction 70013",
        "call newcomer ClearCache",
        "charger remove",
        "tag list",
        "nonsense",
    ],
)
def test_a_line_that_may_name_another_charger_stays_as_typed(line):
    assert with_default(line.split(), "CP1", KNOWN) == line.split()


def test_a_known_charger_wins_over_a_value_and_doubt_needs_the_list():
    assert with_default(["reset", "hard"], "CP1", {"hard"}) == ["reset", "hard"]
    assert with_default(["remote-stop-transaction", "17"], "CP1") == ["remote-stop-transaction", "17"]
    assert with_default(["change-configuration", "Key", "5"], "CP1")[1] == "CP1"
    assert with_default(["reset"], None) == ["reset"]


def test_a_default_that_looks_like_an_option_is_still_the_charger():
    typed = split(*catalogue.find(with_default(["reset", "hard", "--timeout", "5"], "--yes")))
    assert (typed["charger"], typed["type"], typed["timeout"], typed["yes"]) == ("--yes", "hard", "5", False)


def test_no_example_that_names_its_charger_is_changed():
    examples = [split_line(line) for command in catalogue.commands() for line in command.examples]
    named = [words for words in examples if KNOWN & set(words)]
    assert len(named) > 20
    assert [with_default(words, "other", KNOWN) for words in named] == named
