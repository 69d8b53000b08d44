"""A cluster in the Milky Way has shed 1,000 stars over 3 Gyr, inwards and outwards in turn. The units are 8 kpc and 220 km/s."""

import matplotlib.pyplot as plt
import numpy as np

import hamiltonian as hm
from hamiltonian import models

galaxy = models.MWPotential2014().system
release = np.linspace(0, -84, 1000)
cluster = hm.Integrator(galaxy, p=[0.1, 0.7, 0.5], q=[1.8, 0, 0.3]).sample_at(release)
kicks = np.random.default_rng(1).normal(0, 0.002, (1000, 3))
stars = hm.ensemble(galaxy, p=cluster.p + kicks, q=cluster.q * np.resize([0.994, 1.006], (1000, 1)), t=release, end=0)

plt.figure(figsize=(5, 3.6), layout="constrained")
plt.colorbar(plt.scatter(*8 * stars.q.T[:2], 1, -0.0356 * release, rasterized=True), label="released (Gyr ago)")
plt.plot(0, 0, "k+")
plt.gca().set(xlabel="x (kpc)", ylabel="y (kpc)", aspect="equal")
plt.savefig("stream.svg")
