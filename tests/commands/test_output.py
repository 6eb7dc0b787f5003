import io

from ocppctl.commands.output import Output
from ocppctl.commands.tables import lay_out
from ocppctl.display.text import detail

WORDS = "connector 1 10.8 kW, 229/229/230 V, offered 16.0 A, register 2273.36 kWh"


def said(*cells, width=None):
    screen = io.StringIO()
    Output(screen, screen, width=width).say(*cells)
    return screen.getvalue().splitlines()


def test_a_terminal_breaks_sentences_between_words():
    lines = said("CP1:", WORDS, width=30)
    assert max(map(len, lines)) <= 30
    assert " ".join(lines).split() == f"CP1: {WORDS}".split()


def test_a_pipe_and_a_command_to_copy_keep_their_one_line():
    assert said(WORDS) == [WORDS]
    command = "To undo: ocppctl config apply CP1 backups/CP1.json"
    assert said(command, width=30) == [command]


def test_details_read_as_words():
    assert detail("reportIntervalS", 60) == ("Report interval", "1m")
    assert detail("noAuthMode", False) == ("No auth mode", "no")
    assert detail("chargerNumbers", [1, 2]) == ("Charger numbers", "1, 2")
    assert detail("iccid", "8982") == ("ICCID", "8982")


def test_a_table_wraps_between_words_before_it_breaks_one():
    texts = ["MeterValuesSampledData", "Voltage,Current.Import,SoC", "needs a reboot to apply"]
    rows = [[(text, None) for text in texts]]
    lines = [" ".join(text for text, _ in line).rstrip() for line in lay_out(["", "", ""], rows, 52)]
    assert [line.split() for line in lines] == [
        ["MeterValuesSampledData", "Voltage,", "needs", "a"],
        ["Current.Import,", "reboot", "to"],
        ["SoC", "apply"],
    ]
    assert max(map(len, lines)) <= 52


def test_a_sentence_wraps_around_the_command_that_it_quotes():
    screen = io.StringIO()
    Output(screen, screen, width=40).say("Two changes are still open. `ocppctl handover CP1` lists them.")
    assert screen.getvalue() == "Two changes are still open.\n  `ocppctl handover CP1` lists them.\n"
