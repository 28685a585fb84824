"""Times survgen beside its peers, in one run.

    python -m tests.benchmarks.speed [names ...]

Each line gives both times, their ratio, the target, and the log-likelihoods reached.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from lifelines import CoxPHFitter, WeibullAFTFitter
from lifelines.exceptions import ConvergenceError
from lifelines.utils import find_best_parametric_model
from scipy import stats

import survgen as sg
from tests.benchmarks import peers, registry_speed

FORMULA = " + ".join(f"x{i}" for i in range(10))
SURVREG = """
d <- read.csv(commandArgs(TRUE)[1]); library(survival)
seconds <- replicate(3, system.time(fit <<- survreg(Surv(T, E) ~ ., d))[["elapsed"]])
cat(min(seconds), sprintf("%.3f", fit$loglik[2]))
"""


def timed(work, repeats=1):
    """The shortest time, and the last result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def report(work, ours, peer, target, detail=""):
    verdict = "" if target is None else f"{target:.3g}: {'met' if peer / ours >= target else 'MISSED'}"
    print(
        f"| {work} | {ours:.3f} s | {peer:.3f} s | {peer / ours:.3g} | {verdict} | {detail} |",
        flush=True,
    )


def one_start(peer, times, start):
    """The peer's estimates, or None if it fails."""
    try:
        return peer().fit(times, initial_point=start).params_
    except ConvergenceError:
        return None


def exact_value(family, estimates, times):
    """The printed formulas lose digits in the tails, so a peer's own log-likelihood can be too high."""
    if estimates is None:
        return np.nan
    params = {name[:-1]: value for name, value in estimates.items()}
    return sg.family(family)(**dict.fromkeys(sg.family(family).parameters, 1.0) | params).logpdf(times).sum()


def small_samples():
    rng = np.random.default_rng(0)
    return [
        sg.datasets.load_kevlar()["time"].to_numpy(),
        rng.gamma(2.5, 4, 100),
        rng.lognormal(2, 0.9, 100),
        rng.weibull(3, 100),
    ]


def small_fits():
    pairs = []
    for name, peer in peers.OVER_WEIBULL.items():
        first, _ = timed(lambda name=name: sg.GeneratorFitter(name).fit(small_samples()[0]))
        rows = []
        for times in small_samples():
            start = np.r_[np.ones(len(peer._fitted_parameter_names) - 1), times.mean()]
            ours, fit = timed(lambda name=name, times=times: sg.GeneratorFitter(name).fit(times), 3)
            theirs, value = timed(lambda peer=peer, times=times, start=start: one_start(peer, times, start))
            rows.append((ours, theirs, fit.log_likelihood_ - exact_value(name, value, times)))
        ours, theirs, gains = np.transpose(rows)
        gained = ", ".join("peer failed" if np.isnan(gain) else f"{gain:+.2f}" for gain in gains)
        report(
            f"{name}, n = 100",
            np.median(ours),
            np.median(theirs),
            25,
            f"log L gained: {gained}; first call {first:.2f} s",
        )
        pairs += rows
    ours, theirs, _ = np.transpose(pairs)
    report(
        "All five, median",
        np.median(ours),
        np.median(theirs),
        25,
        f"median of the ratios {np.median(theirs / ours):.1f}",
    )


def own_generators():
    times = small_samples()[0]
    formulas = {  # one for each way in which a formula is compiled
        "Kw": lambda G, a, b: 1 - (1 - G**a) ** b,
        "ET": lambda G, alpha: G * np.exp(-alpha * (1 - G)),
        "Transmuted": lambda G, lam: (1 + lam) * G - lam * G**2,
    }
    for code, formula in formulas.items():
        declared = sg.family(f"{code}-W").generators[0].declarations
        families = sg.define_generator(f"Own{code}", formula, **declared)("W"), f"{code}-W"
        (ours, own), (theirs, built_in) = (timed(lambda f=f: sg.GeneratorFitter(f).fit(times), 3) for f in families)
        detail = f"log L {own.log_likelihood_:.3f} against {built_in.log_likelihood_:.3f}"
        report(f"{code}-W as a user's formula, against the built-in", ours, theirs, 0.9, detail)


def large_frame(n):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, 10))
    times, limit = np.exp(2 + X @ np.linspace(-0.3, 0.3, 10)) * rng.weibull(1.5, n), rng.exponential(20, n)
    return pd.DataFrame(X, columns=FORMULA.split(" + ")).assign(
        T=np.minimum(times, limit), E=(times <= limit).astype(int)
    )


def survreg(df):
    if not shutil.which("Rscript"):
        return None
    with tempfile.TemporaryDirectory() as folder:
        df.to_csv(path := Path(folder) / "rows.csv", index=False)
        run = subprocess.run(
            ["Rscript", "-e", SURVREG.strip().replace("\n", ";"), path], capture_output=True, text=True
        )
    return None if run.returncode else [float(word) for word in run.stdout.split()]


