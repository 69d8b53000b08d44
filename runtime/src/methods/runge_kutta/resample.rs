//! A guess for one step from the solution of another, through the polynomial that its stages lie on.

use crate::arithmetic::Number;
use crate::coefficients::runge_kutta::Packed;
use crate::system::model::outline;
use crate::system::spans::each;

/// L′ᵢ = r b′ᵢ Σⱼ ℓⱼ(x + r c′ᵢ) Lⱼ/bⱼ for the stretch that goes `from` x and has the length r. The source and the target are each a
/// method with its increments, which have so many `blocks` with rows of `n`. `basis` has room for each stage of the source.
pub fn resample<W: Number>(
    (method, sources): (&Packed, &[W]),
    (other, targets): (&Packed, &mut [W]),
    &[from, r]: &[W; 2],
    (blocks, n): (usize, usize),
    basis: &mut [W],
) {
    let (lagrange, [packs, other_packs]) = (
        &method.lagrange[..basis.len()],
        [method, other].map(|own| own.stages.div_ceil(W::WIDTH)),
    );
    outline!(
        W,
        for pack in 0..other_packs {
            // ℓⱼ is the product of the factors before j, and of those after it.
            let x = r.mul_add(other.c.pack(pack), from);
            let (mut before, mut after) = (r * other.b.pack(pack), W::from(1.0));
            for (basis, &(node, weight)) in basis.iter_mut().zip(lagrange) {
                *basis = before * weight.into();
                before = before * (x - node.into());
            }
            for (basis, &(node, _)) in basis.iter_mut().zip(lagrange).rev() {
                *basis = *basis * after;
                after = after * (x - node.into());
            }
            for block in 0..blocks {
                let (basis, l) = (&*basis, &sources[block * packs * n..][..packs * n]);
                let row = &mut targets[(block * other_packs + pack) * n..][..n];
                each!(
                    row[i] = {
                        let [mut even, mut odd] = [W::from(-0.0); 2];
                        for (j, basis) in basis.iter().enumerate() {
                            (even, odd) = (
                                odd,
                                basis.mul_add(
                                    W::splat(l[j / W::WIDTH * n + i].item(j % W::WIDTH)),
                                    even,
                                ),
                            );
                        }
                        even + odd
                    }
                );
            }
        }
    );
}
