//! Drifts and kicks in Jacobi's coordinates.
//!
//! The massive bodies form a *chain*, in the order of their list. Each is placed relative to the centre of mass of those before it,
//! and ηᵢ is the mass up to and including it. Massless bodies are placed relative to body 0.
//!
//! ```text
//! qᵢ = q₀ + xᵢ + Σⱼ<ᵢ mⱼxⱼ/ηⱼ,       drift: ẍᵢ = −Gηᵢ xᵢ/|xᵢ|³,
//! kick: v̇ᵢ = −V′ᵢ/mᵢ + Σⱼ<ᵢ V′ⱼ/ηᵢ₋₁ + Gηᵢ xᵢ/|xᵢ|³.
//! ```
//!
//! All bodies but the first lie in *packs* of type `W`: eight in each, or else one, with the members of an ensemble in its lanes.

use super::kepler::{self, Vector, difference, dot, scaled_add};
use super::masses::{MASSLESS, Masses};
use super::orbits::{Orbits, Pack, gather, place_of, scatter, set_item};
use super::screen::{Close, Screen};
use crate::arithmetic::{Number, Real};
use crate::coefficients::splitting::Stage;
use crate::stepping::{Problem, passes};
use crate::system::model::outline;
use crate::system::{Interval, Kernel, Model};

/// The blocks of a [`Motion`](kepler::Motion).
pub const VELOCITY: usize = 0;
const POSITION: usize = 1;

/// Spare lanes rest this far away, where they meet nothing.
const FAR_AWAY: f64 = 1e40;

/// What the masses make of one pack. Only the first is not zero for a body that the map leaves alone.
#[derive(Clone, Copy)]
struct Weights<W> {
    mass: W,
    /// 1, and 1/m.
    moves: W,
    mobility: W,
    /// Gη.
    mu: W,
    /// In the chain: 1, m/η and 1/ηᵢ₋₁.
    in_chain: W,
    share: W,
    per_interior: W,
    /// Off it: 1/m₀.
    per_sun: W,
    /// Whether some lane is in it.
    has_chain: bool,
}

#[derive(Clone)]
pub struct Map<W: Number> {
    model: Model<W::Item>,
    g: f64,
    dimension: usize,
    /// The places at the start of p and of q that parameters take.
    offset: usize,
    masses: Vec<W::Item>,
    weights: Vec<Weights<W>>,
    /// 1/M of the chain.
    per_total: W,
    /// Of the last kick: q, and ∂V/∂q there. They have room for whole packs.
    pub q: Vec<W::Item>,
    pub slope: Vec<W::Item>,
    /// For each pack, its part of that q, and the point about which it turns.
    places: Vec<[Vector<W>; 2]>,
    pub screen: Screen<W::Value>,
    pub evaluations: u64,
}

/// Adds the items of `pack` to the `total` in every item, and returns what each has before it in that sum.
#[inline(always)]
fn running_sum<W: Number>(mut pack: W, total: &mut W) -> W {
    const HAS_BIT: [[f64; 8]; 3] = [
        [0.0, 1.0, 0.0, 1.0, 0.0, 1.0, 0.0, 1.0],
        [0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0, 1.0],
        [0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0],
    ];
    let mut before = *total;
    for (bit, has_bit) in HAS_BIT.iter().enumerate().take(W::WIDTH.ilog2() as usize) {
        let other = pack.exchange(1 << bit);
        before = other.weighted_add(has_bit, before);
        pack += other;
    }
    *total += pack;
    before
}

/// The same for `factor` times a vector.
#[inline(always)]
fn running_sums<W: Number>(factor: W, vector: Vector<W>, total: &mut Vector<W>) -> Vector<W> {
    [
        running_sum(factor * vector[0], &mut total[0]),
        running_sum(factor * vector[1], &mut total[1]),
        running_sum(factor * vector[2], &mut total[2]),
    ]
}

