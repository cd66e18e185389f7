#!/usr/bin/env python3
"""Races `-pc_type hss` against the fastest of PETSc's own solvers, side by side in one run.

Every entrant runs FGMRES(100) to a true relative residual of 1e-8 on one thread for each rank, and its time is set-up
plus solve. hsspc gets the list of pressures and nothing else. scripts/race installs and builds what this needs.
"""

import argparse
import json
import shlex
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

import selection
from chart import chart
from entrant import Driver, Figures
from peers import peers

# The best peer of each system at scale 1 on one rank, as --all-peers found it; for a held-out one, of four or five.
WINNERS = json.loads((selection.HERE / "winners.json").read_text())
# A peer is stopped once it has taken this many times as long as the best so far.
PATIENCE = 2


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    selection.add_arguments(parser)
    parser.add_argument("--adapter", type=Path, required=True, help="the path of libhsspc_petsc.so")
    parser.add_argument("--ranks", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=120, help="the limit for one run")
    parser.add_argument("--all-peers", action="store_true", help="try every peer, not just the one in winners.json")
    parser.add_argument("--second-setup", action="store_true", help="also time a second set-up of hsspc over its first")
    parser.add_argument("--options", default="", help="further PETSc options for hsspc, as --options='-pc_hss_...'")
    parser.add_argument("--chart", type=Path, help="an SVG file to draw the speed-ups in")
    return parser.parse_intermixed_args()


def best_peer(driver: Driver, system: Path, given: argparse.Namespace) -> tuple[str, Figures | None]:
    entrants, winner = peers(system), WINNERS.get(system.name)
    if given.all_peers or winner not in entrants:
        winner, fastest = None, given.seconds
        for name, options in entrants.items():
            figures = driver.run(system, options, min(given.seconds, PATIENCE * fastest))
            if figures and figures.seconds < fastest:
                winner, fastest = name, figures.seconds
    return (winner, driver.run(system, entrants[winner], given.seconds, given.repeat)) if winner else ("none", None)


def cells(figures: Figures | None) -> list[str]:
    return (
        [str(figures.iterations), f"{figures.seconds:.2f}", str(figures.mebibytes)] if figures else ["failed", "", ""]
    )


def print_row(row: list[str]) -> None:
    print(f"| {' | '.join(row)} |", flush=True)


def race(given: argparse.Namespace, driver: Driver) -> int:
    """Prints a table in Markdown, and returns the number of systems on which hsspc failed."""
    systems = selection.folders(given)
    head = ["System", "Best peer", "Steps", "s", "MiB", "hsspc steps", "s", "MiB", "Speed-up"]
    head += ["Second set-up"] * given.second_setup
    print_row(head)
    print_row(["---"] * 2 + ["--:"] * (len(head) - 2))
    speedups, memory, setups, failures = {}, [], [], 0
    for system in systems:
        winner, theirs = best_peer(driver, system, given)
        hss = f"-dll_append {shlex.quote(str(given.adapter.resolve()))} -pc_type hss {given.options}"
        hss += " -declare_fields" * (system / "p.bin").exists()
        ours = driver.run(system, hss, given.seconds, given.repeat)
        failures += ours is None
        row = [system.name, winner, *cells(theirs), *cells(ours), ""]
        if ours and theirs:
            speedups[f"{system.name}, against {winner}"] = theirs.seconds / ours.seconds
            memory.append(ours.mebibytes / theirs.mebibytes)
            row[-1] = f"{theirs.seconds / ours.seconds:.2f}"
        if given.second_setup:
            again = driver.run(system, f"{hss} -second_setup", given.seconds * 3)
            setups += [again.second_setup] if again else []
            row.append(f"{again.second_setup:.2f}" if again else "failed")
        print_row(row)

    print(f"\nhsspc failed on {failures} of {len(systems)} systems.")
    if setups:
        print(f"A second set-up takes {geometric_mean(setups):.2f} of the first, in geometric mean.")
    if speedups:
        mean, least = geometric_mean(speedups.values()), min(speedups.values())
        print(
            f"Geometric means: speed-up {mean:.2f} (least {least:.2f}), memory {geometric_mean(memory):.2f} of the peer's."
        )
        if given.chart:
            ranks = "one rank" if given.ranks == 1 else f"{given.ranks} ranks"
            given.chart.write_text(chart(f"Set-up plus solve on {ranks}: geometric mean {mean:.2f}", speedups))
    return failures


def main() -> int:
    given = arguments()
    with tempfile.TemporaryDirectory() as scratch:
        return 1 if race(given, Driver(Path(scratch), given.ranks)) else 0


if __name__ == "__main__":
    sys.exit(main())
