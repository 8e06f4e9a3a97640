"""What the Python package costs: time added to each solve, and the wait after Ctrl-C. All data is synthetic."""

import os
import signal
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

import frfit

PRIORS = {name: frfit.lognormal(mean, cov=0.2) for name, mean in {"k": 4e6, "m": 300, "c": 2e3}.items()}
SOLVES, ROUNDS = 300, 5


def two_masses(p: dict[str, float], hz: NDArray[np.float64]) -> NDArray[np.complex128]:
    omega = 2 * np.pi * hz
    spring, inertia = p["k"] + 1j * omega * p["c"], omega**2 * p["m"]
    return np.array([[-(omega**2) * spring / ((2 * spring - inertia) * (spring - inertia) - spring**2)]])


def measured(lines: int) -> frfit.Frfs:
    hz = np.linspace(5, 35, lines)
    errors = np.random.default_rng(0).normal(0, 0.05, (lines, 2)) @ [1, 1j]
    values = two_masses({"k": 3.5e6, "m": 330, "c": 2.4e3}, hz) * np.exp(errors)
    return frfit.Frfs(hz, values, ["2"], ["1"], "accelerance")


def time_per_solve(model: Callable[..., Any] | str, data: frfit.Frfs) -> float:
    """Of a run that only solves a design."""
    keys: dict[str, Any] = {"design": {"type": "lhs", "size": SOLVES}, "surrogate": "none"}
    keys["error_model"] = {"type": "iid", "precision": 200}
    start = time.perf_counter()
    result = frfit.update(model, data, PRIORS, budget=SOLVES, quiet=True, **keys)
    return (time.perf_counter() - start) / result.evaluations


def wait_after_ctrl_c(data: frfit.Frfs, delay: float) -> float:
    """NaN if the run ends first."""
    timer = threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT))
    start = time.perf_counter()
    timer.start()
    try:
        frfit.update(two_masses, data, PRIORS, budget=30, error_model="iid", quiet=True)
        timer.cancel()
    except KeyboardInterrupt:
        return time.perf_counter() - start - delay
    return float("nan")


for lines in (100, 5000):
    data = measured(lines)
    rounds = [[time_per_solve(model, data) for model in (two_masses, "two_dof")] for _ in range(ROUNDS)]
    python, built_in = 1e3 * np.min(rounds, axis=0)
    print(f"{lines} lines: {python:.2f} ms a solve with a Python function, {built_in:.2f} ms with the built-in model")
waits = [wait_after_ctrl_c(measured(100_000), delay) for delay in np.geomspace(0.05, 3, 10)]
print("seconds from Ctrl-C to KeyboardInterrupt, on 100,000 lines:", " ".join(f"{wait:.2f}" for wait in waits))
