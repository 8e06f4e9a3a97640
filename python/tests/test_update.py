"""Whole updates, against SciPy and against the command line."""

import json
import multiprocessing
import shutil
import subprocess
import threading

import numpy as np
import pytest

import frfit
from support import (
    COMMAND,
    DATA,
    HZ,
    LOSS_FACTOR,
    PRIORS,
    REPOSITORY,
    TRUTH,
    command,
    exact_map,
    frfs,
    modes,
    script,
    update,
)


def test_the_map_is_scipys():
    result = update()
    assert result.converged and result.evaluations <= 8
    assert result.map == pytest.approx(exact_map(), rel=2e-5)
    assert result.folder is None


def test_the_default_error_model_holds_the_truth():
    result = frfit.update(frfs, DATA, PRIORS, budget=20, quiet=True)
    assert result.converged and [mode.pairing for mode in result.modes] == ["paired"] * 2
    for name, truth in TRUTH.items():
        assert np.quantile(result.samples[name], 0.05) < truth < np.quantile(result.samples[name], 0.95)


def test_the_command_line_gives_the_same_map(tmp_path):
    shutil.copytree(
        REPOSITORY / "examples", tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("runs", "target")
    )
    command("run", "python_solver/pipeline.yaml", "--out", "command", cwd=tmp_path)

    def model(p, hz):
        spring, inertia = p["k"] + 2j * np.pi * hz * p["c"], (2 * np.pi * hz) ** 2 * p["m"]
        return [[-inertia / p["m"] * spring / ((2 * spring - inertia) * (spring - inertia) - spring**2)]]

    data = frfit.read(tmp_path / "two_dof/three_parameters.csv", kind="accelerance")
    priors = {name: frfit.lognormal(mean, cov=0.2) for name, mean in [("k", 4e6), ("m", 300), ("c", 2e3)]}
    result = frfit.update(model, data, priors, budget=30, error_model={"type": "iid", "precision": 100}, quiet=True)
    stored = frfit.load(tmp_path / "command")
    assert result.map == pytest.approx(stored.map, rel=1e-6) and result.evaluations == stored.evaluations
    again = frfit.run(tmp_path / "python_solver/pipeline.yaml", quiet=True)
    assert again.map == stored.map and again.folder.parts[-2:] == ("runs", "pipeline")


def test_run_takes_new_keys_a_function_and_arrays(tmp_path):
    command("init", ".", cwd=tmp_path)
    assert frfit.run(tmp_path / "pipeline.yaml", budget=2, quiet=True).evaluations == 2
    keys = {"model": frfs, "data": DATA, "parameters": PRIORS, "error_model": "iid"}
    result = frfit.run(tmp_path / "pipeline.yaml", out=tmp_path / "other", quiet=True, **keys)
    assert result.map == pytest.approx(TRUTH, rel=5e-3)


def test_modes_give_the_map_that_frfs_give():
    assert update(frfit.Model(modes, loss_factor=LOSS_FACTOR)).map == pytest.approx(exact_map(), rel=2e-5)


def test_the_damping_of_modes_is_updated_without_the_function():
    seen = []

    def model(p, hz):
        seen.append(sorted(p))
        return modes(p, hz)

    priors = PRIORS | {"eta": frfit.lognormal(0.03, cov=0.4)}
    result = frfit.update(frfit.Model(model, loss_factor="eta"), DATA, priors, budget=20, error_model="iid", quiet=True)
    assert result.map["eta"] == pytest.approx(LOSS_FACTOR, rel=0.03)
    assert seen == [["k1", "k2"]] * result.evaluations


def test_an_exception_is_a_failed_solve_with_its_traceback(tmp_path):
    def model(p, hz):
        if p["k2"] > 3.05e4:
            raise ZeroDivisionError("singular")
        return frfs(p, hz)

    result = update(model, out=tmp_path)
    assert result.map == pytest.approx(exact_map(), rel=1e-4)
    error = frfit.load(tmp_path).failures[0].error
    assert error.startswith("ZeroDivisionError: singular") and "test_update.py" in error and "_workers" not in error


