"""frfit's own time per step and its memory, on synthetic chains of masses that solve in no time.

Usage: speed.py FRFIT [CASE...]
"""

import json
import os
import random
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import Any

Pipeline = dict[str, Any]
EXAMPLES = Path(__file__).resolve().parent.parent / "examples"


def lognormal(mean: float, cov: float) -> dict[str, Any]:
    return {"type": "lognormal", "mean": mean, "cov": cov}


def chain(masses: list[Any], loss: str | float) -> dict[str, Any]:
    names = [f"n{i}" for i in range(len(masses))]
    springs = [{"between": ends, "stiffness": f"k{i}"} for i, ends in enumerate(pairwise(["ground", *names]))]
    return {"type": "lumped", "masses": dict(zip(names, masses, strict=True)), "springs": springs, "loss_factor": loss}


def frame(lines: int) -> Pipeline:
    """Three storeys, seven parameters, nine FRFs."""
    parameters = {f"k{i}": lognormal(52.5e3, 0.25) for i in range(3)} | {f"m{i}": lognormal(5.2, 0.1) for i in range(3)}
    floors = ["n0", "n1", "n2"]
    band = {"from": 1.0, "to": 40.0, "step": 39.0 / (lines - 1)}
    return {
        "parameters": parameters | {"loss": lognormal(0.01, 0.5)},
        "data": {"responses": floors, "references": floors, "frequencies": [band]},
        "model": chain(["m0", "m1", "m2"], "loss"),
        "budget": 120,
    }


def thirty() -> Pipeline:
    """Thirty springs, ten sensors, 200 lines."""
    band = {"from": 0.16, "to": 32.0, "step": 0.16}
    return {
        "parameters": {f"k{i}": lognormal(1e6, 0.1) for i in range(30)},
        "data": {"responses": [f"n{i}" for i in range(2, 30, 3)], "references": ["n29"], "frequencies": [band]},
        "model": chain([100.0] * 30, 0.04),
        "budget": 200,
    }


def synthetic(frfit: str, pipeline: Pipeline, folder: Path) -> Path:
    """Writes the pipeline, with noisy data from a point near the prior's centre."""
    pipeline["data"] |= {"file": "synthetic.csv", "kind": "accelerance"}
    file = folder / "pipeline.yaml"
    file.write_text(json.dumps(pipeline | {"error_model": {"type": "iid", "precision": 50}}))
    draw = random.Random(0).lognormvariate
    truth = ",".join(f"{name}={p['mean'] * draw(0, p['cov'])}" for name, p in pipeline["parameters"].items())
    data = str(folder / "synthetic.csv")
    subprocess.run([frfit, "simulate", str(file), "--at", truth, "--noise", "--out", data], check=True)
    return file


def measure(frfit: str, arguments: list[str], out: Path) -> str:
    """Steps are timed by the line that frfit prints after each solve."""
    command = [frfit, "run", *arguments, "--out", str(out)]
    times = [time.monotonic()]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as run:
        times += [time.monotonic() for line in run.stderr or [] if line.startswith("solve ")]
        memory = os.wait4(run.pid, 0)[2].ru_maxrss / 1024
    end, steps = time.monotonic(), [after - before for before, after in pairwise(times)]
    result = json.loads((out / "result.json").read_text())
    fitted = steps[len(result["map"]) :]
    return (
        f"{result['evaluations']} solves ({result['stop']}), step median {median(fitted):.3f} s, longest "
        f"{max(fitted):.3f} s, closing {end - times[-1]:.2f} s, all {end - times[0]:.1f} s, {memory:.0f} MB"
    )


def main(frfit: str, wanted: list[str]) -> None:
    paper = str(EXAMPLES / "two_dof" / "paper.yaml")
    defaults = [f"--set={key}=null" for key in ("design", "surrogate", "acquisition", "optimizer", "stop")]
    cases: dict[str, list[str] | Pipeline] = {
        "paper": [paper],
        "warm_start": [paper, "--set=surrogate.warm_start=true"],
        "two_masses": [paper, *defaults],
        "frame_900": frame(100),
        "frame_8937": frame(993),
        "thirty": thirty(),
        "thirty_200_solves": thirty() | {"stop": "budget"},
    }
    for name in wanted or cases:
        with tempfile.TemporaryDirectory() as folder:
            case = cases[name]
            arguments = case if isinstance(case, list) else [str(synthetic(frfit, case, Path(folder)))]
            print(f"{name}: {measure(frfit, arguments, Path(folder) / 'run')}", flush=True)


main(sys.argv[1], sys.argv[2:])
