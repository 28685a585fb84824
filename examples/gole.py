"""The GOLE family (Jamal et al. 2022): moments of GOLE-E, and a fit whose best point lies on the family's edge."""

import warnings

from matplotlib.figure import Figure

import survgen as sg

warnings.simplefilter("ignore", sg.DiagnosisWarning)  # the diagnosis is printed below

lifetime = sg.family("GOLE-E")(a=0.5, b=0.5, c=1, scale=1)  # the first row of the paper's Table 1
print(f"mean {lifetime.mean():.4f}, variance {lifetime.var():.4f}, skewness {lifetime.skewness():.4f}")
print(f"What the paper calls skewness is a ratio of raw moments: {lifetime.moment(3) / lifetime.moment(2) ** 1.5:.4f}")

# The paper's own data are not bundled, so its rivals meet here on ball bearings (Gupta and Kundu 1999).
revolutions = sg.datasets.load_ball_bearings()["time"]
comparison = sg.compare(revolutions, families=["GOLE-E", "Exp-E", "W", "E"])
print(comparison)
print("GOLE-E,", comparison["GOLE-E"].diagnosis_)

figure = Figure(figsize=(10, 4), layout="constrained")
density, cdf = figure.subplots(1, 2)
comparison.plot_histogram(density).set_xlabel("millions of revolutions")
comparison.plot_ecdf(cdf).set_xlabel("millions of revolutions")
figure.savefig("gole.png", dpi=130)
