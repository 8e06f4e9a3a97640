"""The time of a run with four jobs over that with one, when each solve first sleeps.

Usage: parallel.py FRFIT SECONDS PIPELINE...   (pipelines with a `command` model)
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import yaml


def timed_run(frfit: str, seconds: str, pipeline: Path, jobs: int) -> tuple[float, int]:
    """The seconds and the solves until the run has converged."""
    solver = yaml.safe_load(pipeline.read_text())["model"]["run"]
    slow = ["sh", "-c", 'sleep "$0"; exec "$@"', seconds, *solver]
    with tempfile.TemporaryDirectory() as out:
        command = [frfit, "run", str(pipeline), "-q", "--out", out, "--jobs", str(jobs)]
        started = time.monotonic()
        subprocess.run([*command, "--set", f"model.run={json.dumps(slow)}"], check=True, stdout=subprocess.DEVNULL)
        elapsed = time.monotonic() - started
        result = json.loads((Path(out) / "result.json").read_text())
    if not result["converged"]:
        sys.exit(f"{pipeline} did not converge with {jobs} jobs")
    return elapsed, result["evaluations"]


for name in sys.argv[3:]:
    (serial, few), (parallel, many) = (timed_run(sys.argv[1], sys.argv[2], Path(name), jobs) for jobs in (1, 4))
    print(f"{name}: {serial:.0f} s ({few} solves), {parallel:.0f} s ({many} solves), ratio {parallel / serial:.2f}")
