"""The examples in the public docstrings print what they show."""

import doctest
import importlib

import pytest


@pytest.mark.parametrize(
    "name", ["library.functions", "library.analyses", "library.stream", "estimators.report"]
)
def test_the_examples_hold(name):
    failed, attempted = doctest.testmod(importlib.import_module(f"motifstream.{name}"))
    assert attempted > 0 and failed == 0
