"""Installing the product and its dependencies for a Windows Python, from any system."""

import shutil
import subprocess
import sys
import tomllib
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
# These are pure Python, but have no wheel.
_SOURCE_ONLY = ("pyftpdlib",)
_MOST_ROUNDS = 5


class BuildError(Exception):
    """The message is for the person who ran the build."""


def pip(*words: str | Path) -> None:
    command = [sys.executable, "-m", "pip", "--disable-pip-version-check", *words]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise BuildError(f"`pip {words[0]}` failed:\n{done.stderr.strip()}")


def on_windows(requirements: Iterable[str], python: str) -> list[Requirement]:
    """Those that apply there, without their markers, as pip would judge these by the system it runs on."""
    environment = {
        "os_name": "nt",
        "sys_platform": "win32",
        "platform_system": "Windows",
        "platform_machine": "AMD64",
        "platform_python_implementation": "CPython",
        "implementation_name": "cpython",
        "python_version": python,
        "python_full_version": f"{python}.0",
        "extra": "",
    }
    applying = [
        each
        for each in map(Requirement, requirements)
        if not each.marker or each.marker.evaluate(environment)
    ]
    for each in applying:
        each.marker = None
    return applying


def distributions(folder: Path) -> list[metadata.Distribution]:
    return [metadata.PathDistribution(each) for each in sorted(folder.glob("*.dist-info"))]


def unmet(folder: Path, python: str) -> list[Requirement]:
    """What the packages in the folder need on Windows, and the folder lacks."""
    installed = distributions(folder)
    versions = {canonicalize_name(each.name): each.version for each in installed}
    return [
        needed
        for each in installed
        for needed in on_windows(each.requires or (), python)
        if (version := versions.get(canonicalize_name(needed.name))) is None
        or not needed.specifier.contains(version, prereleases=True)
    ]


def install(target: Path, python: str, scratch: Path) -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    wanted = on_windows([*project["project"]["dependencies"], "colorama"], python)
    wheels = scratch / "wheels"
    source_only = [str(each) for each in wanted if each.name in _SOURCE_ONLY]
    tree = _copy_source(project["tool"]["setuptools"]["package-dir"].values(), scratch / "source")
    pip("wheel", "--no-deps", "--wheel-dir", wheels, tree, *source_only)
    for_windows = ["--platform", "win_amd64", "--python-version", python, "--only-binary=:all:"]
    into_target: list[str | Path] = ["install", "--no-compile", "--target", target, *for_windows]
    for _ in range(_MOST_ROUNDS):
        pip(*into_target, "--find-links", wheels, *map(str, wanted))
        if not (missing := unmet(target, python)):
            break
        wanted += missing
        shutil.rmtree(target)
    else:
        raise BuildError(f"pip did not install {', '.join(map(str, missing))}.")
    pip(*into_target, "--no-deps", *wheels.glob("ocppctl-*.whl"))
    # pip's scripts and its records of them hold paths of the computer that ran the build.
    for scripts in ("bin", "Scripts"):
        shutil.rmtree(target / scripts, ignore_errors=True)
    for record in target.glob("*.dist-info/direct_url.json"):
        record.unlink()


def _copy_source(folders: Iterable[str], tree: Path) -> Path:
    """A build in the checkout would take in whatever an earlier one left in build/."""
    for folder in folders:
        shutil.copytree(ROOT / folder, tree / folder, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tree)
    return tree
