"""Time our fits against other packages', and against themselves on ten times the rows.

Times are medians of processor time on one thread, with the contestants taking turns.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # before NumPy loads

import resource
import sys
import time
import warnings
from functools import partial
from importlib.metadata import version
from multiprocessing import get_context
from statistics import median

import contests

SAME_LOGLIK = 1e-2
STUDY_REPLICATES = 20_000


def medians(work, seconds=4.0, least=5):
    """Run each function in turn, at least `least` times and for about `seconds` in all."""
    times = {name: [] for name in work}
    begin = time.process_time()
    while min(map(len, times.values())) < least or time.process_time() - begin < seconds:
        for name, function in work.items():
            start = time.process_time()
            function()
            times[name].append(time.process_time() - start)
    return {name: median(values) for name, values in times.items()}


def race(title, target, ours, peers):
    """Print a line for the fastest peer that reaches our log-likelihood, and return its time."""
    reached, right = ours(), {}
    for name, peer in peers.items():
        gap = peer() - reached
        if not gap < SAME_LOGLIK:
            sys.exit(f"{title}: {name} found a log-likelihood higher than ours by {gap:.3g}.")
        if gap > -SAME_LOGLIK:
            right[name] = peer
        else:
            print(f"{title}: {name} stopped {-gap:.3g} short of the maximum, and is left out.")
    if not right:
        sys.exit(f"{title}: no peer reached the maximum.")
    times = medians({"ours": ours} | right)
    fastest = min(right, key=times.get)
    report(title, target, times["ours"], fastest, times[fastest])
    return fastest, times[fastest]


def report(title, target, ours, peer, theirs):
    verdict = "met" if theirs / ours >= target else "MISSED"
    print(
        f"{title:38}{1e3 * ours:9.3g}  {peer:10}{1e3 * theirs:8.1f}{theirs / ours:9.1f}"
        f"{target:8g}  {verdict}",
        flush=True,
    )


def scale(name):
    """Times at 100,000 and 1,000,000 rows, and this process's peak memory in GB."""
    work = {n: partial(contests.ours, name, contests.sample(name, n)) for n in (10**5, 10**6)}
    small, large = medians(work, seconds=0, least=3).values()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return small, large, peak / (1e9 if sys.platform == "darwin" else 1e6)


def main():
    warnings.simplefilter("ignore")  # the peers warn of overflow on their way
    packages = ["numpy", "scipy", "lifelines", "surpyval"]
    print(", ".join(f"{name} {version(name)}" for name in packages))
    print(f"\n{'':38}{'ours, ms':>9}  {'peer':10}{'ms':>8}{'ratio':>9}{'target':>8}")
    for name, sizes, target in [
        ("Weibull regression", [200, 100_000], 3),
        ("Poisson frailty", [200, 100_000], 1.5),
        ("Mixed PH", [1000], 3),
        ("Proportional MRL", [1000], 3),
    ]:
        for rows in sizes:
            race(f"{name}, {rows:,} rows", target, *contests.regression_contest(name, rows))
    fastest = race("Inverse Weibull, 30 failures", 10, *contests.progressive_contest())
    study = medians({"study": partial(contests.study, STUDY_REPLICATES)}, seconds=1)["study"]
    report("The same in a study, per replicate", 1000, study / STUDY_REPLICATES, *fastest)

    print(f"\n{'':22}{'100,000 rows, s':>16}{'1,000,000, s':>14}{'ratio':>7}{'peak, GB':>10}")
    with get_context("spawn").Pool(1, maxtasksperchild=1) as pool:  # a fresh peak for each
        for name in contests.MODELS:
            small, large, peak = pool.apply(scale, [name])
            verdict = "met" if large / small <= 12 and peak < 2 else "MISSED"
            print(f"{name:22}{small:16.3f}{large:14.3f}{large / small:7.1f}{peak:10.2f}  {verdict}")


if __name__ == "__main__":
    main()
