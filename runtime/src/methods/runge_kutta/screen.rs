//! The quick test for a narrow feature between the stages of a step: whether the argument of some sharp function
//! [leaps](Sharp::leaps) from the first stage to another. It costs a fraction of one evaluation of the force.

use crate::arithmetic::{Leaps, Number, Sharp};
use crate::coefficients::adaptive::STAGES;
use crate::system::model::kernel;
use crate::system::{Interval, Kernels, Model};

/// Whether one does among points that lie in the lanes of one pack, at these `shares` of the `step`. It may look at `only` one kind.
#[inline(always)]
pub fn leaps<K: Kernels, W: Number>(
    model: &Model<K, W::Parameter>,
    step: Interval,
    shares: W,
    z: &[W],
    only: Option<Sharp>,
) -> bool {
    let t = model.time(step, shares.mul_add(step.h.into(), step.t.into()));
    let ((p, q), mut leaps) = (model.space().split(z), W::Mask::from(false));
    model.system.sharp_arguments(
        &model.constants,
        t,
        p,
        q,
        #[inline(always)]
        |kind: Sharp, x: W| {
            if only.is_none_or(|only| only == kind) {
                leaps = leaps | kind.leaps(W::splat(x.item(0)), x);
            }
        },
    );
    W::bits(leaps) != 0
}

/// The lanes in which one does, for runs side by side. `stage(j)` has the time, p and q of stage j, and `firsts` is storage.
#[inline(always)]
pub fn leaping_lanes<'z, K: Kernels, W: Number>(
    model: &Model<K, W::Parameter>,
    stage: impl Fn(usize) -> (W, &'z [W], &'z [W]),
    firsts: &mut Vec<W::Value>,
) -> u64 {
    let mut leaps = W::Mask::from(false);
    for j in 0..STAGES {
        let ((t, p, q), mut k) = (stage(j), 0);
        kernel::<K, W, ()>(
            #[inline(always)]
            || {
                model.system.sharp_arguments(
                    &model.constants,
                    t,
                    p,
                    q,
                    #[inline(always)]
                    |kind: Sharp, x: W| {
                        match firsts.get_mut(k) {
                            Some(first) if j > 0 => leaps = leaps | kind.leaps(*first, x.part(0)),
                            Some(first) => *first = x.part(0),
                            None => firsts.push(x.part(0)),
                        }
                        k += 1;
                    },
                )
            },
        );
    }
    W::bits(leaps)
}
