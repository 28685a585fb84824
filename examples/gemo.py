"""The GEMO family (Azad and Mohsin): GEMO-W against the paper's rivals, and its residual and past life."""

import pandas as pd
from matplotlib.figure import Figure

import survgen as sg

# The paper's own data are not bundled; these are Kevlar strands (Barlow, Toland and Freeman 1984).
hours = sg.datasets.load_kevlar()["time"]
comparison = sg.compare(hours, families=["GEMO-W", "W", "Ga", "E"])
print(comparison)

fit = comparison["GEMO-W"]
fit.print_summary(decimals=3)  # gamma is held: over a Weibull it only rescales time

lifetime, shares = fit.distribution_, [0.1, 0.25, 0.5, 0.75, 0.9]
times = lifetime.ppf(shares)
lives = {"hours": times, "MRL": lifetime.mean_residual_life(times), "MPL": lifetime.mean_past_lifetime(times)}
print(pd.DataFrame(lives, index=pd.Index(shares, name="share failed")).round(3))

figure = Figure(figsize=(10, 4), layout="constrained")
total_time, density = figure.subplots(1, 2)
comparison.plot_ttt(total_time)
comparison.plot_histogram(density).set(xlabel="hours", ylim=(0, 1.2))
figure.savefig("gemo.png", dpi=130)
