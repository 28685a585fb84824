"""The ET family (Al-Nasser and Hanandeh): the paper's Table 5, and a small part of its simulation."""

from matplotlib.figure import Figure

import survgen as sg

levels = sg.datasets.load_flood()["time"]  # Dumonceaux and Antle (1973)
comparison = sg.compare(levels, families=["ET-E", "Exp-E", "W", "Go", "Li", "E"])
print(comparison.goodness_of_fit()[["log_likelihood", "AIC", "BIC", "KS", "A2"]].round(2))

fit = comparison["ET-E"]
print(f"ET-E: alpha {fit.alpha_:.2f}, theta {1 / fit.scale_:.2f}")  # the paper's theta is a rate
print(fit.estimate("quantile", q=[0.5, 0.9, 0.99]).round(3))

truth = sg.family("ET-E")(alpha=3, scale=1 / 0.1)
study = sg.simulation_study(truth, sizes=[50, 100, 400], replicates=100, start="truth", random_state=0)
print(study)

figure = Figure(figsize=(10, 4), layout="constrained")
density, error = figure.subplots(1, 2)
comparison.plot_histogram(density).set_xlabel("flood level, millions of cubic feet a second")
study.plot("MSE", ax=error)
figure.savefig("et.png", dpi=130)
