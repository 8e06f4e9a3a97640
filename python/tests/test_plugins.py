"""Python classes as parts of the method."""

import numpy as np
import pytest

import frfit
from support import DATA, LINES, NOISE, PRIORS, exact_map, frfs, update


class Exact(frfit.Surrogate):
    """The model itself, so the first fit has the MAP."""

    def fit(self, training):
        self.names, at = training.names, training.observations
        self.hz, self.rows = at.hz, (at.responses == "b").astype(int)
        np.testing.assert_allclose(self.predict(training), training.y)
        np.testing.assert_array_equal(training.measured, DATA.values.ravel())

    def predict(self, points):
        each = (frfs(dict(zip(self.names, point, strict=True)), self.hz) for point in points.physical)
        return [values[self.rows, 0, np.arange(len(self.hz))] for values in each]


class Median(frfit.Acquisition):
    draws = 3

    def score(self, gains):
        assert gains.shape[1] == 3
        return np.median(gains, axis=1)


class BestOfRandom(frfit.Optimizer):
    def maximize(self, search):
        points = np.vstack([search.starts, search.rng.uniform(*search.bounds.T, (50, len(search.bounds)))])
        return search.climb(points[np.argmax(search.evaluate(points))])


class Normal(frfit.ErrorModel):
    deviation = NOISE / np.sqrt(2)

    def whiten(self, residuals, observations):
        return residuals / self.deviation

    def log_normaliser(self, observations):
        return -len(observations.hz) * np.log(2 * np.pi * self.deviation**2)

    def sample(self, observations, rng):
        return rng.normal(0, self.deviation, (len(observations.hz), 2)) @ [1, 1j]


PLUGINS = {"surrogate": Exact, "acquisition": Median, "optimizer": BestOfRandom, "error_model": Normal}
METHODS = {"surrogate": "predict", "acquisition": "score", "optimizer": "maximize", "error_model": "whiten"}


@pytest.mark.parametrize("key", PLUGINS)
def test_each_kind_finds_the_map(key):
    assert update(**{key: PLUGINS[key]()}).map == pytest.approx(exact_map(), rel=5e-5)


def test_an_error_model_gives_the_evidence_of_its_built_in_twin():
    own, built_in = update(error_model=Normal()), update()
    assert own.log_evidence == pytest.approx(built_in.log_evidence, abs=0.2)
    assert own.posterior["k1"].sd == pytest.approx(built_in.posterior["k1"].sd, rel=0.1)


def broken(key, method):
    return type("Broken", (PLUGINS[key],), {METHODS[key]: method})()


@pytest.mark.parametrize("key", PLUGINS)
def test_an_exception_in_a_plugin_comes_with_its_traceback(key):
    with pytest.raises(frfit.MethodError, match=r"(?s)`Broken\.\w+` raised ZeroDivisionError.*test_plugins") as caught:
        update(**{key: broken(key, lambda *_: 1 / 0)})
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


@pytest.mark.parametrize("key", ["acquisition", "optimizer", "error_model"])
def test_a_wrong_shape_is_named(key):
    with pytest.raises(frfit.Error, match=rf"`Broken\.{METHODS[key]}` must be .* shape"):
        update(**{key: broken(key, lambda *_: np.ones((1, 1, 1)))})


def test_a_plugin_must_be_an_instance_of_its_kind():
    with pytest.raises(frfit.InputError, match="acquisition, not surrogate"):
        update(surrogate=Median())
    with pytest.raises(frfit.InputError, match=r"Exact\(\)"):
        update(surrogate=Exact)


class Wrong(frfit.Surrogate):
    """Sure that the best solve is the peak."""

    def fit(self, training):
        best = np.argmax(training.log_posterior)
        self.x, self.y = training.x[best], training.y[best]

    def predict(self, points):
        return self.y * (1 + 50 * ((points.x - self.x) ** 2).sum(axis=1))[:, None]


def test_a_surrogate_that_is_sure_and_wrong_does_not_converge():
    assert not update(surrogate=Wrong(), budget=10).converged


def test_plugins_race_beside_built_in_ones_and_are_found_again(tmp_path):
    calls = []

    def model(p, hz):
        calls.append(p)
        return frfs(p, hz)

    variants = {"default": {}, "=own": {"acquisition": Median(), "optimizer": BestOfRandom()}}
    keys = {"variants": variants, "seeds": [0, 1], "budget": 12, "error_model": LINES, "quiet": True}
    study = frfit.study(model, DATA, PRIORS, out=tmp_path, **keys)
    assert study.reference == pytest.approx(exact_map(), rel=1e-6)
    assert [(row.variant, row.reached) for row in study.summary] == [("default", 2), ("=own", 2)]
    assert set(study.to_pandas("errors").variant) == set(variants) and "=own" in repr(study)
    spent = len(calls)
    assert frfit.study(model, DATA, PRIORS, out=tmp_path, **keys).summary == study.summary
    assert len(calls) == spent
