//! Which bodies a step cannot resolve. It is asked at each kick, and reads nothing but the state there, which the reverse step has too.
//!
//! A force is resolved if its nearest singularity in complex time is further away than the *span* of a kick. For a straight passage
//! at the distance d and the speed w, that time is d/w.

use super::kepler::{Vector, difference, dot, scaled_add};
use super::masses::MASSLESS;
use super::orbits::place_of;
use crate::arithmetic::{Number, lanes_of};
use crate::system::model::outline;

/// An encounter begins at so many Hill radii.
const HILL_RADII: f64 = 3.0;

/// Beyond those, a passage that is not resolved counts if it changes a velocity by this share.
const DEFLECTION: f64 = 1e-4;

/// A kick is no perturbation if it has this share of the Kepler force, and moves its body by the next share of its distance within the span.
const STRONG: (f64, f64) = (0.25, 1e-6);

/// A `body` that is too near its `partner`. That is body 0 for a pericentre, and for a force that is too strong.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Close {
    pub member: usize,
    pub body: usize,
    pub partner: usize,
}

/// One pack.
#[derive(Clone, Copy)]
struct Seen<V> {
    q: Vector<V>,
    v: Vector<V>,
    /// The square of the distance at which its encounters begin, and the same over r².
    reach: V,
    hill: V,
    gm: V,
    has_massless: bool,
}

#[derive(Clone)]
pub struct Screen<V> {
    packs: Vec<Seen<V>>,
    /// The bodies after the first that are massive in some member.
    massive: Vec<usize>,
    count: usize,
    /// What it has found since this was last emptied. A pair may be there twice, either way round.
    pub close: Vec<Close>,
}

impl<V: Number> Screen<V> {
    pub fn new<W: Number<Value = V>>(g: f64, masses: &[W::Item]) -> Self {
        let zero = V::from(0.0);
        let blank = Seen {
            q: [zero; 3],
            v: [zero; 3],
            reach: zero,
            hill: zero,
            gm: zero,
            has_massless: false,
        };
        let (mut packs, mut massive) = (
            vec![blank; (masses.len() - 1).div_ceil(V::WIDTH)],
            Vec::new(),
        );
        for (body, mass) in masses.iter().enumerate().skip(1) {
            let (pack, item) = place_of::<V>(body);
            for member in 0..W::Item::LANES {
                let (own, mass) = (&mut packs[pack], mass.slot(member, 0));
                let share = mass / masses[0].slot(member, 0);
                if share < MASSLESS {
                    own.has_massless = true;
                    continue;
                }
                (own.hill).set_slot(
                    member + item,
                    0,
                    (HILL_RADII * (share / 3.0).cbrt()).powi(2),
                );
                own.gm.set_slot(member + item, 0, g * mass);
                massive.push(body);
            }
        }
        massive.dedup();
        Screen {
            packs,
            massive,
            count: masses.len(),
            close: Vec::new(),
        }
    }

    /// Takes in pack `k`, whose bodies are at q, and at x from their focus. They have the velocity v, and the acceleration `rest`
    /// beside that of Kepler's μ.
    ///
    /// The time to a collision with the focus, real or complex, is about r/√(2ṙ² + |v² − μ/r| + μ/10r).
    #[inline(always)]
    pub fn see(
        &mut self,
        k: usize,
        [q, x, v, rest]: [Vector<V>; 4],
        [mu, inverse_r]: [V; 2],
        span: f64,
    ) {
        let (own, square, span) = (&mut self.packs[k], dot(x, x), V::from(span * span));
        (own.q, own.v, own.reach) = (q, v, own.hill * square);
        let (radial, circular) = (dot(x, v) * inverse_r, mu * inverse_r);
        let uneven = circular.mul_add(0.1.into(), (dot(v, v) - circular).abs());
        let is_slow = (span * (radial + radial).mul_add(radial, uneven)).le(square);
        let limit = (circular * inverse_r * STRONG.0.into())
            .max(square * inverse_r * STRONG.1.into() / span);
        let is_weak = dot(rest, rest).le(limit * limit);
        match V::bits(!(is_slow & is_weak)) {
            0 => {}
            lanes => self.note(k, lanes, 0),
        }
    }

    /// Holds each body that it has taken in against each massive one.
    pub fn see_pairs(&mut self, span: f64) {
        outline!(V, {
            for index in 0..self.massive.len() {
                let partner = self.massive[index];
                let (home, item) = place_of::<V>(partner);
                let other = self.packs[home].spread(item);
                let itself = if const { V::WIDTH == 1 } {
                    u64::MAX
                } else {
                    1 << item
                };
                for k in 0..self.packs.len() {
                    let own = &self.packs[k];
                    if k < home && !own.has_massless {
                        continue;
                    }
                    let (d, w) = (difference(own.q, other.q), difference(own.v, other.v));
                    let near = dot(w, w).mul_add((span * span).into(), own.reach.max(other.reach));
                    let lanes = V::bits(dot(d, d).lt(near)) & !if k == home { itself } else { 0 };
                    if lanes != 0 {
                        self.look_closer(k, lanes, partner, span);
                    }
                }
            }
        });
    }

    /// Notes those of these `lanes` that pass within reach of the `partner`, or are deflected by it.
    #[cold]
    fn look_closer(&mut self, k: usize, lanes: u64, partner: usize, span: f64) {
        let (home, item) = place_of::<V>(partner);
        let counts = outline!(V, {
            let (own, other) = (&self.packs[k], self.packs[home].spread(item));
            let (d, w) = (difference(own.q, other.q), difference(own.v, other.v));
            let (speed, half) = (dot(w, w), V::from(0.5 * span));
            let time = -dot(d, w) / speed;
            let time = V::select(
                time.abs().le(half),
                time,
                V::select(time.lt(half), -half, half),
            );
            let nearest = scaled_add(time, w, d);
            let (square, gm) = (dot(nearest, nearest), own.gm + other.gm);
            let unseen =
                square * speed * dot(own.v, own.v) * (0.25 * DEFLECTION * DEFLECTION).into();
            V::bits(square.lt(own.reach.max(other.reach)) | unseen.lt(gm * gm))
        });
        self.note(k, lanes & counts, partner);
    }

    #[cold]
    fn note(&mut self, k: usize, lanes: u64, partner: usize) {
        for lane in lanes_of(lanes) {
            let (member, body) = (lane / V::WIDTH, 1 + k * V::WIDTH + lane % V::WIDTH);
            if body < self.count {
                self.close.push(Close {
                    member,
                    body,
                    partner,
                });
            }
        }
    }
}

impl<V: Number> Seen<V> {
    /// One of its bodies, in every item.
    #[inline(always)]
    fn spread(&self, item: usize) -> Self {
        let mut one = *self;
        for c in 0..3 {
            (one.q[c], one.v[c]) = (
                V::splat(self.q[c].item(item)),
                V::splat(self.v[c].item(item)),
            );
        }
        (one.reach, one.gm) = (
            V::splat(self.reach.item(item)),
            V::splat(self.gm.item(item)),
        );
        one
    }
}
