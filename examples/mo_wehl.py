"""The MO-WEHL family (Moakofi et al. 2024): the first row of the paper's Table 4, then all six of its estimators."""

import pandas as pd
from matplotlib.figure import Figure

import survgen as sg

hours = sg.datasets.load_kevlar()["time"]  # Barlow, Toland and Freeman (1984)

# The paper's log-logistic baseline has no scale, and its c is our shape.
fits = {
    method: sg.GeneratorFitter("MO-WEHL-LL", fixed={"scale": 1}, method=method).fit(hours)
    for method in ("mle", "mps", "ad", "cvm", "ols", "wls")
}
fits["mle"].print_summary(decimals=4)
print(fits["mle"].goodness_of_fit()[["AIC", "AICc", "BIC", "W_star", "A_star", "KS"]].round(4).to_string())

estimates = pd.DataFrame({method: fit.params_ for method, fit in fits.items()}).T
print(estimates.assign(status=[fit.diagnosis_.status for fit in fits.values()]).round(4))

figure = Figure(figsize=(10, 4), layout="constrained")
survival, probabilities = figure.subplots(1, 2)
fits["mle"].plot_kaplan_meier(survival).set_xlabel("hours")
fits["mle"].plot_pp(probabilities)
figure.savefig("mo_wehl.png", dpi=130)
