"""Where a second planet beside Jupiter is chaotic: MEGNO over its semi-major axis and its eccentricity. A year is 2π."""

import matplotlib.pyplot as plt
import numpy as np

import hamiltonian as hm
from hamiltonian import models

a, e = np.meshgrid(np.linspace(7, 10, 48), np.linspace(0, 0.4, 20))
orbits = models.Elements(a=[[5.2, x] for x in a.flat], e=[[0.05, x] for x in e.flat], periapsis=[0.25, 1.6], mean_anomaly=[0.6, 0.9])
gravity = models.Gravity(1, [1, 9.5e-4, 2.9e-4])
pairs = hm.ensemble(gravity, *gravity.state_from_elements(orbits), end=1e4, scheme=hm.WisdomHolman(2, 1), step=3, chaos=True)

plt.figure(figsize=(6, 3), layout="constrained")
plt.colorbar(plt.pcolormesh(a, e, pairs.megno.reshape(a.shape), vmin=2, vmax=6, rasterized=True), label="MEGNO")
plt.gca().set(xlabel="a (au)", ylabel="e")
plt.savefig("two_planets.svg")
