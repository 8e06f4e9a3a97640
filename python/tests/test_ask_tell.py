"""The loop in the caller's hands."""

import numpy as np
import pytest

import frfit
from support import DATA, HZ, LINES, PRIORS, frfs, update


def start(folder, **keys):
    return frfit.AskTell(DATA, PRIORS, out=folder, **{"budget": 20, "error_model": LINES, "quiet": True, **keys})


def test_the_loop_gives_what_update_gives(tmp_path):
    run = start(tmp_path)
    for point in run:
        assert not run.finished
        run.tell(point, frfs(point, HZ))
    result = run.result()
    assert run.finished and result.converged and result.report and result.map == update().map


def test_each_step_may_have_a_new_object(tmp_path):
    while point := start(tmp_path).ask():
        assert start(tmp_path).ask() == point
        start(tmp_path).tell(point, frfs(point, HZ))
    assert start(tmp_path).result().map == update().map


def test_several_points_are_told_in_any_order(tmp_path):
    with start(tmp_path) as run:
        with pytest.raises(frfit.SolverError):
            run.result()
        points = [run.ask() for _ in range(3)]
        run.fail(points.pop(), "no licence")
        for point in [*reversed(points), {"k1": 5.5e4, "k2": 2.8e4}]:
            run.tell(point, frfs(point, HZ))
        result = run.result()
    assert (result.evaluations, result.stop, result.report) == (4, "unfinished", None)
    assert [failure.error for failure in result.failures] == ["no licence"]


def test_what_is_refused_is_not_stored(tmp_path):
    run = start(tmp_path)
    point = run.ask()
    values = frfs(point, HZ)
    for wrong, message in [(values[0], r"`values`.*\(2, 1, 85\)"), (values.real, "real"), (values * np.nan, "NaN")]:
        with pytest.raises(frfit.InputError, match=message):
            run.tell(point, wrong)
    for wrong, message in [({"k1": 1.0}, "k2"), (point | {"k3": 1.0}, "k3"), ([1.0, 2.0], "`point`")]:
        with pytest.raises(frfit.InputError, match=message):
            run.tell(wrong, values)
    run.tell(point, values)
    with pytest.raises(frfit.InputError):
        run.tell(point, 2 * values)
    assert run.result().evaluations == 1