@pytest.mark.parametrize("error", [KeyError("k3"), SystemExit(3)])
def test_a_model_that_always_fails_is_the_cause(error):
    def model(p, hz):
        raise error

    with pytest.raises(frfit.SolverError, match=type(error).__name__) as caught:
        update(model)
    assert caught.value.__cause__ is error


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda values: values[:, 0], r"its shape is \(2, 85\)"),
        (lambda values: values.T, r"its shape is \(85, 1, 2\)"),
        (np.abs, "it is real"),
        (lambda values: None, "it is None"),
    ],
)
def test_a_result_of_the_wrong_form_ends_the_run_at_once(change, cause):
    calls = []

    def model(p, hz):
        calls.append(p)
        return change(frfs(p, hz))

    with pytest.raises(frfit.InputError, match=rf"the result of `model` .* shape \(2, 1, 85\).*{cause}"):
        update(model)
    assert len(calls) == 1


def test_a_nan_is_a_failed_solve():
    with pytest.raises(frfit.SolverError, match="NaN|not finite"):
        update(lambda p, hz: frfs(p, hz) * np.nan)


def test_a_model_may_change_its_arguments():
    def model(p, hz):
        values = frfs(p, hz)
        hz *= 2
        p.clear()
        return values

    assert update(model).map == update().map and (DATA.hz == HZ).all()


def test_jobs_solve_at_once():
    barrier = threading.Barrier(3)

    def model(p, hz):
        barrier.wait(20)
        return frfs(p, hz)

    assert update(model, jobs=3, budget=3).failures == []


def test_other_threads_run_while_frfit_works(tmp_path):
    # Reading a pipe ends only if this process's other thread can write to it meanwhile.
    text = """
import os, threading
os.mkfifo("pipe")
threading.Timer(0.3, lambda: Path("pipe").write_text("f Hz,re,im\\n1,2,3\\n")).start()
sys.exit(frfit._core.command_line(["frfit", "data", "pipe"]))
"""
    process = script(tmp_path, text)
    try:
        assert "1,1,2.0,3.0" in process.communicate(timeout=60)[0]
    finally:
        process.kill()


def test_a_forked_process_is_refused_and_a_spawned_one_works():
    first = update().map
    with multiprocessing.get_context("fork").Pool(1) as pool, pytest.raises(frfit.Error, match="spawn"):
        pool.apply_async(update).get(60)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply_async(update, (frfs, DATA)).get(60).map == first


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"surogate": "best_of"}, "surrogate"),
        ({"surrogate": "rpce_sb"}, "rpce_sbl"),
        ({"surrogate": object()}, "surrogate: expected"),
        ({"surrogate": "python"}, "give the object itself"),
        ({"budget": 0}, "budget"),
        ({"jobs": 0}, "`jobs`"),
        ({"seed": float("nan")}, "seed"),
        ({"data": np.ones(3)}, "`data` must come from"),
    ],
)
def test_a_bad_argument_is_named(keys, message):
    with pytest.raises(frfit.InputError, match=message):
        update(**keys)


def test_a_bad_prior_is_named():
    with pytest.raises(frfit.InputError, match="k2.*mean"):
        frfit.update(frfs, DATA, PRIORS | {"k2": frfit.lognormal(-1, cov=0.1)}, budget=5)


def test_wrong_units_are_told_even_if_the_result_is_never_printed(capfd):
    result = update(lambda p, hz: 1000 * frfs(p, hz), quiet=False, budget=8)
    assert not result.converged and "scale" in [warning.code for warning in result.warnings]
    text = capfd.readouterr().err
    assert "3/8 solves" in text and all(warning.message in text for warning in result.warnings)


def test_the_command_has_its_exit_status_and_reads_a_python_run(tmp_path):
    assert subprocess.run([COMMAND, "check", "absent.yaml"], capture_output=True).returncode == 2
    result = update(out=tmp_path)
    (tmp_path / "report.html").unlink()
    command("report", ".", cwd=tmp_path)
    assert (tmp_path / "report.html").read_text(encoding="utf-8") == result.report
    assert json.loads((tmp_path / "result.json").read_text())["map"] == result.map
