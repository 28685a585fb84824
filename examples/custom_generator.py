"""Define a generator from its cdf formula, check it, and fit it to censored lifetimes."""

import numpy as np

import survgen as sg


def sine_cdf(G, a):
    """F = sin(pi/2 G^a)"""
    return np.sin(np.pi / 2 * G**a)


Sine = sg.define_generator("Sine", sine_cdf)
family = Sine("E")  # or sg.family("Sine-E")
sg.check_family(family)

truth = family(a=2.5, scale=10)
print(f"{truth}: mean {truth.mean():.3f}, median {truth.median():.3f}, {truth.hazard_shape()} hazard")

lifetimes = truth.rvs(300, random_state=0)
T, E = np.minimum(lifetimes, 20), lifetimes <= 20
sg.GeneratorFitter(family).fit(T, E).print_summary()
