"""Tab in the real bash, zsh and fish. `printf` is then put first, to show what the words became."""

import json
import shutil
import sys

import pytest

from ocppctl.commands.completion.system import answer
from ocppctl.home import Home
from tests.support.waiting import WAIT_TIMEOUT_S

SHELLS = {
    "bash": (["--norc", "--noprofile"], 'eval "$(ocppctl completion bash)"'),
    "zsh": (["-f"], 'autoload -U compinit; compinit -uD; eval "$(ocppctl completion zsh)"'),
    "fish": (["--no-config", "--private"], "ocppctl completion fish | source"),
}
# What is typed before Tab, and the name that it must become.
NAMES = {
    "a": "a$(touch ran) `touch ran`;touch ran",
    "b": "b'c\"d\\e !! {1,2} (touch ran) $HOME",
    "1F:": "1F:F1=x",
    "'my b": "my bay",
    "충": "충전기 1",
}


@pytest.mark.skipif(sys.platform == "win32", reason="pexpect needs a pseudo-terminal")
@pytest.mark.parametrize("name", SHELLS)
def test_tab_inserts_names_as_text(name, site, tmp_path):
    import pexpect

    if not shutil.which(name):
        pytest.skip(f"{name} is not installed")
    with site.client() as client:
        for n, charger in enumerate(NAMES.values()):
            client.call("chargers.add", id=f"CP{n}", fields={"name": charger})
    (tmp_path / "the payload.txt").touch()
    flags, install = SHELLS[name]
    env = site.env | {
        "HOME": str(tmp_path),
        "TERM": "xterm",
        "LC_ALL": "C.UTF-8",
        "fish_features": "no-query-term",
    }
    env = {variable: value for variable, value in env.items() if not variable.startswith("XDG_")}
    child = pexpect.spawn(name, flags, env=env, cwd=tmp_path, encoding="utf-8", timeout=WAIT_TIMEOUT_S)

    def words_after(keys):
        child.send(f"ocppctl {keys}; echo END\x01printf '<%s>' \r")
        child.expect(r"<ocppctl><(.*?)>END")
        return child.match[1].split("><")

    try:
        child.send(f"{install}\r")
        for typed, whole in NAMES.items():
            assert words_after(f"status {typed}\t") == ["status", whole]
        assert words_after("shel\t~/the\t") == ["shell", str(tmp_path / "the payload.txt")]
    finally:
        child.close(force=True)
    assert not (tmp_path / "ran").exists()


def test_answers_follow_home_and_keep_quotes_closed(site, tmp_path):
    with site.client() as client:
        client.call("chargers.add", id="CP1", fields={"name": "it's ‘$(x)"})
        client.call("chargers.add", id="CP2", fields={"name": "~root"})
    assert answer("bash", "ocppctl reset ~", "~", Home(site.home)) == ["values", "\\~root"]
    assert answer("fish", "ocppctl reset ~", "", Home(site.home)) == ["values"]
    absent = Home(tmp_path / "absent")
    assert answer("bash", "ocppctl reset ", "", absent) == ["values"]
    assert not absent.path.exists()
    assert answer("bash", f"ocppctl --home '{site.home}' reset C", "C", absent) == ["values", "CP1", "CP2"]
    assert answer("bash", 'ocppctl reset "i', "i", Home(site.home)) == ["values"]
    assert answer("bash", "ocppctl watch --event=he", "he", absent) == ["values", "heartbeat"]
    _, row = answer("powershell", "ocppctl reset i", "", Home(site.home))
    assert json.loads(row)["text"] == "'it''s ‘‘$(x)'" and row.isascii()
