"""What a result offers."""

import inspect
import pickle
import shutil

import numpy as np
import pytest

import frfit
from support import REPOSITORY, update


@pytest.fixture(scope="module")
def result():
    return update(error_model="iid")


def test_the_samples_are_those_of_the_posterior(result):
    assert list(result.samples) == ["k1", "k2"] and list(result.error_model_samples) == list(result.error_model)
    for name, samples in result.samples.items():
        assert samples.mean() == pytest.approx(result.posterior[name].mean, rel=1e-6)
    np.testing.assert_allclose(np.corrcoef(list(result.samples.values())), result.correlation, atol=1e-3)
    assert pickle.loads(pickle.dumps(result)).map == result.map


def test_it_shows_itself(result):
    assert f"{result.map['k1']:.6g}" in repr(result) and "converged" in repr(result)
    assert result._repr_html_().startswith("<iframe") and "&lt;svg" in result._repr_html_()


def test_pandas_and_arviz(result):
    assert result.to_pandas().k1.mean() == pytest.approx(result.posterior["k1"].mean)
    assert result.to_pandas("summary").loc["k2", "map"] == result.map["k2"]
    assert len(result.to_pandas("modes")) == 2 and result.to_pandas("history").index[-1] == result.evaluations
    assert float(result.to_arviz().posterior["k1"].mean()) == pytest.approx(result.posterior["k1"].mean)


def test_a_released_result_opens(tmp_path):
    shutil.copytree(REPOSITORY / "tests/fixtures/format1", tmp_path, dirs_exist_ok=True)
    stored = frfit.load(tmp_path)
    assert stored.evaluations > 0 and all(name in repr(stored) for name in stored.map)


def test_everything_public_has_a_docstring():
    for name in frfit.__all__:
        item = getattr(frfit, name)
        members = [each for key, each in vars(item).items() if key[0] != "_"] if inspect.isclass(item) else []
        for each in [item, *(each for each in members if inspect.isfunction(each) or isinstance(each, property))]:
            assert each.__doc__, (name, each)
