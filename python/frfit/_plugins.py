"""The base classes of plugins. An instance goes wherever a pipeline has a plugin's name."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Complexes, Reals


@dataclass(frozen=True)
class Observations:
    """The values that are fitted, one after the other. Each array has an entry for each.

    Attributes:
        hz: The frequency.
        responses: The label of the response.
        references: The label of the reference.
    """

    hz: Reals
    responses: NDArray[np.str_]
    references: NDArray[np.str_]


@dataclass(frozen=True)
class Points:
    """Values of the parameters, indexed [point, parameter].

    Attributes:
        x: In the coordinates in which the prior is independent standard normal.
        physical: As the model gets them.
    """

    x: Reals
    physical: Reals


@dataclass(frozen=True)
class Training(Points):
    """The successful solves so far, oldest first.

    Attributes:
        y: What the model gave: complex, indexed [point, observation].
        log_posterior: At each point.
        names: Of the parameters.
        observations: What the columns of `y` are.
        measured: The measurement at each observation.
        rng: The source of random numbers that keeps a run repeatable.
    """

    y: Complexes
    log_posterior: Reals
    names: tuple[str, ...]
    observations: Observations
    measured: Complexes
    rng: np.random.Generator


class Surrogate(ABC):
    """A cheap stand-in for the model. After each solve, frfit fits a new deep copy of the instance."""

    @abstractmethod
    def fit(self, training: Training) -> object:
        """Learns from the solves. What it returns is not used."""

    @abstractmethod
    def predict(self, points: Points) -> ArrayLike:
        """The complex FRFs, indexed [point, observation]. The same point must give the same values."""

    def deviation(self, points: Points) -> ArrayLike:
        """The prediction's relative standard error, in a shape that broadcasts to [point, observation]."""
        return 0.0

    def draw(self, count: int, rng: np.random.Generator) -> Callable[[Points], ArrayLike]:
        """`count` fixed random functions that each could be the model, as one that gives [draw, point, observation].

        By default they are the prediction with independent errors of the size of `deviation`.
        """
        seed = rng.integers(2**63)
        errors: list[Complexes] = []

        def functions(points: Points) -> Complexes:
            mean = np.asarray(self.predict(points))
            if not errors:
                real, imag = np.random.default_rng(seed).normal(size=(2, count, 1, mean.shape[-1]))
                errors.append((real + 1j * imag) / np.sqrt(2))
            return np.asarray(mean * np.exp(np.asarray(self.deviation(points)) * errors[0]))

        return functions

    def initial_points(self, dimension: int) -> int:
        """The size of the initial design for so many parameters, where the pipeline names none."""
        return dimension + 1


class Acquisition(ABC):
    """Says where the next solve is worth most.

    Attributes:
        draws: How many draws of the surrogate a score is based on.
    """

    draws: int = 20

    @abstractmethod
    def score(self, gains: Reals) -> ArrayLike:
        """A score for each candidate; higher is better.

        `gains` is indexed [candidate, draw]: the log-posterior less the best one solved so far. It may be −inf.
        """


@dataclass(frozen=True)
class Search:
    """A cheap function of standard normal coordinates, to be maximised.

    Attributes:
        evaluate: Gives the value at each row of an array [point, coordinate]. It may be −inf, and may have too few
            digits for finite differences.
        climb: Gives the local maximum above a point, from exact values.
        bounds: The lowest and the highest value of each coordinate, indexed [coordinate, end].
        starts: Promising points, best first, indexed [point, coordinate]. There may be none.
        rng: The source of random numbers that keeps a run repeatable.
    """

    evaluate: Callable[[ArrayLike], Reals]
    climb: Callable[[ArrayLike], Reals]
    bounds: Reals
    starts: Reals
    rng: np.random.Generator


class Optimizer(ABC):
    """Finds the global maximum of an acquisition, or of the posterior on a surrogate."""

    @abstractmethod
    def maximize(self, search: Search) -> ArrayLike:
        """The best point within the bounds."""


class ErrorModel(ABC):
    """The distribution of the residuals ln(measured / model): log-amplitude + i·phase, at each observation.

    The log-likelihood is `log_normaliser` less half the sum of the squared sizes of the whitened residuals.
    """

    @abstractmethod
    def whiten(self, residuals: Complexes, observations: Observations) -> ArrayLike:
        """Complex residuals [case, observation], transformed so that both parts are independent standard normal."""

    @abstractmethod
    def log_normaliser(self, observations: Observations) -> float:
        """The log-likelihood of a perfect fit."""

    @abstractmethod
    def sample(self, observations: Observations, rng: np.random.Generator) -> ArrayLike:
        """A random complex residual for each observation, for the report's bands and the checks of the fit."""
