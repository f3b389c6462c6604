"""The examples in the docstrings of the public functions."""

import doctest
import subprocess
import sys

import pytest

from codaflow.models import Fit, compare, fit
from tests.support import ENVIRONMENT


@pytest.mark.parametrize("function", [fit, compare, Fit, Fit.plot], ids=lambda function: function.__name__)
def test_the_example_gives_what_it_shows(function):
    [example] = doctest.DocTestFinder(recurse=False).find(function, globs={function.__name__: function})
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed


def test_a_plot_shows_in_a_notebook_and_leaves_the_style_of_other_figures_alone():
    example = doctest.script_from_examples(Fit.plot.__doc__)
    code = f"""import matplotlib
before = dict.copy(matplotlib.rcParams)
{example}
assert figure._repr_png_().startswith(b"\\x89PNG")
assert [key for key, value in before.items() if key != "backend" and matplotlib.rcParams[key] != value] == []
"""
    subprocess.run([sys.executable, "-c", code], env=ENVIRONMENT, check=True)
