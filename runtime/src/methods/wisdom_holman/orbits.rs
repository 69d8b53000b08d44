//! The state of the [map](super::map), and the ways between its packs and the user's lists.

use super::kepler::{Motion, Vector, inverse_distance};
use crate::arithmetic::Number;

#[derive(Clone, Copy)]
pub struct Pack<W> {
    pub motion: Motion<W>,
    /// 1/|x|, which is worked out while the force is, so that the next drift need not wait for it.
    pub inverse_r: W,
    /// The drift that is still to be taken. That at the end of a step is taken with the first of the next.
    pub owed: W,
}

#[derive(Clone)]
pub struct Orbits<W> {
    pub packs: Vec<Pack<W>>,
    /// The centre of mass, in every item, and what rounding has kept out of its position.
    pub centre: Pack<W>,
    pub carry: Vector<W>,
}

/// The pack and the item of any `body` but the first.
#[inline(always)]
pub fn place_of<W: Number>(body: usize) -> (usize, usize) {
    ((body - 1) / W::WIDTH, (body - 1) % W::WIDTH)
}

#[inline(always)]
pub fn set_item<W: Number>(pack: &mut W, index: usize, item: W::Item) {
    if const { W::WIDTH == 1 } {
        return *pack = W::splat(item);
    }
    for part in 0..W::PARTS {
        pack.set_slot(index, part, item.slot(0, part));
    }
}

/// The pack of the first bodies in a `list` that has so many numbers for each.
#[inline(always)]
pub fn gather<W: Number>(list: &[W::Item], dimension: usize) -> Vector<W> {
    #[inline(always)]
    fn rows<W: Number, const D: usize>(list: &[W::Item]) -> Vector<W> {
        let (list, mut vector) = (&list[..D * W::WIDTH], [W::from(0.0); 3]);
        for c in 0..D {
            for index in 0..W::WIDTH {
                set_item(&mut vector[c], index, list[D * index + c]);
            }
        }
        vector
    }
    match dimension {
        3 => rows::<W, 3>(list),
        _ => rows::<W, 2>(list),
    }
}

/// The other way round.
#[inline(always)]
pub fn scatter<W: Number>(vector: Vector<W>, list: &mut [W::Item], dimension: usize) {
    #[inline(always)]
    fn rows<W: Number, const D: usize>(vector: Vector<W>, list: &mut [W::Item]) {
        let list = &mut list[..D * W::WIDTH];
        for index in 0..W::WIDTH {
            for c in 0..D {
                list[D * index + c] = vector[c].item(index);
            }
        }
    }
    match dimension {
        3 => rows::<W, 3>(vector, list),
        _ => rows::<W, 2>(vector, list),
    }
}

impl<W: Number> Pack<W> {
    /// With this `motion`, and owed nothing.
    #[inline(always)]
    pub fn at(motion: Motion<W>) -> Self {
        Pack {
            motion,
            inverse_r: inverse_distance(&motion),
            owed: 0.0.into(),
        }
    }

    fn numbers(&mut self) -> impl Iterator<Item = &mut W> {
        self.motion
            .as_flattened_mut()
            .iter_mut()
            .chain([&mut self.inverse_r, &mut self.owed])
    }
}

fn copy_lane<'a, W: Number>(
    lane: usize,
    to: impl Iterator<Item = &'a mut W>,
    from: impl Iterator<Item = &'a mut W>,
) {
    for (to, from) in to.zip(from) {
        (0..W::PARTS).for_each(|part| to.set_slot(lane, part, from.slot(lane, part)));
    }
}

impl<W: Number> Orbits<W> {
    pub fn new(packs: usize) -> Self {
        let zero = W::from(0.0);
        let centre = Pack {
            motion: [[zero; 3]; 2],
            inverse_r: zero,
            owed: zero,
        };
        Orbits {
            packs: vec![centre; packs],
            centre,
            carry: [zero; 3],
        }
    }

    /// All that it holds.
    pub fn numbers(&mut self) -> impl Iterator<Item = &mut W> {
        let packs = self.packs.iter_mut().chain([&mut self.centre]);
        packs.flat_map(Pack::numbers).chain(&mut self.carry)
    }

    /// Ends a step that has this drift to go.
    #[inline]
    pub fn owe(&mut self, t: f64) {
        self.packs.iter_mut().for_each(|pack| pack.owed = t.into());
        self.centre.owed = t.into();
    }

    #[inline]
    pub fn copy(&mut self, other: &Self) {
        self.packs.copy_from_slice(&other.packs);
        (self.centre, self.carry) = (other.centre, other.carry);
    }

    /// The same for one `member`.
    pub fn copy_member(&mut self, other: &mut Self, member: usize) {
        match W::Item::LANES {
            1 => self.copy(other),
            _ => copy_lane(member, self.numbers(), other.numbers()),
        }
    }

    /// The same for one `body` of that.
    pub fn copy_body(&mut self, other: &mut Self, member: usize, body: usize) {
        let (pack, item) = place_of::<W>(body);
        copy_lane(
            member + item,
            self.packs[pack].numbers(),
            other.packs[pack].numbers(),
        );
    }

    /// Gives a `body` of a single orbit this `motion`.
    pub fn set_body(&mut self, body: usize, motion: Motion<f64>) {
        let (pack, item) = place_of::<W>(body);
        self.packs[pack]
            .inverse_r
            .set_slot(item, 0, inverse_distance(&motion));
        let own = self.packs[pack].motion.as_flattened_mut();
        (own.iter_mut().zip(motion.as_flattened())).for_each(|(own, &x)| own.set_slot(item, 0, x));
    }
}
