"""A Gaussian process from scikit-learn races the paper's surrogate, on the paper's two masses. Data is synthetic."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF

import frfit


class Gaussian(frfit.Surrogate):
    """Learns 1 / FRF, which has no peaks."""

    def fit(self, training: frfit.Training) -> None:
        inverse = 1 / training.y
        self.process = GaussianProcessRegressor(RBF(8.0, "fixed"), alpha=1e-11, normalize_y=True)
        self.process.fit(training.x, np.hstack([inverse.real, inverse.imag]))

    def predict(self, points: frfit.Points) -> ArrayLike:
        real, imag = np.hsplit(self.process.predict(points.x), 2)
        return np.asarray(1 / (real + 1j * imag))

    def deviation(self, points: frfit.Points) -> ArrayLike:
        mean, sd = (np.hypot(*np.hsplit(each, 2)) for each in self.process.predict(points.x, return_std=True))
        return np.asarray(sd / mean)


def model(p: dict[str, float], hz: NDArray[np.float64]) -> NDArray[np.complex128]:
    omega = 2 * np.pi * hz
    spring, inertia = p["k"] + 1j * omega * p["c"], omega**2 * p["m"]
    return np.array([[-(omega**2) * spring / ((2 * spring - inertia) * (spring - inertia) - spring**2)]])


hz = np.array([10.0, 11, 12, 28, 30, 32])
errors = np.random.default_rng(0).normal(0, 0.07, (len(hz), 2)) @ [1, 1j]
data = frfit.Frfs(hz, model({"k": 2.8e6, "m": 450, "c": 3e3}, hz) * np.exp(errors), ["2"], ["1"], "accelerance")
priors = {name: frfit.lognormal(mean, cov=0.2) for name, mean in {"k": 4e6, "m": 300, "c": 2e3}.items()}

study = frfit.study(
    model,
    data,
    priors,
    variants={"scikit-learn": {"surrogate": Gaussian()}, "paper": {"surrogate": "rpce_sbl"}, "default": {}},
    seeds=[0, 1],
    design={"type": "lhs", "size": 10},
    error_model={"type": "iid", "precision": 100},
    budget=30,
)
print(study)
