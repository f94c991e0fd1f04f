"""A fit as a person reads it."""

from __future__ import annotations

import html
import textwrap
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from relmodels.inference.fit import Fit

_METHODS = {
    "wald": "Wald intervals, formed on a scale that keeps them in range",
    "profile": "profile-likelihood intervals",
    "bootstrap": "percentile bootstrap intervals",
}


def _number(value: float) -> str:
    """Four digits, or more where four would make a probability look certain."""
    return f"{value:.8g}" if 0.9999 < value < 1 - 1e-8 else f"{value:.4g}"


class Summary:
    """The report that ``fit.summary()`` returns. It prints as text, and as HTML in a notebook.

    Attributes
    ----------
    table : DataFrame
        ``estimate``, ``se``, ``lower`` and ``upper`` for each parameter.

    Examples
    --------
    >>> print(rm.Weibull().fit(rm.Lifetimes(time=[2, 3, 5, 7, 8, 11])).summary())
    Weibull()
    6 units, 6 failures. Log-likelihood -14.8901, AIC 33.78, BIC 33.36.
        estimate      se  lower  upper
    xi     6.798   1.393  4.549  10.16
    tau      2.1  0.6923  1.101  4.007
    95% Wald intervals, formed on a scale that keeps them in range.
    """

    def __init__(self, fit: Fit, level: float, method: str) -> None:
        errors = pd.Series(np.sqrt(np.diag(fit.cov())), fit.params.index, name="se")
        self.table = pd.concat([fit.params, errors, fit.conf_int(level, method)], axis=1)
        self._cells = self.table.map(_number)
        self._cells.loc[fit._fixed, ["se", "lower", "upper"]] = ["fixed", "", ""]
        self._cells.loc[fit._undetermined, "se"] = "none"
        if method == "wald":
            self._cells.loc[fit._undetermined, ["lower", "upper"]] = ""
        if fit._maxima.flat.any():  # a point on a ridge is arbitrary, so don't present it
            arbitrary = [name for name in fit._undetermined if fit.params[name] not in (0, 1)]
            self._cells.loc[arbitrary, "estimate"] = "see below"
        self._above = [
            repr(fit.model),
            f"{fit.data.n_units} units, {fit.data.n_failures} failures. "
            f"Log-likelihood {fit.loglik:.4f}, AIC {fit.aic:.2f}, BIC {fit.bic:.2f}.",
        ]
        caveat = (
            fit.boundary and f"{fit.boundary} Any standard errors shown take the boundary as known."
        )
        notes = [f"{100 * level:g}% {_METHODS[method]}.", caveat, fit._family.remark]
        self._below = [note for note in notes if note]

    def __repr__(self) -> str:
        below = [textwrap.fill(note, 88) for note in self._below]
        return "\n".join([*self._above, self._cells.to_string(), *below])

    def _repr_html_(self) -> str:
        model, counts = map(html.escape, self._above)
        below = html.escape(" ".join(self._below))
        table = self._cells.to_html(border=0)
        return (  # the classes keep MathJax away from dollar signs in names
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<p><code>{model}</code><br>{counts}</p>{table}<p>{below}</p></div>"
        )
