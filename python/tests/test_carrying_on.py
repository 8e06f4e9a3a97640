"""Ctrl-C, and when stored solves are reused."""

import argparse
import functools
import logging
import re
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.interpolate import CubicSpline

import frfit
from support import HZ, frfs, measured, script, update

WAITS = {
    "in Python": "time.sleep(600)",
    "in a loop": "while True: pass",
    "in a program": "subprocess.run(['sleep', '5'], capture_output=True)",
}


@pytest.mark.parametrize("wait", WAITS.values(), ids=WAITS)
def test_ctrl_c_leaves_a_run_that_is_carried_on(tmp_path, wait):
    text = f"""
calls = []
def model(p, hz):
    calls.append(p)
    if len(calls) == 3:
        print("solving", flush=True)
        {wait}
    return frfs(p, hz)
try:
    update(frfit.Model(model, version=1))
except KeyboardInterrupt:
    print("interrupted")
"""
    process = script(tmp_path, text)
    try:
        assert process.stdout.readline() == "solving\n"
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=60)
    finally:
        process.kill()
    assert (out, process.returncode) == ("interrupted\n", 0), err
    folder, calls = re.search("out='(.*)'", err)[1], []
    result = update(frfit.Model(lambda p, hz: calls.append(p) or frfs(p, hz), version=1), out=folder)
    assert result.map == update().map and result.failures == [] and len(calls) == result.evaluations - 2


def test_another_process_reuses_the_solves(tmp_path):
    text = """
class Deck:
    def __init__(self):
        self.mesh, self.names = np.arange(5.0), {"x", "y", "z"}
deck = Deck()
def model(p, hz):
    print("solve", deck.mesh.size)
    return frfs(p, hz)
update(model, out="run")
"""
    first, second = (script(tmp_path, f"# {n}\n" * n + text).communicate() for n in (1, 2))
    assert "solve" in first[0] and second == ("", "")


def scaled(p, hz, gain):
    return gain * frfs(p, hz)


class Scaled:
    def __init__(self, gain):
        self.gain = np.array([gain])

    def __call__(self, p, hz):
        return scaled(p, hz, self.gain[0])


def from_source(source):
    names = {"frfs": frfs, "__name__": "__main__"}
    exec(source, names)
    return names["model"]


MAKERS = {
    "a constant": lambda gain: from_source(f"def model(p, hz): return {gain} * frfs(p, hz)"),
    "a global": lambda gain: from_source(f"G = {gain}\ndef model(p, hz): return G * frfs(p, hz)"),
    "a helper": lambda gain: from_source(f"def g(): return {gain}\ndef model(p, hz): return g() * frfs(p, hz)"),
    "a default": lambda gain: lambda p, hz, g=gain: g * frfs(p, hz),
    "a closure": lambda gain: lambda p, hz: gain * frfs(p, hz),
    "a partial": lambda gain: functools.partial(scaled, gain=gain),
    "an object": Scaled,
    "a method": lambda gain: Scaled(gain).__call__,
    "a version": lambda gain: frfit.Model(frfs, version=str(gain)),
}


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_a_changed_function_does_not_get_the_stored_solves(tmp_path, make):
    update(make(1.0), out=tmp_path, budget=2)
    assert update(make(1.0), out=tmp_path, budget=3).evaluations == 3
    with pytest.raises(frfit.InputError, match="model"):
        update(make(1.01), out=tmp_path)


VALUES = {
    "sparse": lambda x: sparse.csr_array([[x, 1.0]]),
    "spline": lambda x: CubicSpline([0, 1, 2], [x, 2, 1]),
    "columns": lambda x: pd.DataFrame({str(x): [1]}),
    "arguments": lambda x: argparse.Namespace(x=x),
    "fraction": Fraction,
    "mesh": lambda x: {1: [[0.0, x]]},
    "method": lambda x: np.array([x]).dot,
    "data": lambda x: measured(x * HZ),
    "beside handles": lambda x: [x, threading.Lock(), logging.getLogger("a"), sys.stdout, ThreadPoolExecutor()],
}


@pytest.mark.parametrize("make", VALUES.values(), ids=VALUES)
def test_nor_does_one_that_reads_a_changed_object(tmp_path, make):
    def reading(value):
        return lambda p, hz: (value, frfs(p, hz))[1]

    for _ in range(2):
        update(reading(make(1.0)), out=tmp_path, budget=1)
    with pytest.raises(frfit.InputError, match="`variable value"):
        update(reading(make(2.0)), out=tmp_path)


def test_a_changed_file_does_not_either(tmp_path):
    model = frfit.Model(frfs, files=[tmp_path / "deck"])
    (tmp_path / "deck").write_text("1")
    update(model, out=tmp_path / "run", budget=2)
    (tmp_path / "deck").write_text("2")
    with pytest.raises(frfit.InputError, match="deck"):
        update(model, out=tmp_path / "run")


def test_a_function_may_count_and_cache(tmp_path):
    state = {"calls": 0}

    def model(p, hz):
        state["calls"] += 1
        state[p["k1"]] = time.time()
        return frfs(p, hz)

    update(model, out=tmp_path, budget=2)
    assert update(model, out=tmp_path).evaluations == state["calls"]
