//! Scheme II, S = K₁h + K₂h² with K₂ = (λ − ½) H_u·H_v, and the scheme that goes on to K₃h³.
//!
//! The compiler derives K₂ and K₃ in `compiler/src/closed_forms.rs`, and the macro emits D for each as
//! [`Kernels::increment`]. A system too large for that takes the [`series`](super::series).

use super::generating::{Arguments, Blocks, Generator};
use super::series::SeriesScheme;
use crate::arithmetic::Number;
use crate::safeguards::Domain;
use crate::stepping::{Problem, Stepper};
use crate::system::model::kernel;
use crate::system::{Kernels, Model, Recording, Space};

/// S cut after K_R. The recording serves at special points.
#[derive(Clone)]
struct ClosedForm<K, W: Number, const R: usize>(Model<K, W::Parameter>, Recording);

impl<K: Kernels, W: Number, const R: usize> Generator<W> for ClosedForm<K, W, R> {
    type Shape = K::Shape;

    #[inline(always)]
    fn space(&self) -> Space {
        self.0.space()
    }

    #[inline(always)]
    fn evaluate<const P: bool, const Q: bool>(&mut self, at: Arguments<W>, blocks: Blocks<'_, W>) {
        let (ClosedForm(model, recording), ([u, v], [dp, dq])) = (self, blocks);
        let (c, h, t) = (&model.constants, at.h.into(), model.time(at.whole, at.t));
        kernel::<K, W, ()>(
            #[inline(always)]
            || (model.system).increment::<W, R>(c, at.lambda, h, t, u, v, dp, dq),
        );
        // The recording has one member's parameters. In an ensemble, the member is run again alone.
        if const { K::STRUCTURE.special_points && W::LANES == 1 } {
            recording.mend::<K::Shape, W>(model.space(), R, at, ([u, v], [dp, dq]));
        }
    }
}

/// The stepper of order `R`, which is 2 or 3.
pub fn stepper<K: Kernels, H, T: Number, const R: usize>(
    problem: &Problem<'_, K, H>,
    series: &SeriesScheme<'_>,
) -> Box<dyn Stepper> {
    let generator = ClosedForm::<K, T, R>(problem.model::<T>(), series.recording.clone());
    series.with(generator, None, Domain::new(problem.members))
}
