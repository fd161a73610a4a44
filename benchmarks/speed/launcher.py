"""Runs a command and prints what it used: `launcher.py whole|first-line COMMAND...`.

A child's peak memory starts from its parent's, so the parent has to be this small program.
"""

import json
import os
import subprocess
import sys
import time


def main(until: str, *command: str) -> int:
    began = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.PIPE)
    assert child.stdout is not None
    last_line = child.stdout.readline()
    first_line = time.perf_counter() if until == "first-line" else None
    for line in child.stdout:
        last_line = line
    _, status, used = os.wait4(child.pid, 0)
    seconds = (first_line or time.perf_counter()) - began
    peak_bytes = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(
        json.dumps(
            [seconds, used.ru_utime + used.ru_stime, peak_bytes / 1e6, last_line.decode(errors="replace")]
        )
    )
    return os.waitstatus_to_exitcode(status)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
