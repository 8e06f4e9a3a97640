"""Measurements from arrays and from files."""

import pickle

import numpy as np
import pytest

import frfit
from support import DATA, HZ, TRUTH, exact_map, frfs, update


def with_entry(value):
    values = DATA.values.copy()
    values[1, 0, 7] = value
    return values


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"values": DATA.values[:, 0]},
            r"`values` .* shape \(2, 1, 85\), indexed \[response, reference, line\].*\(2, 85\)",
        ),
        ({"values": np.abs(DATA.values)}, r"`values` .*\(2, 1, 85\).*it is real"),
        ({"values": np.abs(DATA.values) + 0j}, "no phase"),
        ({"values": with_entry(np.nan)}, r"`values` .*\(2, 1, 85\).*values\[1, 0, 7\] is NaN"),
        ({"values": with_entry(np.inf)}, r"values\[1, 0, 7\] is infinite"),
        ({"values": with_entry(0)}, "values.*zero"),
        ({"values": [[[1j]], [[1j, 2j]]]}, "`values`"),
        ({"values": np.ma.masked_invalid(with_entry(np.nan))}, "masked"),
        ({"hz": HZ[::-1]}, "`hz` .*must rise"),
        ({"hz": HZ - 10}, "`hz` .*negative"),
        ({"hz": HZ * 1j}, "`hz` .*complex"),
        ({"responses": "ab"}, "`responses` must be a list"),
        ({"responses": ["a", "a"]}, "`responses` has the label 'a' twice"),
        ({"kind": "stiffness"}, "`kind` must be one of"),
        ({"measured": [1, 0]}, "`measured`"),
        ({"measured": np.zeros((2, 1, 85), bool)}, "values"),
    ],
)
def test_bad_arrays_are_named(change, message):
    good = {"hz": HZ, "values": DATA.values, "responses": ["a", "b"], "references": ["a"], "kind": "accelerance"}
    with pytest.raises(frfit.InputError, match=message):
        frfit.Frfs(**good | change)


def test_gaps_and_0_hz_are_left_out():
    hz = np.r_[0, HZ]
    values = np.concatenate([np.zeros((2, 1, 1)), with_entry(np.nan)], axis=2)
    values[0, 0, :10] = np.nan
    data = frfit.Frfs(hz, values, ["a", "b"], ["a"], "accelerance", measured=~np.isnan(values))
    assert (data.hz == HZ).all() and data.measured.sum() == 160 and "0 Hz" in data.notes[0]
    assert update(data=data).map == pytest.approx(exact_map(), rel=1e-3)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(data)).values, data.values)


def test_a_file_in_any_order_is_put_on_the_axes_that_the_model_gets(tmp_path):
    rows = [(hz, label, DATA.values[at, 0, line]) for at, label in enumerate("ab") for line, hz in enumerate(HZ)]
    lines = [f"{hz},{label},a,{value.real},{value.imag}\n" for hz, label, value in reversed(rows)]
    (tmp_path / "d.csv").write_text("frequency_hz,response,reference,real,imag\n" + "".join(lines))
    data = frfit.read(tmp_path / "d.csv", kind="accelerance", frequencies=[{"from": 10, "to": 45}])
    assert (data.responses, data.hz[0], data.hz[-1]) == (["b", "a"], 10, 45)
    np.testing.assert_array_equal(data.values[::-1], DATA.values[..., 4:75])
    assert update(lambda p, hz: frfs(p, hz)[::-1], data).map == pytest.approx(TRUTH, rel=5e-3)
    ordered = frfit.read(tmp_path / "d.csv", kind="accelerance", responses=["a", "b"])
    np.testing.assert_array_equal(ordered.values, DATA.values)
    assert ordered.responses == ["a", "b"] and update(data=ordered).map == pytest.approx(exact_map(), rel=2e-5)


def test_a_fault_in_a_file_names_its_place(tmp_path):
    (tmp_path / "d.csv").write_text("f Hz,re,im\n1,2,3\n2,x,4\n")
    with pytest.raises(frfit.InputError, match=r"d\.csv:3"):
        frfit.read(tmp_path / "d.csv", kind="accelerance")
    with pytest.raises(frfit.InputError, match="absent.uff"):
        frfit.read("absent.uff")
    with pytest.raises(frfit.InputError, match="frequencies"):
        frfit.read(tmp_path / "d.csv", frequences=[1])
