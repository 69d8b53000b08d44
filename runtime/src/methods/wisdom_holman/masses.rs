//! The bodies of a system, as its kinetic energy tells them, and whether the scheme suits them.

use super::newton::Residual;
use crate::system::System;

/// A body below this share of body 0's mass is massless: 2⁻¹⁰⁰.
pub const MASSLESS: f64 = 1.0 / (1_u128 << 100) as f64;

/// The masses of a system whose ∂H/∂p is diagonal.
#[derive(Clone)]
pub struct Masses {
    /// The numbers in each body's position.
    pub dimension: usize,
    pub all: Vec<f64>,
}

impl Masses {
    /// Those of a `system` that has no parameters among its coordinates, or why it has none.
    pub fn of(system: &System) -> Result<Masses, String> {
        let mobilities = system.velocity(&vec![1.0; system.space().width()]);
        let fits = |&dimension: &usize| {
            let is_one_body =
                |own: &[f64]| own.len() == dimension && own.iter().all(|&x| x == own[0]);
            mobilities.chunks(dimension).all(is_one_body)
        };
        let Some(dimension) = [3, 2].into_iter().find(fits) else {
            return Err("it needs bodies in space or in a plane, but p does not fall into threes or pairs with one mass each; list the bodies one after another, each with its x, y and z, or use `Splitting::new(order)`".into());
        };
        let all = Vec::from_iter(mobilities.iter().step_by(dimension).map(|x| 1.0 / x));
        if let Some(body) = all.iter().position(|&m| !(m > 0.0 && m.is_finite())) {
            let mass = all[body];
            return Err(format!(
                "body {body} has the mass {mass:?}; give every body a finite and positive one, which is tiny if it is to be massless"
            ));
        }
        match all.iter().position(|&m| m > all[0]) {
            Some(body) => Err(format!(
                "body {body} has the mass {:?}, and body 0 only {:?}; list the central body first",
                all[body], all[0]
            )),
            None => Ok(Masses { dimension, all }),
        }
    }

    /// Checks that at `q` some body feels about the gravity that `g` gives it. The scheme would be right without that, but slow.
    pub fn check_gravity(&self, system: &System, g: f64, t: f64, q: &[f64]) -> Result<(), String> {
        let (slope, massive) = (system.potential_slope(t, q), self.massive());
        let residual = |body| Residual::of(g, self, [q, &slope], body, &massive);
        let is_unlike = |body| residual(body).size() > 0.25 * residual(body).scale;
        if !(usize::from(self.all.len() > 1)..self.all.len()).all(is_unlike) {
            return Ok(());
        } else if self.all.len() == 1 {
            return Err("it has one body in a fixed potential, and needs the central mass as a body of its own; add that as body 0, or use `Splitting::new(order)`".into());
        }
        let felt = g * Residual::of(g, self, [q, &slope], 1, &[]).size() / residual(1).scale;
        Err(format!(
            "no body feels the gravity of point masses with this g, and the force on body 1 is that of g = {felt:.3e}; give the constant of gravity that H has, with the central mass as body 0, or use `Splitting::new(order)`"
        ))
    }

    pub fn is_massless(&self, body: usize) -> bool {
        self.all[body] < MASSLESS * self.all[0]
    }

    /// Those that are not, with body 0.
    pub fn massive(&self) -> Vec<usize> {
        Vec::from_iter((0..self.all.len()).filter(|&body| !self.is_massless(body)))
    }

    /// The three components of a `body` in a `list` that is laid out as q is.
    pub fn vector(&self, list: &[f64], body: usize) -> [f64; 3] {
        let own = &list[body * self.dimension..][..self.dimension];
        [own[0], own[1], own.get(2).copied().unwrap_or(0.0)]
    }

    /// The other way round.
    pub fn put(&self, list: &mut [f64], body: usize, vector: [f64; 3]) {
        list[body * self.dimension..][..self.dimension].copy_from_slice(&vector[..self.dimension]);
    }

    /// The velocity and the position of a `body` in the point `z`.
    pub fn motion(&self, z: &[f64], body: usize) -> [[f64; 3]; 2] {
        let (p, q) = z.split_at(self.all.len() * self.dimension);
        [
            self.vector(p, body).map(|p| p / self.all[body]),
            self.vector(q, body),
        ]
    }

    /// The other way round.
    pub fn set_motion(&self, z: &mut [f64], body: usize, [v, x]: [[f64; 3]; 2]) {
        let (p, q) = z.split_at_mut(self.all.len() * self.dimension);
        self.put(p, body, v.map(|v| v * self.all[body]));
        self.put(q, body, x);
    }
}
