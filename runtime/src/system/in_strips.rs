//! The choice of [`Kernels::in_strips`], for a long system.

use super::kernels::{Kernels, Time, job};
use super::model::{Model, outline};
use super::scratch::Scratch;
use super::shape::Shape;
use crate::arithmetic::{Isa, Lanes, Level, Number, Task};
use crate::threads;

/// The shortest `p` for which a gradient over pairs is worth a thread for each lane of a pack.
const SHORTEST_BY_LANE: usize = 768;

/// The shortest `p` for which `K` runs in strips when it is asked for numbers of type `T`.
const fn shortest<K: Kernels, T: Number>() -> usize {
    match K::STRUCTURE.strips {
        _ if K::Shape::SMALL => usize::MAX,
        Some(shortest) if T::PLAIN => shortest,
        Some(_) if T::WIDTH > 1 && T::PARTS == 1 && K::STRUCTURE.nested => SHORTEST_BY_LANE,
        _ => usize::MAX,
    }
}

/// Whether its `p` can be that long.
pub const fn may_have_strips<K: Kernels, T: Number>() -> bool {
    match K::LENGTH {
        Some(length) => length >= shortest::<K, T>(),
        None => shortest::<K, T>() < usize::MAX,
    }
}

/// The arguments of [`Kernels::in_strips`].
struct Call<'a, K, const JOB: u8> {
    system: &'a K,
    constants: &'a [f64],
    t: Time<f64>,
    inputs: [&'a [f64]; 4],
    outputs: [&'a mut [f64]; 2],
}

impl<K: Kernels, const JOB: u8> Call<'_, K, JOB> {
    #[inline(never)]
    fn make(self) -> f64 {
        Level::usable().dispatch(self)
    }
}

impl<K: Kernels, const JOB: u8> Task for Call<'_, K, JOB> {
    type Output = f64;

    fn run<I: Isa>(self) -> f64 {
        let Call {
            system,
            constants,
            t,
            inputs,
            outputs,
        } = self;
        outline!(
            Lanes<I>,
            system.in_strips::<Lanes<I>, JOB>(constants, t, inputs, outputs)
        )
    }
}

impl<K: Kernels, P: Copy> Model<K, P> {
    /// Whether its `p` is that long.
    #[inline(always)]
    pub fn has_strips<T: Number>(&self) -> bool {
        self.n() >= const { shortest::<K, T>() }
    }

    /// See [`Kernels::in_strips`].
    #[inline(always)]
    pub(super) fn in_strips<T: Number<Parameter = P>, const JOB: u8>(
        &self,
        t: Time<T>,
        inputs: [&[T]; 4],
        outputs: [&mut [T]; 2],
    ) -> T {
        if const { !T::PLAIN } {
            return self.lane_by_lane::<T, JOB>(t, inputs, outputs);
        }
        let call = Call::<K, JOB> {
            system: &self.system,
            constants: T::plain_parameters(&self.constants),
            t: t.map(|t| t.plain()),
            inputs: inputs.map(T::as_plain),
            outputs: outputs.map(T::as_plain_mut),
        };
        call.make().into()
    }

    /// The same for a pack, as one call for each lane. Loops in loops dwarf the copies that this takes.
    #[inline(never)]
    fn lane_by_lane<T: Number<Parameter = P>, const JOB: u8>(
        &self,
        t: Time<T>,
        inputs: [&[T]; 4],
        outputs: [&mut [T]; 2],
    ) -> T {
        let (system, constants) = (&*self.system, T::plain_parameters(&self.constants));
        // Each lane has its value, its outputs and its inputs.
        let (np, nq) = (outputs[0].len(), outputs[1].len());
        let length = 1 + np + nq + inputs.iter().map(|input| input.len()).sum::<usize>();
        let mut lanes = Scratch::new(T::LANES * length);
        threads::for_each(lanes.chunks_exact_mut(length).enumerate(), |(lane, own)| {
            let (value, mut rest) = own.split_at_mut(1);
            let mut take = |length: usize| rest.split_off_mut(..length).unwrap_or_default();
            let outputs = [np, nq].map(&mut take);
            let inputs = inputs.map(|input| {
                let own = take(input.len());
                (own.iter_mut().zip(input)).for_each(|(own, x)| *own = x.slot(lane, 0));
                &*own
            });
            let t = t.map(|t| t.slot(lane, 0));
            value[0] = Call::<K, JOB> {
                system,
                constants,
                t,
                inputs,
                outputs,
            }
            .make();
        });
        let (mut value, [dp, dq]) = (T::from(0.0), outputs);
        for (lane, own) in lanes.chunks_exact(length).enumerate() {
            let results = [&mut value].into_iter().chain(&mut *dp).chain(&mut *dq);
            (results.zip(own)).for_each(|(result, &own)| result.set_slot(lane, 0, own));
        }
        value
    }

    /// [`slope`](Model::slope) for a step that has the instructions of `W`, and keeps a small system in its registers.
    #[inline(always)]
    pub fn resident_slope<T: Number<Parameter = P>, W: Number>(
        &self,
        t: Time<T>,
        q: &[T],
        out: &mut [T],
    ) {
        const fn suits<K: Kernels>() -> bool {
            K::Shape::SMALL && K::STRUCTURE.strips.is_some() && !K::STRUCTURE.special_points
        }

        if const { suits::<K>() && T::PLAIN && W::QUICK_LANES } {
            let (constants, t) = (T::plain_parameters(&self.constants), t.map(|t| t.plain()));
            let (inputs, outputs) = (
                [&[], T::as_plain(q), &[], &[]],
                [&mut [], T::as_plain_mut(out)],
            );
            (self.system).in_strips::<W::Strip, { job::SLOPE }>(constants, t, inputs, outputs);
        } else {
            self.slope(t, q, out);
        }
    }

    /// [`Kernels::gradient`] in strips.
    #[inline(always)]
    pub(super) fn gradient_in_strips<T: Number<Parameter = P>, const DP: bool, const DQ: bool>(
        &self,
        t: Time<T>,
        [p, q]: [&[T]; 2],
        [dp, dq]: [&mut [T]; 2],
    ) {
        if const { !K::STRUCTURE.separable } {
            self.in_strips::<T, { job::GRADIENT }>(t, [p, q, &[], &[]], [dp, dq]);
        }
        if const { K::STRUCTURE.separable && DP } {
            self.in_strips::<T, { job::VELOCITY }>(t, [p, &[], &[], &[]], [dp, &mut []]);
        }
        if const { K::STRUCTURE.separable && DQ } {
            self.in_strips::<T, { job::SLOPE }>(t, [&[], q, &[], &[]], [&mut [], dq]);
        }
    }
}
