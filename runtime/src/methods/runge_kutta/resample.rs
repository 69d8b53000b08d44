//! A guess for one step from the solution of another, through the polynomial that its stages lie on.

use crate::arithmetic::Number;
use crate::coefficients::runge_kutta::Packed;
use crate::system::{Shape, spans};

/// Increments with a row of `width` numbers for each of `packs`, block after block.
pub struct Increments<'a, V> {
    pub coefficients: &'a Packed,
    pub packs: usize,
    pub values: V,
}

/// L′ᵢ = r b′ᵢ Σⱼ ℓⱼ(x + r c′ᵢ) Lⱼ/bⱼ for the stretch that goes `from` x and has the length r, in the first `blocks`.
/// `basis` is scratch, with one place for each stage of `source`.
#[inline(always)]
pub fn resample<S: Shape, W: Number>(
    source: Increments<&[W]>,
    target: Increments<&mut [W]>,
    [from, r]: [W; 2],
    (blocks, width): (usize, usize),
    basis: &mut [W],
) {
    let lagrange = &source.coefficients.lagrange[..basis.len()];
    let sources = &source.values[..blocks * source.packs * width];
    let targets = &mut target.values[..blocks * target.packs * width];
    for pack in 0..target.packs {
        // ℓⱼ is the product of the factors before j, and of those after it.
        let x = r.mul_add(target.coefficients.c.pack(pack), from);
        let (mut before, mut after) = (r * target.coefficients.b.pack(pack), W::from(1.0));
        for (basis, &(node, weight)) in basis.iter_mut().zip(lagrange) {
            *basis = before * weight.into();
            before = before * (x - node.into());
        }
        for (basis, &(node, _)) in basis.iter_mut().zip(lagrange).rev() {
            *basis = *basis * after;
            after = after * (x - node.into());
        }
        let basis = &*basis;
        for block in 0..blocks {
            let sources = &sources[block * source.packs * width..];
            spans::each::<S, W, _>(
                (
                    width,
                    &mut targets[(block * target.packs + pack) * width..][..width],
                ),
                #[inline(always)]
                move |(span, row)| {
                    for (i, target) in span.zip(row) {
                        let mut sums = [W::from(-0.0); 2];
                        for (j, basis) in basis.iter().enumerate() {
                            let increment = sources[j / W::WIDTH * width + i].item(j % W::WIDTH);
                            sums[j % 2] = basis.mul_add(W::splat(increment), sums[j % 2]);
                        }
                        *target = sums[0] + sums[1];
                    }
                },
            );
        }
    }
}