impl<W: Number> Map<W> {
    /// For members whose masses are laid out as these are.
    pub fn new(problem: &Problem, g: f64, like: &Masses) -> Self {
        let (model, zero) = (problem.model::<W::Item>(), W::from(0.0));
        let (count, dimension, n) = (like.all.len(), like.dimension, model.n());
        let (offset, packs) = (n - count * dimension, (count - 1).div_ceil(W::WIDTH));
        let q = vec![W::Item::from(1.0); offset + dimension * (1 + packs * W::WIDTH)];
        // They come from the kernel, so that they have their lanes and their derivatives.
        let (mut slope, mut masses) = (q.clone(), q[..count].to_vec());
        model.field().velocity(1, &q[..n], &mut slope[..n]);
        outline!(W, {
            for body in 0..count {
                masses[body] = masses[body] / slope[offset + body * dimension];
            }
        });
        slope.fill(0.0.into());
        let blank = Weights {
            mass: W::splat(masses[0]),
            moves: zero,
            mobility: zero,
            mu: zero,
            in_chain: zero,
            share: zero,
            per_interior: zero,
            per_sun: zero,
            has_chain: false,
        };
        let mut weights = vec![blank; packs];
        for (body, &mass) in masses.iter().enumerate().skip(1) {
            let (pack, item) = place_of::<W>(body);
            set_item(&mut weights[pack].mass, item, mass);
        }
        let mut map = Map {
            screen: Screen::new::<W>(g, &masses),
            model,
            g,
            dimension,
            offset,
            masses,
            weights,
            per_total: zero,
            q,
            slope,
            places: vec![[[zero; 3]; 2]; packs],
            evaluations: 0,
        };
        map.leave_alone(&[]);
        map
    }

    /// Room for its bodies.
    pub fn orbits(&self) -> Orbits<W> {
        Orbits::new(self.weights.len())
    }

    /// From now on it moves all but these `bodies`. They coast, and are placed relative to body 0.
    pub fn leave_alone(&mut self, bodies: &[usize]) {
        self.weights
            .iter_mut()
            .for_each(|own| own.moves = 1.0.into());
        let spare = self.masses.len()..1 + self.weights.len() * W::WIDTH;
        for (pack, item) in spare.chain(bodies.iter().copied()).map(place_of::<W>) {
            set_item(&mut self.weights[pack].moves, item, 0.0.into());
        }
        outline!(W, {
            let sun = W::splat(self.masses[0]);
            let mut total = sun;
            for own in &mut self.weights {
                let is_massive = (sun * MASSLESS.into()).le(own.mass);
                own.in_chain = W::select(is_massive, own.moves, 0.0.into());
                own.has_chain = W::bits(W::from(0.0).lt(own.in_chain)) != 0;
                let interior = running_sum(own.in_chain * own.mass, &mut total);
                let eta = W::select(is_massive, interior + own.mass, sun);
                own.mobility = own.moves / own.mass;
                own.mu = own.moves * eta * self.g.into();
                own.share = own.in_chain * own.mass / eta;
                own.per_interior = own.in_chain / interior;
                own.per_sun = (own.moves - own.in_chain) / sun;
            }
            self.per_total = W::from(1.0) / total;
        });
    }

    /// The `orbits` of the user's point `z`.
    pub fn load(&mut self, z: &[W::Item], orbits: &mut Orbits<W>) {
        let (n, dimension, offset) = (self.model.n(), self.dimension, self.offset);
        outline!(W, {
            for block in [VELOCITY, POSITION] {
                self.q[..n].copy_from_slice(&z[block * n..][..n]);
                self.q[n..].fill([0.0, FAR_AWAY][block].into());
                if block == VELOCITY {
                    for i in offset..n {
                        self.q[i] = self.q[i] / self.masses[(i - offset) / dimension];
                    }
                }
                let (sun, mut moment) = (self.of_sun(&self.q), [W::from(0.0); 3]);
                for (k, (pack, own)) in orbits.packs.iter_mut().zip(&self.weights).enumerate() {
                    let x = difference(gather(&self.q[self.start_of(k)..], dimension), sun);
                    let interior = running_sums(own.in_chain * own.mass, x, &mut moment);
                    pack.motion[block] = scaled_add(-own.per_interior, interior, x);
                    if block == POSITION {
                        *pack = Pack::at(pack.motion);
                    }
                }
                orbits.centre.motion[block] = scaled_add(self.per_total, moment, sun);
            }
            (orbits.centre.owed, orbits.carry) = (0.0.into(), [0.0.into(); 3]);
        });
    }

