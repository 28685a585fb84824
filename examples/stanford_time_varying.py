"""Transplant as a time-varying covariate: start-stop rows in a proportional hazards model (Crowley and Hu 1977)."""

from lifelines.datasets import load_stanford_heart_transplants

import survgen as sg

# A patient has one row while waiting, and another from the day of the transplant.
spells = load_stanford_heart_transplants()
formula = "age + year + surgery + transplant"
varying = sg.GeneratorPHFitter("W").fit(spells, "stop", "event", formula=formula, entry_col="start", cluster_col="id")
varying.print_summary()

fixed = sg.GeneratorPHFitter("W").fit(sg.datasets.load_stanford(), "time", "event", formula=formula)
for name, fit in (("known from the start (immortal-time bias)", fixed), ("time-varying", varying)):
    ratio, low, high = fit.summary.loc[("hazard_", "transplant")].filter(like="exp(coef)")
    print(f"Hazard ratio of a transplant, {name}: {ratio:.2f} ({low:.2f} to {high:.2f})")
