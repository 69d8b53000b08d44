//! What users ask of constraints: a state that meets them, and their forces.

use crate::driver::Integrator;
use crate::error::Error;
use crate::manifold::Shared;
use crate::system::{Coordinates, Hamiltonian, State, System};

fn without_constraints(system: &System) -> Error {
    let remedy = "it has no constraints; mark a function of `q` with `#[constraint]`";
    Error::argument("the system", format_args!("{}", system.facts.name), remedy)
}

impl<C: Coordinates> State<C> {
    /// A state nearby that meets the constraints of `system`, with velocities along them, at t = 0.
    ///
    /// Positions and momenta move as constraint forces would move them. So constraints between bodies keep the centre of mass and
    /// the total momentum.
    ///
    /// # Errors
    /// If the system has no constraints, they depend on each other, or no such state is near.
    pub fn projected<H: Hamiltonian<Coordinates = C>>(&self, system: &H) -> Result<Self, Error> {
        self.projected_at(system, 0.0)
    }

    /// The same at another `time`, for velocities ∂H/∂p that depend on t.
    ///
    /// # Errors
    /// As for [`projected`](Self::projected).
    pub fn projected_at<H: Hamiltonian<Coordinates = C>>(
        &self,
        system: &H,
        time: f64,
    ) -> Result<Self, Error> {
        self.point().check_finite(time)?;
        let (model, mut state) = (System::of(system.clone().into(), self)?, self.clone());
        let manifold = Shared::of(&model).ok_or_else(|| without_constraints(&model))?;
        manifold.with(|manifold| manifold.project(time, state.blocks_mut().into()))?;
        Ok(state)
    }
}

/// These are the exact forces of the present state, whatever the scheme and the step.
impl<H: Hamiltonian, S> Integrator<H, S> {
    /// The force of all constraints on each coordinate, −Σ λₖ ∂gₖ/∂q.
    ///
    /// # Errors
    /// If the system has no constraints, or they depend on each other here.
    pub fn constraint_forces(&self) -> Result<H::Coordinates, Error> {
        let (lambda, mut forces) = (self.all_multipliers()?, self.state().p.clone());
        forces.as_flat_mut().fill(0.0);
        self.manifold()?.with(|manifold| {
            manifold.linearise(self.state().q.as_flat());
            manifold.push(&manifold.slopes, &lambda, forces.as_flat_mut());
        });
        Ok(forces)
    }

    /// The multiplier λ of each value of the `#[constraint]` function `name`. For a distance less its length, that is the tension.
    ///
    /// # Errors
    /// If there is no such function, or the constraints depend on each other here.
    pub fn multipliers(&self, name: &str) -> Result<Vec<f64>, Error> {
        let (lambda, names) = (self.all_multipliers()?, self.run.system.facts.constraints);
        if !names.contains(&name) {
            return Err(Error::argument(
                "the constraint",
                name,
                &format!("name one of {names:?}"),
            ));
        }
        Ok(self.manifold()?.with(|manifold| {
            let named = lambda.into_iter().zip(manifold.names());
            named
                .filter_map(|(lambda, own)| (*own == name).then_some(lambda))
                .collect()
        }))
    }

    fn manifold(&self) -> Result<&Shared, Error> {
        self.run
            .engine
            .manifold
            .as_ref()
            .ok_or_else(|| without_constraints(&self.run.system))
    }

    fn all_multipliers(&self) -> Result<Vec<f64>, Error> {
        let (time, z) = (self.time(), self.state().to_flat());
        let mut flow = z.clone();
        self.run.engine.system.flow(time, &z, &mut flow);
        self.manifold()?
            .with(|manifold| manifold.react(time, &z, &mut flow).map(<[f64]>::to_vec))
    }
}
