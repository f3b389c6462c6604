"""Decorators that add a user's own model terms, processing steps and analyses: see ``docs/plugins.md``.

Each returns the function unchanged, so it can still be called and tested by itself.
"""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from codaflow.core import plugins
from codaflow.core.errors import InputError

__all__ = ["analysis", "step", "term"]

Function = TypeVar("Function", bound=Callable[..., Any])


def term(function: Any = None, /, **parameters: float | tuple[float, float]) -> Any:
    """Add a type of model term, which has the function's name.

    The function's first argument is the forcing: a pandas Series without gaps, against the start of each
    step. It returns the term's shape, as its mean over each step. The shape's amplitude is fitted, as the
    parameter ``sensitivity``.

    ``parameters`` gives each further argument a (low, high) range to search, or a fixed value.

    >>> import numpy as np, pandas as pd
    >>> from codaflow import plugin
    >>> from codaflow.models import fit
    >>> @plugin.term(memory=(1, 100))
    ... def frost(forcing, memory):
    ...     state = forcing.clip(upper=0).ewm(halflife=memory).mean()  # at the end of each step
    ...     return state.rolling(2, min_periods=1).mean()
    >>> air = pd.Series(10 * np.cos(np.arange(730) / 58), pd.date_range("2020-01-01", periods=730))
    >>> synthetic = -0.001 * frost(air, 20) + np.random.default_rng(0).normal(0, 1e-5, 730)
    >>> result = fit(synthetic, {"ice": {"type": "frost", "forcing": "air"}}, series={"air": air})
    >>> round(result.parameters["ice.memory"]["value"])
    20
    """
    return _decorate("term", function, parameters)


def step(function: Any = None, /) -> Any:
    """Add a processing step, which has the function's name.

    The function's first argument is one window of one channel, as an array of shape (sample,). It returns
    an array of the same shape. An argument named ``sampling_rate`` gets that rate in Hz. Any other
    argument is a setting of the step.
    """
    return _decorate("step", function, {})


def analysis(function: Any = None, /) -> Any:
    """Add a type of analysis, which has the function's name.

    Each argument without a default is a series that the study names, and comes as a pandas Series against
    time. dv/v is a fraction. Each argument with a default is a setting. The function returns a table, or a
    table and a matplotlib figure.
    """
    return _decorate("analysis", function, {})


def _decorate(kind: str, function: Any, ranges: Mapping[str, Any]) -> Any:
    """A decorator may be written with or without brackets."""

    def add(function: Function) -> Function:
        written = inspect.unwrap(function)
        if not inspect.isfunction(written) or not function.__name__.isidentifier():
            raise InputError(f"@plugin.{kind} must stand above a function that is written with 'def'.")
        code = written.__code__
        name = function.__name__
        definition = plugins.Definition(kind, name, code.co_filename, code.co_firstlineno, function, ranges)
        # A study checks its plugins once, so that a correlation job need not import the study's models.
        if not plugins.is_loading():
            from codaflow.study.plugins import check_definition

            check_definition(definition)
        setattr(function, plugins.MARK, definition)
        plugins.register(definition)
        return function

    return add if function is None else add(function)
