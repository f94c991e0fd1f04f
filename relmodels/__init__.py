"""Reliability models from five papers, with an audit of their published numbers."""

from relmodels.data import datasets
from relmodels.data.lifetimes import Lifetimes
from relmodels.data.progressive import ProgressiveScheme
from relmodels.data.reading import read_lifetimes
from relmodels.errors import DataError, FitError, FitWarning
from relmodels.inference.comparison import compare, lr_test
from relmodels.inference.fit import Fit
from relmodels.inference.study import run_study

__all__ = [
    "DataError",
    "Fit",
    "FitError",
    "FitWarning",
    "Lifetimes",
    "ProgressiveScheme",
    "compare",
    "datasets",
    "lr_test",
    "read_lifetimes",
    "run_study",
]
