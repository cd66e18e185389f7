"""The arguments that choose systems, which the benchmarks share."""

import argparse
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "names",
        nargs="*",
        default=["mild"],
        metavar="NAME",
        help="a system, or the suite mild (default), irregular, hard, loops, variants or held-out",
    )
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the cells along each axis")
    parser.add_argument(
        "--systems", type=Path, default=HERE.parents[1] / "target/race/systems", help="where they are kept"
    )
    parser.add_argument("--repeat", type=int, default=3, help="how many runs to take the fastest of")


def folders(given: argparse.Namespace) -> list[Path]:
    """Generates what is missing. That takes another process, since a child starts from its parent's peak memory."""
    command = [sys.executable, str(HERE / "generate.py"), str(given.systems), *given.names, f"--scale={given.scale}"]
    result = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    if result.returncode:
        sys.exit(result.returncode)
    return [Path(line) for line in result.stdout.splitlines()]
