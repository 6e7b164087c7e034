"""interrupts.py [TRIES [SIGNAL]]: interrupt regdiag at random moments; 300 times SIGINT by default.

Each run must end within two seconds, with 128 plus the signal's number, in silence, and leave no
temporary file and no child. The exit status is 1 if one does not. It needs a POSIX system.
"""

import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from harness import ROOT, regdiag, table

MOST_SECONDS = 2
# A process takes this long to exit, so that a signal may find it with nothing left to stop.
EXIT_SECONDS = 0.05
AS_IT_SHOULD, TOO_EARLY, TOO_LATE = "as it should", "while Python started", "after the end"


def start(words, folder):
    return subprocess.Popen(
        regdiag(*(str(word).format(folder) for word in words)),
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        env=os.environ | {"TMPDIR": folder},
        start_new_session=True,
        # A background job would pass it on as ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def duration(words):
    with tempfile.TemporaryDirectory() as folder:
        began = time.monotonic()
        start(words, folder).communicate()
        return time.monotonic() - began


def attempt(words, delay, number):
    """What happened, and how long after the signal."""
    with tempfile.TemporaryDirectory() as folder, start(words, folder) as process:
        time.sleep(delay)
        if process.poll() is not None:
            return TOO_LATE, 0
        # A terminal signals the whole group, and `kill` one process.
        random.choice([os.killpg, os.kill])(process.pid, number)
        sent = time.monotonic()
        try:
            # Children share the pipe, so this waits for them too.
            said = process.communicate(timeout=MOST_SECONDS)[1].decode()
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            return "FAILED: it hung", MOST_SECONDS
        seconds, code = time.monotonic() - sent, process.returncode
        if left := list(Path(folder).rglob("*regdiag-*")):
            return f"FAILED: it left {left}", seconds
    if code == 0 and seconds < EXIT_SECONDS:
        return TOO_LATE, 0
    if "KeyboardInterrupt" in said and ", in run\n" not in said and code:
        return TOO_EARLY, seconds
    # A shell reports death by the signal as the same number.
    is_quiet = all(line.startswith(("Note:", "Wrote", "Drew")) for line in said.splitlines())
    if code in (128 + number, -number) and is_quiet:
        return AS_IT_SHOULD, seconds
    return f"FAILED: status {code} after {delay:.3f} s of {words[0]}: {said[-300:]}", seconds


def main(tries="300", name="SIGINT"):
    long, sample = table(110_000, 3), ROOT / "sample_data" / "crystal.csv"
    jobs = [
        *[["fit", long]] * 3,
        ["influence", long, "-o", "{}/rows.csv"],
        ["influence", table(3000, 3), "-o", "{}/rows.xlsx"],
        ["check", sample, "--plot-dir", "{}/plots"],
    ]
    lengths = [duration(words) for words in jobs]
    counts, slowest = Counter(), 0
    while counts.total() - counts[TOO_LATE] < int(tries):
        words, length = random.choice(list(zip(jobs, lengths, strict=True)))
        outcome, seconds = attempt(words, random.uniform(0, length), getattr(signal, name))
        counts[outcome] += 1
        slowest = max(slowest, seconds)
    for outcome, count in counts.most_common():
        print(f"{count:5}  {outcome}")
    print(f"The slowest ended {slowest:.2f} s after the signal.")
    return any(outcome.startswith("FAILED") for outcome in counts)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
