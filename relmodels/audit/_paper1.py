"""Kim, Yun and Dohi: the six estimates for the oil data."""

from relmodels.audit._estimates import check_estimates
from relmodels.audit._replication import Outcome, Settings
from relmodels.audit._verdicts import Ledger
from relmodels.data.datasets import oil_breakdown
from relmodels.data.lifetimes import Lifetimes
from relmodels.models.mixed.model import MixedPH


def run(ledger: Ledger, settings: Settings) -> Outcome:
    oil = oil_breakdown()
    fit = MixedPH("kv", [30, 34, 38], "field").fit(Lifetimes(oil, time="minutes"))
    published = check_estimates(fit, ledger.printed["Section 3"].to_dict())
    where = f"{'inside' if published.in_region else 'outside'} the 95% likelihood region"
    why = (
        f"The published point is {published.gap:.3f} below the maximum log-likelihood, {where}. "
        "Our guess is that the iteration stopped early on the ridge in lambda and eta."
    )
    for name, estimate in fit.params.items():
        ledger.check("Section 3", name, estimate, if_differs=why)

    copied = oil["minutes"][oil["field"]].isin(oil["minutes"][~oil["field"]])
    findings = [
        f"The published estimates are not the maximum (eta is {fit.params['eta']:.3f}, not "
        f"{ledger.printed['Section 3', 'eta']}), but they are only {published.gap:.2f} below it "
        f"in log-likelihood, {where}.",
        f"As the paper says, {copied.sum()} of its {len(copied)} field times are copies of "
        "laboratory times, so the example is an illustration and its samples are not independent.",
    ]
    return findings, {}
