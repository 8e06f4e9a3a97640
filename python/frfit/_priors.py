"""Priors. Each is the dict that a pipeline has for it, and is checked when it is used."""

from typing import Any


def _prior(name: str, **options: float | None) -> dict[str, Any]:
    return {"type": name} | {key: value for key, value in options.items() if value is not None}


def lognormal(mean: float, *, cov: float | None = None, sd: float | None = None) -> dict[str, Any]:
    """A positive parameter with this `mean`, and either the coefficient of variation `cov` or the deviation `sd`."""
    return _prior("lognormal", mean=mean, cov=cov, sd=sd)


def normal(mean: float, *, sd: float | None = None, cov: float | None = None) -> dict[str, Any]:
    """A normal distribution, with either the standard deviation `sd` or the coefficient of variation `cov`."""
    return _prior("normal", mean=mean, sd=sd, cov=cov)


def truncated_normal(
    mean: float,
    *,
    sd: float | None = None,
    cov: float | None = None,
    lower: float | None = None,
    upper: float | None = None,
) -> dict[str, Any]:
    """The part of such a `normal` distribution that lies between `lower` and `upper`; one may be left out."""
    return _prior("truncated_normal", mean=mean, sd=sd, cov=cov, lower=lower, upper=upper)


def uniform(lower: float, upper: float) -> dict[str, Any]:
    """Every value between the two is as likely."""
    return _prior("uniform", lower=lower, upper=upper)