    /// The other way round, for orbits that are owed no drift. It leaves the parameters in `z` as they are.
    pub fn store(&mut self, orbits: &Orbits<W>, z: &mut [W::Item]) {
        let (n, dimension, offset) = (self.model.n(), self.dimension, self.offset);
        self.make_inertial(orbits, VELOCITY);
        outline!(W, {
            let rows = z[offset..n].chunks_exact_mut(dimension);
            for ((p, v), &mass) in rows
                .zip(self.q[offset..].chunks_exact(dimension))
                .zip(&self.masses)
            {
                for c in 0..dimension {
                    p[c] = mass * v[c];
                }
            }
        });
        self.make_inertial(orbits, POSITION);
        z[n + offset..2 * n].copy_from_slice(&self.q[offset..n]);
    }

    /// Where pack `k` begins in q.
    #[inline(always)]
    fn start_of(&self, k: usize) -> usize {
        self.offset + self.dimension * (1 + k * W::WIDTH)
    }

    /// Body 0's part of such a `list`, in every item.
    #[inline(always)]
    fn of_sun(&self, list: &[W::Item]) -> Vector<W> {
        let own = &list[self.offset..][..self.dimension];
        let last = if self.dimension == 3 {
            own[2]
        } else {
            0.0.into()
        };
        [W::splat(own[0]), W::splat(own[1]), W::splat(last)]
    }

    /// Writes one `block` of the orbits to `q` and the `places`, in the user's frame.
    fn make_inertial(&mut self, orbits: &Orbits<W>, block: usize) {
        outline!(W, {
            let mut shift = [W::from(0.0); 3];
            for ((pack, own), place) in orbits.packs.iter().zip(&self.weights).zip(&mut self.places)
            {
                if own.has_chain {
                    place[1] = running_sums(own.share, pack.motion[block], &mut shift);
                }
            }
            let sun = difference(orbits.centre.motion[block], shift);
            for (q, sun) in self.q[self.offset..][..self.dimension].iter_mut().zip(&sun) {
                *q = sun.item(0);
            }
            for (k, (pack, own)) in orbits.packs.iter().zip(&self.weights).enumerate() {
                let (x, start) = (pack.motion[block], self.start_of(k));
                let focus = match own.has_chain {
                    true => scaled_add(own.in_chain, self.places[k][1], sun),
                    false => sun,
                };
                let q = [focus[0] + x[0], focus[1] + x[1], focus[2] + x[2]];
                self.places[k] = [q, focus];
                scatter(q, &mut self.q[start..], self.dimension);
            }
        });
    }

    /// The Kepler motion for the time `t`, and for what the orbits are owed.
    pub fn drift(&self, orbits: &mut Orbits<W>, t: f64) {
        self.drift_from(None, orbits, t);
    }

    /// The same, which may take the orbits from a `start`, and so spare a copy.
    pub fn drift_from(&self, start: Option<&Orbits<W>>, orbits: &mut Orbits<W>, t: f64) {
        outline!(W, {
            for (k, (pack, own)) in orbits.packs.iter_mut().zip(&self.weights).enumerate() {
                let from = match start {
                    Some(start) => &start.packs[k],
                    None => &*pack,
                };
                let motion =
                    kepler::drift(own.mu, from.owed + t.into(), &from.motion, from.inverse_r);
                *pack = Pack::at(motion);
            }
            let from = start.unwrap_or(orbits);
            let ([v, x], owed) = (from.centre.motion, from.centre.owed);
            let way = scaled_add(owed + t.into(), v, from.carry);
            for c in 0..3 {
                orbits.centre.motion[VELOCITY][c] = v[c];
                (orbits.centre.motion[POSITION][c], orbits.carry[c]) = passes::add(x[c], way[c]);
            }
            orbits.centre.owed = 0.0.into();
        });
    }

