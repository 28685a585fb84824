"""The Stanford heart transplant regression of Altun et al. (2021): Weibull against LAOLLOW-W.

Run it as `python examples/stanford_heart.py [folder]`; the plots go to that folder, or to the current one.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import survgen as sg

folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
folder.mkdir(parents=True, exist_ok=True)
warnings.simplefilter("ignore", sg.DiagnosisWarning)  # the summaries print each diagnosis

patients = sg.datasets.load_stanford()
formula = "year + age + surgery + transplant"
weibull = sg.GeneratorAFTFitter("W").fit(patients, "time", "event", formula=formula)
laollow = sg.AOLLOWAFTFitter().fit(patients, "time", "event", formula=formula)

weibull.print_summary(decimals=3)
print()
laollow.print_summary(decimals=3)
print()
laollow.print_paper_summary()

# The paper's log-likelihoods are those of log T.
log_times = np.log(patients.loc[patients["event"] == 1, "time"]).sum()
print()
for name, fit in (("Weibull", weibull), ("LAOLLOW-W", laollow)):
    print(f"{name:>9}: log-likelihood of log T {fit.log_likelihood_ + log_times:.3f}, AIC {fit.AIC_:.2f}")
print(f"By AIC, {'LAOLLOW-W' if laollow.AIC_ < weibull.AIC_ else 'Weibull'} is the better model.")
print(
    "Caution: transplant is not known at time 0, so its effect here includes the time spent waiting for a heart\n"
    "(immortal-time bias). examples/stanford_time_varying.py treats it properly."
)

figure = Figure(figsize=(11, 4.2), layout="constrained")
index, qq = figure.subplots(1, 2)
laollow.plot_residuals("deviance", index)
laollow.plot_residual_qq("deviance", qq)
figure.savefig(folder / "stanford_residuals.png", dpi=130)

figure = Figure(figsize=(11, 4.2), layout="constrained")
for fit, ax in zip((weibull, laollow), figure.subplots(1, 2, sharey=True), strict=True):
    fit.plot_kaplan_meier(by="transplant", ax=ax)
figure.savefig(folder / "stanford_kaplan_meier.png", dpi=130)
print(f"Wrote stanford_residuals.png and stanford_kaplan_meier.png in {folder}.")
