"""`python -m tests.benchmarks [NAME...]` prints each figure as a row of a Markdown table."""

import asyncio
import os
import platform
import sys
from importlib import import_module

from ocppctl.server.process import allow_many_sockets, new_loop

NAMES = ("throughput", "startup", "crowd", "growth", "stalls", "tags", "upgrade", "screen", "analyze")


def main(names):
    if not set(names) <= set(NAMES):
        sys.exit(f"The benchmarks are: {', '.join(NAMES)}.")
    # An installed package has its bytecode.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    allow_many_sockets()
    print(
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} "
        f"cores, Python {platform.python_version()}\n"
    )
    print("| Measure | Result | Must | Aim | Verdict | Detail |\n| --- | --- | --- | --- | --- | --- |")
    for name in names:
        with asyncio.Runner(loop_factory=new_loop) as runner:
            figures = runner.run(import_module(f"tests.benchmarks.{name}").measure())
        for figure in figures:
            unit = figure.unit if figure.unit == "x" else f" {figure.unit}"
            amounts = [
                "" if amount is None else f"{float(f'{amount:.3g}'):g}{unit}"
                for amount in (figure.value, figure.must, figure.aim)
            ]
            print("|", " | ".join([figure.what, *amounts, figure.verdict, figure.detail]), "|", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or NAMES)
