//! Eight lanes as plain numbers, which code for any instruction set can hand to any other.

use super::Number;

/// The lanes of a [`Row`].
pub const ROW: usize = 8;

/// One number for each of eight members.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub struct Row(pub [f64; ROW]);

// SAFETY: eight `f64`s fill its 64 bytes.
unsafe impl bytemuck::Zeroable for Row {}
// SAFETY: likewise.
unsafe impl bytemuck::Pod for Row {}

impl Row {
    /// One `part` of the eight lanes of `number` that begin at `first`.
    #[inline(always)]
    pub fn part_of<T: Number>(number: &T, first: usize, part: usize) -> Row {
        let mut row = Row::default();
        for lane in 0..ROW {
            row.0[lane] = number.slot(first + lane, part);
        }
        row
    }

    /// The values of a number with eight lanes.
    #[inline(always)]
    pub fn of<T: Number>(number: T) -> Row {
        Row::part_of(&number, 0, 0)
    }

    /// The other way round.
    #[inline(always)]
    pub fn load<T: Number>(&self) -> T {
        let mut number = T::from(0.0);
        for lane in 0..ROW {
            number.set_slot(lane, 0, self.0[lane]);
        }
        number
    }
}

/// The lanes of which `holds` is true, as bits.
#[inline(always)]
pub fn lanes_where(holds: impl Fn(usize) -> bool) -> u64 {
    (0..ROW).fold(0, |bits, lane| bits | u64::from(holds(lane)) << lane)
}

/// The lanes whose bits are set, in order.
#[inline(always)]
pub fn lanes_of(mut bits: u64) -> impl Iterator<Item = usize> + Clone {
    std::iter::from_fn(move || {
        let lane = (bits != 0).then_some(bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lane
    })
}

/// `select`, for a result that is stored where one of its values was. The compiler would make a masked store of a
/// plain one, which takes AMD's processors before Zen 4 some twenty times as long. A zero may lose its sign.
#[inline(always)]
pub fn blend<T: Number>(mask: T::Mask, yes: T, no: T) -> T {
    T::select(mask, yes, 0.0.into()) + T::select(mask, 0.0.into(), no)
}

/// The mask of eight lanes that has these `bits`.
#[inline(always)]
pub fn mask_of<V: Number>(bits: u64) -> V::Mask {
    const NIBBLES: [[f64; 4]; 16] = {
        let (mut nibbles, mut k) = ([[0.0; 4]; 16], 0);
        while k < 64 {
            nibbles[k / 4][k % 4] = ((k / 4) >> (k % 4) & 1) as f64;
            k += 1;
        }
        nibbles
    };
    let mut row = Row::default();
    row.0[..4].copy_from_slice(&NIBBLES[bits as usize & 15]);
    row.0[4..].copy_from_slice(&NIBBLES[bits as usize >> 4 & 15]);
    V::from(0.0).lt(row.load())
}
