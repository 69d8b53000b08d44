//! A pass over the vectors of one large system, in spans that threads take up.

use std::ops::Range;

use super::shape::Shape;
use crate::arithmetic::Number;
use crate::threads;

/// The `f64`s in a span, which is worth a thread.
pub const SPAN: usize = 65_536;
/// The most spans in a sum.
const TERMS: usize = 64;

/// The numbers of type `W` in a span. Those of an ensemble or a tangent map have one, however many they are.
pub const fn length<W: Number>() -> usize {
    match W::LANES * W::PARTS == W::WIDTH {
        true => SPAN / W::WIDTH,
        false => usize::MAX,
    }
}

/// Calls `work` with each span of `output`, and the indices of that.
#[inline(always)]
pub fn each<S: Shape, W: Number>(
    output: &mut [W],
    work: impl Fn(Range<usize>, &mut [W]) + Copy + Sync,
) {
    /// The copy of `work` lets the compiler keep what it has captured in registers.
    #[inline(never)]
    fn run<W: Number>(
        work: &(impl Fn(Range<usize>, &mut [W]) + Copy),
        first: usize,
        span: &mut [W],
    ) {
        W::vectorized(
            #[inline(always)]
            || ({ *work })(first..first + span.len(), span),
        );
    }

    if const { S::SMALL || length::<W>() == usize::MAX } {
        work(0..output.len(), output);
    } else if output.len() <= length::<W>() {
        run(&work, 0, output);
    } else {
        on_threads(output, &|first, span| run(&work, first, span));
    }
}

fn on_threads<W: Number>(output: &mut [W], work: &(dyn Fn(usize, &mut [W]) + Sync)) {
    let spans = output.chunks_mut(length::<W>()).enumerate();
    threads::for_each(spans, |(k, span)| work(k * length::<W>(), span));
}

/// The sum of `term` over the spans of `n` numbers, in their order.
pub fn sum<W: Number, R: Number>(n: usize, term: &(dyn Fn(Range<usize>) -> R + Sync)) -> R {
    let (length, mut terms) = (length::<W>().max(n.div_ceil(TERMS)), [R::from(0.0); TERMS]);
    let spans = terms[..n.div_ceil(length)].iter_mut().enumerate();
    threads::for_each(spans, |(k, own)| {
        *own = term(k * length..n.min((k + 1) * length))
    });
    R::vectorized(
        #[inline(always)]
        || {
            let mut sum = R::from(0.0);
            for term in &terms {
                sum += *term;
            }
            sum
        },
    )
}
