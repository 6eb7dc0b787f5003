"""`make windows`: a zip that runs on Windows with nothing installed."""

import argparse
import io
import re
import shutil
import struct
import subprocess
import sys
import tempfile
import zipfile
from importlib import metadata, resources
from pathlib import Path
from typing import NamedTuple

from ocppctl import __version__
from tests.windows import packages
from tests.windows.packages import ROOT, BuildError

NAME = f"ocppctl-{__version__}-windows-x64"
_OLDEST_MINOR = 11
_AMD64 = 0x8664
_WANTED = (
    'Get the "Windows embeddable package (64-bit)" of Python 3.11 or later from python.org, and run\n'
    "  make windows EMBED=path/to/python-3.x.y-embed-amd64.zip"
)
_LICENCE_FILE = re.compile(r"licen[cs]e|copying|notice|authors", re.IGNORECASE)


class Embeddable(NamedTuple):
    path: Path
    minor: int
    # How its bytecode files begin.
    magic: bytes

    @property
    def version(self) -> str:
        return f"3.{self.minor}"


def read_embeddable(given: str) -> Embeddable:
    if not given:
        raise BuildError(f"The build needs a Python for Windows. {_WANTED}")
    path = Path(given).expanduser()
    try:
        with zipfile.ZipFile(path) as archive:
            (minor,) = re.findall(r"^python3(\d+)\._pth$", "\n".join(archive.namelist()), re.MULTILINE)
            program = archive.read("python.exe")
            (machine,) = struct.unpack_from("<H", program, struct.unpack_from("<I", program, 0x3C)[0] + 4)
            with zipfile.ZipFile(io.BytesIO(archive.read(f"python3{minor}.zip"))) as library:
                magic = library.read("os.pyc")[:4]
    except OSError as error:
        raise BuildError(f"Cannot read {path}: {error.strerror}.") from error
    except (zipfile.BadZipFile, ValueError, KeyError, struct.error):
        raise BuildError(f"{path} is not an embeddable package of Python. {_WANTED}") from None
    if machine != _AMD64:
        raise BuildError(f"{path} is for 32-bit or ARM Windows. {_WANTED}")
    if int(minor) < _OLDEST_MINOR:
        raise BuildError(f"{path} holds Python 3.{minor}, which is too old. {_WANTED}")
    return Embeddable(path, int(minor), magic)


def build(python: Embeddable, output: Path) -> Path:
    with tempfile.TemporaryDirectory(prefix="ocppctl-windows-") as scratch:
        folder = Path(scratch, NAME)
        library = folder / "lib"
        shutil.unpack_archive(python.path, folder / "python", "zip")
        # With this file, Python ignores the registry, PYTHONPATH and any other Python on the laptop.
        _write_text(folder / f"python/python3{python.minor}._pth", f"python3{python.minor}.zip\n.\n..\\lib\n")
        print(f"Installing the packages for Python {python.version} on Windows.", flush=True)
        packages.install(library, python.version, Path(scratch))
        _compile(library, python)
        (folder / "ocppctl.exe").write_bytes(_launcher())
        for name in ("ocppctl-monitor.cmd", "README.txt"):
            _write_text(folder / name, Path(__file__).with_name(name).read_text(encoding="utf-8"))
        _collect_licences(folder)
        print("Packing the zip.", flush=True)
        packed = shutil.make_archive(str(folder), "zip", scratch, NAME)
        output.mkdir(parents=True, exist_ok=True)
        return Path(shutil.move(packed, output / f"{NAME}.zip"))


def _write_text(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8", newline="\r\n")


def _launcher() -> bytes:
    """distlib's launcher, which pip uses too, runs the zip at its own end with the Python named before it."""
    script = io.BytesIO()
    with zipfile.ZipFile(script, "w") as archive:
        archive.writestr("__main__.py", "from ocppctl.commands.main import main\n\nmain()\n")
    program = resources.files("distlib").joinpath("t64.exe").read_bytes()
    return program + b"#!<launcher_dir>\\python\\python.exe\r\n" + script.getvalue()


def _compile(library: Path, python: Embeddable) -> None:
    """On a read-only stick, Python would compile at every start. Unpacking changes the times of files, so
    the bytecode is tied to the hash of its source.
    """
    print_magic = "import importlib.util as u; print(u.MAGIC_NUMBER.hex())"
    for program in filter(None, (sys.executable, shutil.which(f"python{python.version}"))):
        magic = subprocess.run([program, "-c", print_magic], capture_output=True, text=True).stdout.strip()
        if magic == python.magic.hex():
            options = ["-q", "-j0", "--invalidation-mode", "checked-hash", "-s", str(library.parent)]
            if subprocess.run([program, "-I", "-m", "compileall", *options, library]).returncode:
                raise BuildError("A package could not be compiled.")
            return
    print(
        f"The zip gets no bytecode, because python{python.version} is not on the PATH. "
        "It works, but starts slowly from a read-only folder."
    )


def _collect_licences(folder: Path) -> None:
    licences = folder / "licenses"
    (licences / "Python").mkdir(parents=True)
    shutil.copy(folder / "python/LICENSE.txt", licences / "Python")
    for package in (*packages.distributions(folder / "lib"), metadata.distribution("distlib")):
        if package.name == "ocppctl":
            continue
        own = licences / f"{package.name}-{package.version}"
        own.mkdir()
        for file in package.files or ():
            top, *rest = file.parts
            if top.endswith(".dist-info") and _LICENCE_FILE.search("/".join(rest)):
                (own / "-".join(rest).removeprefix("licenses-")).write_bytes(file.read_binary())
        if not any(own.iterdir()):
            # The package has no licence file. Its description names the licence and the authors.
            _write_text(own / "METADATA.txt", package.read_text("METADATA") or "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("embed", nargs="?", default="", help="python.org's embeddable package, as a zip")
    parser.add_argument("--output", type=Path, default=ROOT / "dist", help="the folder for the result")
    args = parser.parse_args()
    try:
        made = build(read_embeddable(args.embed), args.output)
    except BuildError as error:
        sys.exit(str(error))
    print(f"Made {made} ({made.stat().st_size / 1e6:.0f} MB).")


if __name__ == "__main__":
    main()
