"""The AOLLOW family (Altun et al. 2021): the paper's Table 2. For its regression, see stanford_heart.py."""

from matplotlib.figure import Figure

import survgen as sg

hours = sg.datasets.load_kevlar()["time"]  # Barlow, Toland and Freeman (1984)
comparison = sg.compare(hours, families=["AOLLOW-W", "GOLL-W", "OLL-W", "OW-W", "W"])
print(comparison.goodness_of_fit()[["log_likelihood", "AIC", "KS", "A2", "W2"]].round(4))

# The likelihood rises along a ridge, so the parameters mean little, while the quantiles are well determined.
fit = comparison["AOLLOW-W"]
print(fit.diagnosis_)
print(fit.estimate("quantile", q=[0.1, 0.5, 0.9]).round(3))

shrunk = sg.GeneratorFitter("AOLLOW-W", shrinkage=0.1).fit(hours)
print(f"With shrinkage the fit is {shrunk.diagnosis_.status}, with log-likelihood {shrunk.log_likelihood_:.3f}:")
print(shrunk.summary[["coef", "se(coef)"]].round(3))

figure = Figure(figsize=(10, 4), layout="constrained")
total_time, hazard = figure.subplots(1, 2)
comparison.plot_ttt(total_time)
comparison.plot_empirical_hazard(hazard).set_xlabel("hours")
figure.savefig("aollow.png", dpi=130)
