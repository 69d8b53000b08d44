//! A system, or one in each lane, ready to be evaluated in one type of number.

use std::marker::PhantomData;
use std::sync::Arc;

use super::spans::{Cut, SPAN};
use super::{Compiled, Inputs, Kernel, Space, Structure, System};
use crate::arithmetic::{Kind, Number, ROW, Row, Sharp, slots, slots_mut};
use crate::threads;

/// The time of a point, and the time that decides its switches in t.
pub type Times<W> = [W; 2];

/// The kernels of some systems in the number type `W`. They share all but their constants.
#[derive(Clone)]
pub struct Model<W> {
    /// The first of them.
    pub system: Arc<System>,
    pub kernels: Arc<dyn Compiled>,
    /// The slots of the constants, in whole cache lines.
    constants: Arc<[Row]>,
    length: usize,
    number: PhantomData<W>,
}

/// The constants for this `kind` of number: lane i gets those of `members[i]`, and spare lanes those of the last.
fn gather(kind: Kind, members: &[Arc<System>]) -> Arc<[Row]> {
    let count = members[0].constants.len();
    let mut rows = vec![Row::default(); (count * kind.slots()).div_ceil(ROW)];
    for (k, number) in slots_mut(&mut rows)
        .chunks_exact_mut(kind.slots())
        .take(count)
        .enumerate()
    {
        let (values, slopes) = number.split_at_mut(kind.lanes());
        for (lane, value) in values.iter_mut().enumerate() {
            *value = members[lane.min(members.len() - 1)].constants[k];
        }
        slopes.fill(members[0].slope_of(k));
    }
    rows.into()
}

/// Gives each point of a long system a job of its own. That serves loops which cannot be shared, and spares threads a wait after each.
fn on_threads(
    kernels: &dyn Compiled,
    kernel: Kernel,
    inputs: &Inputs<'_>,
    [mut first, mut second]: [&mut [f64]; 2],
) {
    // Points that ran side by side would each need a list of pairs.
    if inputs.system.structure().near_pairs {
        return kernels.run(kernel, inputs, first, second);
    }
    let lengths = [first.len() / inputs.rows, second.len() / inputs.rows];
    let rows = (0..inputs.rows).map(|k| (k, first.cut(lengths[0]), second.cut(lengths[1])));
    threads::for_each(rows, |(k, first, second)| {
        kernels.run(kernel, &inputs.row(k), first, second)
    });
}

impl<W: Number> Model<W> {
    pub fn new(members: &[Arc<System>]) -> Self {
        Model {
            system: Arc::clone(&members[0]),
            kernels: members[0].compiled(W::KIND),
            constants: gather(W::KIND, members),
            length: members[0].constants.len() * W::KIND.slots(),
            number: PhantomData,
        }
    }

    /// The same in dual numbers whose constants have these `slopes`.
    pub fn with_slopes(&self, slopes: &[f64]) -> Self {
        let mut model = self.clone();
        let numbers = slots_mut(Arc::make_mut(&mut model.constants));
        for (number, &slope) in numbers.chunks_exact_mut(W::KIND.slots()).zip(slopes) {
            number[W::LANES..].fill(slope);
        }
        model
    }

    /// Gives one lane the constants of another `member`.
    pub fn set_lane(&mut self, lane: usize, member: &[f64]) {
        let numbers =
            slots_mut(Arc::make_mut(&mut self.constants)).chunks_exact_mut(W::KIND.slots());
        numbers
            .zip(member)
            .for_each(|(number, &own)| number[lane] = own);
    }

    #[inline(always)]
    pub fn space(&self) -> Space {
        self.system.space()
    }

    #[inline(always)]
    pub fn structure(&self) -> &Structure {
        self.system.structure()
    }

    /// The numbers in q.
    #[inline(always)]
    pub fn n(&self) -> usize {
        self.space().width()
    }

    #[inline(always)]
    pub fn constants(&self) -> &[f64] {
        &slots(&self.constants)[..self.length]
    }

    #[inline(always)]
    fn inputs<'a>(&'a self, rows: usize, t: &'a [Times<W>], [p, q, v]: [&'a [W]; 3]) -> Inputs<'a> {
        Inputs {
            system: &self.system,
            rows,
            c: self.constants(),
            t: slots(t),
            p: slots(p),
            q: slots(q),
            v: slots(v),
        }
    }

    /// See [`Code::run`](super::field::Code::run).
    #[inline(always)]
    pub fn run(
        &self,
        kernel: Kernel,
        (rows, t): (usize, &[Times<W>]),
        inputs: [&[W]; 3],
        [first, second]: [&mut [W]; 2],
    ) {
        let (inputs, first, second) = (
            &self.inputs(rows, t, inputs),
            slots_mut(first),
            slots_mut(second),
        );
        match const { W::PLAIN } && t.len() > 1 && self.n() > SPAN {
            true => on_threads(&*self.kernels, kernel, inputs, [first, second]),
            false => self.kernels.run(kernel, inputs, first, second),
        }
    }

    /// See [`Compiled::leaps`].
    #[inline(always)]
    pub fn leaps(&self, t: &[Times<W>], [p, q]: [&[W]; 2], only: Option<Sharp>) -> u64 {
        self.kernels
            .leaps(&self.inputs(t.len(), t, [p, q, &[]]), only)
    }
}

/// `outline!(T, body)` runs `body` as a function of its own, with the instructions of `T`.
///
/// That function belongs to the calling module, by which the compiler shares the work among its threads.
macro_rules! outline {
    ($number:ty, $body:expr) => {{
        #[inline(never)]
        fn outlined<T: $crate::arithmetic::Number, R>(body: impl FnOnce() -> R) -> R {
            T::vectorized(body)
        }
        outlined::<$number, _>(
            #[inline(always)]
            || $body,
        )
    }};
}

pub(crate) use outline;
