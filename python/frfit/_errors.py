"""The exceptions."""


class Error(Exception):
    """Any error of frfit. Finished solves are kept in the run folder."""


class InputError(Error, ValueError):
    """An argument, a file, or what a model or a plugin returned, cannot be used."""


class SolverError(Error, RuntimeError):
    """No solve succeeded, or none can until the model is mended."""


class MethodError(Error, RuntimeError):
    """The surrogate, or another part of the method, failed."""
