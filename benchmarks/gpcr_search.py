"""Whole-process time of the search for P, as a ratio to a plain fit in the same run."""

import statistics
import subprocess
import sys
import time
from pathlib import Path

DATA = Path(__file__).parent.parent / "sample_data" / "hydroxypregnenolone.csv"
COMMANDS = (["fit"], ["gpcr", "--optimize-P", "--degree", "8"])
ROUNDS = 21


def seconds(arguments):
    with DATA.open() as table:
        start = time.perf_counter()
        command = [sys.executable, "-m", "regdiag", *arguments]
        subprocess.run(command, stdin=table, capture_output=True, check=True)
        return time.perf_counter() - start


def main():
    # The commands take turns, so that a busy moment slows both. The first round warms the caches.
    rounds = [[seconds(arguments) for arguments in COMMANDS] for _ in range(ROUNDS + 1)][1:]
    for arguments, times in zip(COMMANDS, zip(*rounds, strict=True), strict=True):
        print(f"{statistics.median(times):.2f} s  regdiag {' '.join(arguments)}")
    ratio = statistics.median(search / plain for plain, search in rounds)
    print(f"Median ratio of {ROUNDS} rounds: {ratio:.2f} (target: under 1.5)")


if __name__ == "__main__":
    main()
