"""1,000 asteroids under the giant planets for 1,000 years. Their orbits swing widely at the resonances with Jupiter."""

import matplotlib.pyplot as plt
import numpy as np

import hamiltonian as hm
from hamiltonian import models

random = np.random.default_rng(1)
belt = models.Elements(np.linspace(2, 3.5, 1000), 0.1, 0.05, *random.uniform(0, 2 * np.pi, (3, 1000)))
giants, p, q = models.giant_planets()
gravity, p, q = giants.with_bodies(p, q, 0, belt)
samples = hm.Integrator(gravity, p, q, scheme=hm.WisdomHolman(2, gravity.g), step=50).sample_at(np.linspace(0, 365250, 51))
orbits = gravity.elements(samples.p, samples.q)[:, 4:]

plt.figure(figsize=(6, 2.8), layout="constrained")
plt.plot(orbits.a.mean(axis=0), np.ptp(orbits.a, axis=0), ".", markersize=2, rasterized=True)
plt.gca().set(xlabel="mean a (au)", ylabel="range of a (au)", yscale="log")
resonances = {f"{m}:{n}": 5.203 * (n / m) ** (2 / 3) for m, n in [(3, 1), (5, 2), (7, 3), (2, 1)]}
plt.gca().secondary_xaxis("top").set_xticks(list(resonances.values()), list(resonances))
plt.savefig("asteroids.svg")
