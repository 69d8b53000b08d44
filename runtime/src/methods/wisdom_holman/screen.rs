//! Which bodies a step cannot resolve. It is asked at each kick, and reads nothing but the state there, which the reverse step has too.
//!
//! A force is resolved if its nearest singularity in complex time is further away than the *span* of a kick. For a straight passage
//! at the distance d and the speed w, that time is d/w.

use super::kepler::{Vector, dot, scaled_add};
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

/// Deep in an eccentric orbit, a small error in the velocity is a large one in the energy. There a step must also keep ε·(a/r − 2) times
/// the square of the share that it sweeps below this. A larger a/r counts as the next number.
const DEEP: (f64, f64) = (1e-4, 100.0);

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
    /// So many of the massive bodies are held against it. Later ones have it for their partner.
    partners: usize,
}

#[derive(Clone)]
pub struct Screen<V> {
    packs: Vec<Seen<V>>,
    /// The bodies after the first that are massive in some member.
    massive: Vec<usize>,
    count: usize,
    /// The packs that need a closer look.
    doubtful: Vec<usize>,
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
            partners: 0,
        };
        let (mut packs, mut massive) = (
            vec![blank; (masses.len() - 1).div_ceil(V::WIDTH)],
            Vec::new(),
        );
        for (body, mass) in masses.iter().enumerate().skip(1) {
            let ((pack, item), earlier) = (place_of::<V>(body), massive.len());
            for member in 0..W::Item::LANES {
                let (own, mass) = (&mut packs[pack], mass.slot(member, 0));
                let share = mass / masses[0].slot(member, 0);
                if share < MASSLESS {
                    own.partners = usize::MAX;
                    continue;
                }
                own.partners = own.partners.max(earlier);
                (own.hill).set_slot(
                    member + item,
                    0,
                    (HILL_RADII * (share / 3.0).cbrt()).powi(2),
                );
                own.gm.set_slot(member + item, 0, g * mass);
                massive.resize(earlier + 1, body);
            }
        }
        (packs.iter_mut()).for_each(|own| own.partners = own.partners.min(massive.len()));
        Screen {
            packs,
            massive,
            count: masses.len(),
            doubtful: Vec::new(),
            close: Vec::new(),
        }
    }

    /// Takes in pack `k`, whose bodies are at q, and at x from their focus. They have the velocity v, and the acceleration `rest`
    /// beside that of Kepler's μ.
    ///
    /// The time to a collision with the focus, real or complex, is about r/√(2ṙ² + |v² − μ/r|). A floor keeps the span below half of a circle.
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
        let uneven = (dot(v, v) - circular).abs().max(circular * 0.1.into());
        let swept = span * (radial + radial).mul_add(radial, uneven);
        let mut is_slow = swept.le(square);
        // That is μ/a.
        let binding = (circular + circular - dot(v, v)).abs();
        if V::bits((binding + binding).lt(circular)) != 0 {
            let binding = binding.max(circular * (1.0 / DEEP.1).into());
            let weighed = swept * (circular - (binding + binding)).max(0.0.into());
            // With ε goes the recoil of body 0, which the others feel.
            let (recoil, allowed) = (own.gm * inverse_r * inverse_r, mu * binding * DEEP.0.into());
            is_slow = is_slow
                & (weighed * weighed * recoil.mul_add(recoil, dot(rest, rest)))
                    .le(allowed * allowed);
        }
        let limit = (circular * inverse_r * STRONG.0.into())
            .max(square * inverse_r * STRONG.1.into() / span);
        let is_weak = dot(rest, rest).le(limit * limit);
        match V::bits(!(is_slow & is_weak)) {
            0 => {}
            lanes => self.note(k, lanes, 0),
        }
    }

    /// Holds each body that it has taken in against each massive one.
    #[inline(always)]
    pub fn see_pairs(&mut self, span: f64) {
        let (mut is_clear, square) = (true, V::from(span * span));
        for (k, own) in self.packs.iter().enumerate() {
            for &partner in &self.massive[..own.partners] {
                is_clear &= own.near(k, &self.packs, partner, square) == 0;
            }
            if !std::mem::replace(&mut is_clear, true) {
                self.doubtful.push(k);
            }
        }
        if !self.doubtful.is_empty() {
            self.look_closer(span);
        }
    }

    /// Notes the bodies in the doubtful packs that pass within reach of a partner, or are deflected by it.
    #[cold]
    fn look_closer(&mut self, span: f64) {
        outline!(V, {
            while let Some(k) = self.doubtful.pop() {
                let own = self.packs[k];
                for index in 0..own.partners {
                    let partner = self.massive[index];
                    let lanes = own.near(k, &self.packs, partner, (span * span).into());
                    if lanes != 0 {
                        let (home, item) = place_of::<V>(partner);
                        let meets = own.meets(&self.packs[home], item, span);
                        self.note(k, lanes & meets, partner);
                    }
                }
            }
        });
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
    /// Its positions and velocities as seen from one `item` of the `other`, and the square of their reach.
    #[inline(always)]
    fn beside(&self, other: &Self, item: usize) -> (Vector<V>, Vector<V>, V) {
        let (mut d, mut w) = (self.q, self.v);
        for c in 0..3 {
            d[c] -= V::splat(other.q[c].item(item));
            w[c] -= V::splat(other.v[c].item(item));
        }
        (d, w, self.reach.max(V::splat(other.reach.item(item))))
    }

    /// Those lanes of pack `k` among `all` that are within reach of the `partner`, or pass it within the span, whose `square` is given.
    #[inline(always)]
    fn near(&self, k: usize, all: &[Self], partner: usize, square: V) -> u64 {
        let (home, item) = place_of::<V>(partner);
        let (d, w, reach) = self.beside(&all[home], item);
        let itself = if const { V::WIDTH == 1 } {
            u64::MAX
        } else {
            1 << item
        };
        V::bits(dot(d, d).lt(dot(w, w).mul_add(square, reach)))
            & !if k == home { itself } else { 0 }
    }

    /// Those that come within reach of one `item` of the `other` in half a `span` to either side, or are deflected there.
    #[inline(always)]
    fn meets(&self, other: &Self, item: usize, span: f64) -> u64 {
        let (d, w, reach) = self.beside(other, item);
        let (speed, half) = (dot(w, w), V::from(0.5 * span));
        let time = -dot(d, w) / speed;
        let time = V::select(
            time.abs().le(half),
            time,
            V::select(time.lt(half), -half, half),
        );
        let nearest = scaled_add(time, w, d);
        let (square, gm) = (
            dot(nearest, nearest),
            self.gm + V::splat(other.gm.item(item)),
        );
        let unseen = square * speed * dot(self.v, self.v) * (0.25 * DEFLECTION * DEFLECTION).into();
        V::bits(square.lt(reach) | unseen.lt(gm * gm))
    }
}