    /// Writes ∂V/∂q at `q` to `slope`. This is all that the map asks of H.
    #[inline(always)]
    fn evaluate(&mut self, step: Interval, now: f64) {
        let (field, n) = (self.model.field(), self.model.n());
        let (t, q, zero) = (
            field.time(step, now.into()),
            &self.q[..n],
            W::Item::from(0.0),
        );
        field.slope(&[t], q, &mut self.slope[..n]);
        self.evaluations += 1;
        // Outside the domain of H the slope may be finite. V does not read p.
        if field.structure().bounded
            && W::Item::bits(!field.value(Kernel::Outside, t, (q, q)).eq(zero)) != 0
        {
            let energy = field.value(Kernel::Energy, t, (q, q));
            for slope in &mut self.slope[..n] {
                *slope = energy.mul_add(zero, *slope);
            }
        }
    }

    /// The kick of this `stage` of a `step`. The screen notes the bodies whose forces change within the time `span`.
    pub fn kick(&mut self, orbits: &mut Orbits<W>, step: Interval, stage: &Stage, span: f64) {
        self.make_inertial(orbits, POSITION);
        outline!(W, {
            self.evaluate(step, step.t + step.h * stage.time);
            let (t, on_sun) = (W::from(step.h * stage.kick), self.of_sun(&self.slope));
            let mut total = on_sun;
            for (k, (pack, own)) in orbits.packs.iter_mut().zip(&self.weights).enumerate() {
                // This x has the rounding of q, so that the Kepler force cancels the one in H to the last digits.
                let [q, focus] = self.places[k];
                let x = difference(q, focus);
                let near = pack.inverse_r;
                let inverse_r = (near * 0.5.into())
                    .mul_add((-near * near).mul_add(dot(x, x), 1.0.into()), near);
                let pull = (own.mu * inverse_r) * (inverse_r * inverse_r);
                let slope = gather(&self.slope[self.start_of(k)..], self.dimension);
                let mut rest = scaled_add(
                    -own.mobility,
                    slope,
                    [pull * x[0], pull * x[1], pull * x[2]],
                );
                if own.has_chain {
                    let interior = running_sums(own.in_chain, slope, &mut total);
                    rest = scaled_add(own.per_interior, interior, rest);
                }
                let (v, a) = (pack.motion[VELOCITY], scaled_add(own.per_sun, on_sun, rest));
                pack.motion[VELOCITY] = scaled_add(t, a, v);
                // Halfway through the kick, the step and its reverse have the same velocity.
                let halfway = scaled_add(t * 0.5.into(), a, v);
                let seen = [values(q), values(x), values(halfway), values(rest)];
                self.screen
                    .see(k, seen, [own.mu.part(0), inverse_r.part(0)], span);
            }
            let v = &mut orbits.centre.motion[VELOCITY];
            *v = scaled_add(-t * self.per_total, total, *v);
            self.screen.see_pairs(span);
        });
    }

    /// Takes the orbits from a `start` through these `stages`, or until the screen has found `enough`. The last has no kick, and its drift
    /// is left to the next that is taken.
    #[inline]
    pub fn follow(
        &mut self,
        (start, orbits): (&Orbits<W>, &mut Orbits<W>),
        (step, stages, span): (Interval, &[Stage], f64),
        enough: impl Fn(&[Close]) -> bool,
    ) {
        let Some((last, stages)) = stages.split_last() else {
            return orbits.copy(start);
        };
        for (k, stage) in stages.iter().enumerate() {
            self.drift_from((k == 0).then_some(start), orbits, step.h * stage.drift);
            self.kick(orbits, step, stage, span);
            if enough(&self.screen.close) {
                break;
            }
        }
        orbits.owe(step.h * last.drift);
    }
}

/// A vector without its derivatives.
#[inline(always)]
fn values<W: Number>(vector: Vector<W>) -> Vector<W::Value> {
    [vector[0].part(0), vector[1].part(0), vector[2].part(0)]
}