def large_fits():
    df = large_frame(200_000)

    def fitted(fitter):
        return fitter.fit(df, "T", "E", formula=FORMULA)

    # In turns, so that both meet the same changes in the machine's speed.
    makers = partial(sg.GeneratorAFTFitter, "W"), WeibullAFTFitter
    seconds = np.array([[timed(lambda make=make: fitted(make()))[0] for make in makers] for _ in range(20)])
    fit, peer = (fitted(make()) for make in makers)
    detail = f"log L {fit.log_likelihood_:.3f} against {peer.log_likelihood_:.3f}"
    for name, summary in (("best", np.min), ("median", np.median)):
        report(f"W AFT, 200,000 rows, against lifelines, {name} of 20", *summary(seconds, axis=0), 20, detail)
    ours, theirs = seconds.min(axis=0)
    if r := survreg(df):
        report("W AFT, 200,000 rows, against R's survreg", ours, r[0], 1, f"its log L is {r[1]:.3f}")
    else:
        print("| R's survreg | | | | skipped: R or its survival package is absent | |")
    ours, fit = timed(lambda: fitted(sg.GeneratorAFTFitter("AOLLOW-W")), 3)
    report("AOLLOW-W AFT, 200,000 rows, against lifelines' Weibull", ours, theirs, 1.5, f"{fit.log_likelihood_:.3f}")


FIRST_FIT = """
import time, warnings
from tests.benchmarks.speed import FORMULA, WeibullAFTFitter, large_frame, sg
warnings.simplefilter("ignore")
df, fitter = large_frame(200_000), {}
start = time.perf_counter()
fitter.fit(df, "T", "E", formula=FORMULA)
print(time.perf_counter() - start)
"""


def first_fit():
    def in_a_new_process(fitter):
        return float(subprocess.check_output([sys.executable, "-c", FIRST_FIT.format(fitter)]))

    fitters = "sg.GeneratorAFTFitter('W')", "WeibullAFTFitter()"
    seconds = np.median([[in_a_new_process(fitter) for fitter in fitters] for _ in range(3)], axis=0)
    report("W AFT, 200,000 rows, the first fit in a process, against lifelines", *seconds, 10)


def against_surpyval():
    try:
        import surpyval
    except ImportError:
        print("| SurPyval | | | | skipped: it is not installed | |")
        return
    for n in (200, 200_000):
        df = large_frame(n)
        X, censored = df[FORMULA.split(" + ")].to_numpy(), 1 - df["E"].to_numpy()
        ours, fit = timed(lambda df=df: sg.GeneratorAFTFitter("W").fit(df, "T", "E", formula=FORMULA), 3)
        theirs, peer = timed(partial(surpyval.WeibullAFT.fit, df["T"].to_numpy(), X, censored), 3)
        detail = f"log L {fit.log_likelihood_:.3f} against {-peer.neg_ll():.3f}"
        report(f"W AFT, {n:,} rows, against SurPyval", ours, theirs, None, detail)


def after_the_fit():
    """Each call is the first on its fit, so it pays for the check that chooses the kind of interval."""
    df = large_frame(20_000)
    df["x0"] = 1.0 * (df["x0"] > 0)
    unit, _ = timed(lambda: WeibullAFTFitter().fit(df, "T", "E", formula=FORMULA), 3)
    calls = {
        "standardize('restricted_mean')": (lambda fit: fit.standardize("restricted_mean", times=10), 8),
        "contrast('survival') at 50 times": (lambda fit: fit.contrast("survival", "x0", (0, 1), times=range(1, 51)), 4),
    }
    for name, (call, allowed) in calls.items():
        fits = [sg.GeneratorAFTFitter("ET-W").fit(df, "T", "E", formula=FORMULA) for _ in range(3)]
        seconds = min(timed(partial(call, fit))[0] for fit in fits)
        detail = f"{seconds / unit:.1f} such fits; the fit is {fits[0].diagnosis_.status}"
        report(f"{name}, ET-W, 20,000 rows, against a lifelines Weibull fit", seconds, unit, 1 / allowed, detail)


def heavier_families():
    df = large_frame(20_000)
    beta, kumaraswamy = (
        timed(lambda name=name: sg.GeneratorAFTFitter(name).fit(df, "T", "E", formula=FORMULA), 3)[0]
        for name in ("Beta-W", "Kw-W")
    )
    report("Beta-W AFT, 20,000 rows, against Kw-W", beta, kumaraswamy, 1 / 5, f"{beta / kumaraswamy:.1f} times as long")
    peer = CoxPHFitter(baseline_estimation_method="spline", n_baseline_knots=3)
    theirs, _ = timed(lambda: peer.fit(df, "T", "E", formula=FORMULA), 3)
    first, *interior, last = np.percentile(df["T"][df["E"] == 1], [5, 35, 65, 95])  # where lifelines puts them
    family = sg.spline("hazard", interior, boundary_knots=[first, last])
    ours, fit = timed(lambda: sg.GeneratorPHFitter(family).fit(df, "T", "E", formula=FORMULA), 3)
    detail = f"log L {fit.log_likelihood_:.3f} against {peer.log_likelihood_:.3f}"
    report("PH spline, 20,000 rows, against lifelines' with the same knots", ours, theirs, 10, detail)


