"""The wheel holds the whole product, and the engine stays free of the front ends' libraries."""

import ast
import os
import shutil
import subprocess
import sys
import zipfile

from tests.support.reference import ROOT

FOLDERS = {"ocppctl": "ocppctl", "commands": "ocppctl/commands", "tui": "ocppctl/tui"}


def test_the_wheel_has_every_module_and_stylesheet_and_runs_by_itself(tmp_path, idle_site):
    tree = tmp_path / "tree"
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, tree / folder, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tree)
    wanted = {
        f"{installed}/{path.relative_to(tree / folder).as_posix()}"
        for folder, installed in FOLDERS.items()
        for path in (tree / folder).rglob("*")
        if path.is_file()
    }
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, tree],
        check=True,
        capture_output=True,
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info" not in name} == wanted
        wheel.extractall(tmp_path / "site")
    program = "import ocppctl.commands.main as m; print(m.__file__); m.main()"
    env = idle_site.env | {"PYTHONPATH": str(tmp_path / "site")}
    ran = subprocess.run(
        [sys.executable, "-P", "-c", program, "reset", "CP1", "--dry-run"],
        env=env,
        capture_output=True,
        text=True,
        check=True,
    )
    assert ran.stdout.startswith(f"{tmp_path / 'site'}{os.sep}")
    assert '{"type": "Soft"}' in ran.stdout


def imported_by(folder):
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in (ROOT / folder).rglob("*.py")]
    nodes = [node for tree in trees for node in ast.walk(tree)]
    plain = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    return {
        name.partition(".")[0]
        for name in plain | {node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)}
    }


def test_the_engine_imports_no_front_end_and_protocol_code_no_socket():
    assert not imported_by("ocppctl") & {"typer", "rich", "prompt_toolkit", "textual"}
    for folder in ("model", "fleet", "ocpp16", "kcharger"):
        assert not imported_by(f"ocppctl/{folder}") & {"socket", "ssl", "uvloop"}
