"""Timing whole processes, and printing tables in Markdown."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

EXAMPLES = Path(__file__).parent.parent / "examples"


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def process(*arguments, runs=3):
    """The fastest of a few runs of `python ARGUMENTS`, with its peak memory."""
    costs = []
    for _ in range(runs):
        started = time.perf_counter()
        with tempfile.TemporaryFile() as errors:
            child = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=errors)
            _, status, usage = os.wait4(child.pid, 0)
            if status:
                errors.seek(0)
                sys.exit(f"{arguments} failed:\n{errors.read().decode()}")
        costs.append(Cost(time.perf_counter() - started, usage.ru_maxrss / 1024))
    return min(costs)


def ddlang(command, text, *options, runs=3):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "spec.dd").write_text(text.replace('load "', f'load "{EXAMPLES}/'))
        return process("-m", "ddlang", command, Path(folder, "spec.dd"), *options, runs=runs)


def fastest(function, runs=3):
    """Seconds inside this process."""
    times = []
    for _ in range(runs):
        started = time.perf_counter()
        function()
        times.append(time.perf_counter() - started)
    return min(times)


def spec(device, terms, recipe="suppress rest"):
    named = "; ".join(f"term{index} = {term}" for index, term in enumerate(terms))
    return f"device {{ {device} }}\nhamiltonian {{ {named} }}\nrecipe main {{ {recipe} }}\n"


def table(header, rows):
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