def uncertainty():
    """No peer has these here, so each stands beside one lifelines Weibull fit of the same 200 rows."""
    df = large_frame(200)[["x0", "x1", "T", "E"]]
    unit, _ = timed(lambda: WeibullAFTFitter().fit(df, "T", "E"), 3)
    calls = {
        "Three likelihood intervals": lambda fit: fit.estimate("survival", times=[2, 10, 40], method="likelihood"),
        "A likelihood band of 100 times": lambda fit: fit.estimate(
            "survival", times=range(1, 101), method="likelihood"
        ),
        "The posterior": lambda fit: fit.posterior(random_state=0),
    }
    for name, call in calls.items():
        seconds = [
            min(timed(partial(call, sg.GeneratorAFTFitter(family).fit(df, "T", "E")))[0] for _ in range(2))
            for family in peers.OVER_WEIBULL
        ]
        detail = ", ".join(f"{family} {each:.2f} s" for family, each in zip(peers.OVER_WEIBULL, seconds, strict=True))
        report(f"{name}, n = 200, median of the five families", np.median(seconds), unit, None, detail)


def registries():
    print()
    registry_speed.main()


def replicates():
    truth = sg.family("MO-WEHL-LL")(delta=2, alpha=0.2, beta=0.8, shape=4, scale=1)
    ours, study = timed(lambda: sg.simulation_study(truth, 100, 1000, start="truth", random_state=0))
    start, samples = np.array(list(truth.params.values())), [truth.rvs(100, seed) for seed in range(12)]
    theirs, values = timed(lambda: [one_start(peers.MOWEHLLogLogistic, times, start) for times in samples])
    fitter = sg.GeneratorFitter(truth.family, search="local")
    gains = [
        exact_value(truth.family, one_start(lambda: fitter, times, start), times)
        - exact_value(truth.family, value, times)
        for times, value in zip(samples, values, strict=True)
    ]
    detail = f"peer timed on 12; log L gained there {np.nanmin(gains):+.3f} to {np.nanmax(gains):+.3f}"
    detail += f"; {study.table['failed'][0]:.1%} of ours ended in spikes"
    report("1,000 replicates of MO-WEHL-LL", ours, theirs * 1000 / len(samples), 100, detail)


def comparison():
    times = small_samples()[0]
    ours, ranking = timed(lambda: sg.compare(times))
    theirs, (_, score) = timed(lambda: find_best_parametric_model(times))
    report("compare, default list, one core", ours, theirs, 1, f"best AIC {ranking.best.AIC_:.2f} against {score:.2f}")
    everything, _ = timed(lambda: sg.compare(times, families="all"))
    report("compare, every family, against the default list", everything, ours, None, f"{everything / ours:.1f} times")
    df = large_frame(500)
    seconds, _ = timed(lambda: sg.compare_regression(df, "T", "E", formula="x0 + x1 + x2", model="all"))
    report("compare_regression, AFT, PH and PO, 500 rows, against 10 s", seconds, 10, 1)


def scale():
    small, large = large_frame(200_000), large_frame(2_000_000)
    models = [(family, "AFT") for family in ("W", "LN", "RPH2", *peers.OVER_WEIBULL)] + [("ET-W", "PH"), ("ET-W", "PO")]
    for family, model in models:

        def fit(df, family=family, model=model):
            return getattr(sg, f"Generator{model}Fitter")(family).fit(df, "T", "E", formula=FORMULA)

        base, ours = timed(lambda: fit(small), 3)[0], timed(lambda: fit(large), 3)[0]
        tracemalloc.start()
        fit(large)
        peak = tracemalloc.get_traced_memory()[1] / large.memory_usage().sum()
        tracemalloc.stop()
        detail = f"{ours / base:.1f} times as long"
        detail += f"; peak memory {1 + peak:.1f} times the data, with the data ({'met' if peak < 3 else 'MISSED'})"
        report(f"{family} {model}, 2,000,000 rows, against our 200,000", ours, base, 1 / 11, detail)


def curves():
    ours, theirs = sg.family("Exp-W")(2, 1.5, 3), stats.exponweib(2, 1.5, scale=3)
    times = theirs.rvs(1_000_000, random_state=0)
    for name, argument in (("logpdf", times), ("rvs", 1_000_000)):
        seconds = [
            timed(lambda d=d, name=name, argument=argument: getattr(d, name)(argument), 7)[0] for d in (ours, theirs)
        ]
        report(f"Exp-W {name}, a million points", *seconds, 1 / 1.5)


BENCHMARKS = {
    each.__name__: each
    for each in (
        comparison,
        small_fits,
        own_generators,
        large_fits,
        first_fit,
        against_surpyval,
        after_the_fit,
        heavier_families,
        uncertainty,
        replicates,
        scale,
        curves,
        registries,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="name", help=f"any of {', '.join(BENCHMARKS)}; all by default")
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"Unknown benchmark {unknown.pop()}.")
    warnings.simplefilter("ignore")
    print("| Work | survgen | Peer | Times faster | Target | Notes |\n|---|---|---|---|---|---|")
    for name in names:
        BENCHMARKS[name]()
