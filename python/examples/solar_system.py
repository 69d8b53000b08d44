"""The Sun and eight planets for 1,000 years. Relativity adds 43″ a century to the turning of Mercury's perihelion."""

import matplotlib.pyplot as plt
import numpy as np

import hamiltonian as hm
from hamiltonian import models

years = np.linspace(0, 1000, 101)
plt.figure(figsize=(6, 2.8), layout="constrained")
for relativity, label in [(False, "Newton"), (True, "with relativity")]:
    gravity, p, q = models.solar_system(relativity=relativity)
    samples = hm.Integrator(gravity, p, q, scheme=hm.WisdomHolman(2, gravity.g), step=4).sample_at(365.25 * years)
    mercury = gravity.elements(samples.p, samples.q)[:, 0]
    turn = 3600 * np.degrees(mercury.node + mercury.periapsis)
    plt.plot(years, turn - turn[0], label=f"{label}: {100 * np.polyfit(years, turn, 1)[0]:.0f}″ a century")
plt.gca().set(xlabel="years from J2000", ylabel="Mercury's perihelion (″)")
plt.legend()
plt.savefig("mercury.svg")
