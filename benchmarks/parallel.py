"""The time with four jobs over that with one, when each solve first sleeps.

Usage: parallel.py FRFIT SECONDS PIPELINE...   (pipelines with a `command` model and lognormal priors)
"""

import json
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import yaml

TOLERANCE = 1e-3


def timed_run(frfit: str, seconds: str, file: Path, jobs: int) -> tuple[float, float]:
    """The seconds until the estimate is within TOLERANCE of the last for good, and until the last solve."""
    pipeline = yaml.safe_load(file.read_text())
    slow = ["sh", "-c", 'sleep "$0"; exec "$@"', seconds, *pipeline["model"]["run"]]
    with tempfile.TemporaryDirectory() as out:
        command = [frfit, "run", str(file), "--out", out, f"--jobs={jobs}", f"--set=model.run={json.dumps(slow)}"]
        started = time.monotonic()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as run:
            times = [time.monotonic() - started for line in run.stderr or [] if line.startswith("solve ")]
        result = json.loads((Path(out) / "result.json").read_text())
    if not result["converged"]:
        sys.exit(f"{file} did not converge with {jobs} jobs")

    def standard(point: dict[str, float]) -> list[float]:
        priors = [(point[name] / p["mean"], math.log1p(p["cov"] ** 2)) for name, p in pipeline["parameters"].items()]
        return [(math.log(ratio) + variance / 2) / math.sqrt(variance) for ratio, variance in priors]

    last = standard(result["map"])
    off = [step for step in result["history"] if math.dist(standard(step["map"]), last) > TOLERANCE * math.hypot(*last)]
    return times[off[-1]["evaluations"]], times[-1]


ratios = []
for name in sys.argv[3:]:
    serial, parallel = (timed_run(sys.argv[1], sys.argv[2], Path(name), jobs) for jobs in (1, 4))
    ratios.append((parallel[0] / serial[0], parallel[1] / serial[1]))
    print(f"{name}: {ratios[-1][0]:.2f} to the MAP, {ratios[-1][1]:.2f} to the end", flush=True)
print("median:", *(f"{median(column):.2f}" for column in zip(*ratios, strict=True)))
