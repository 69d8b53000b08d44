"""A ring of 100 planetesimals that merge for 100 years. Each has the mass of Mars, and 25 times its radius. A year is 2π."""

import matplotlib.pyplot as plt
import numpy as np

import hamiltonian as hm
from hamiltonian import models

random = np.random.default_rng(1)
ring = models.Elements(np.linspace(0.7, 1.3, 100), 0.01, 0.005, *random.uniform(0, 2 * np.pi, (3, 100)))
gravity = models.Gravity(1, [1] + 100 * [3.2e-7])
run = models.Simulation(gravity, *gravity.state_from_elements(ring), radii=5.7e-4, escape=10, scheme=hm.WisdomHolman(2, 1), step=0.15)
run.advance_to(200 * np.pi)

orbits, masses = run.elements(), run.bodies.mass[1:] / 3.2e-7
plt.figure(figsize=(6, 2.8), layout="constrained")
points = plt.scatter(orbits.a, orbits.e, 12 * masses, masses, cmap="copper")
plt.gca().set(xlabel="a (au)", ylabel="e", title=f"{len(run.incidents)} mergers; energy error {abs(run.energy_error / run.energy):.0e}")
plt.figlegend(*points.legend_elements(fmt="{x:.0f}"), title="mass", loc="outside right")
plt.savefig("planetesimals.svg")
