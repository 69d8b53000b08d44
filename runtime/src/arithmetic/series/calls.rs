//! Functions from outside on a tape: y = f(x at h = 0) + Σ ∫ ∂f/∂xᵢ dxᵢ.
//!
//! A derivative may call new functions without end, as that of Jₙ calls Jₙ₊₁. So derivatives are recorded last and
//! breadth first, to the depth that the series needs.

use std::any::TypeId;
use std::collections::{HashMap, VecDeque};

use super::super::outside::ARGUMENTS;
use super::super::{Erased, Number};
use super::Trace;
use super::operation::{Code, Operation};
use super::recorder::Recorder;

/// A function with its constant arguments. The others are the operands of its operation, in order.
#[derive(Clone, Debug)]
pub(super) struct Call {
    function: Erased,
    constants: Vec<Option<f64>>,
}

impl Call {
    #[inline(never)]
    pub fn of<T: Number>(&self, operands: [T; 3]) -> T {
        let (mut x, mut operands) = ([operands[0]; ARGUMENTS], operands.into_iter());
        for (x, constant) in x.iter_mut().zip(&self.constants) {
            *x = constant
                .map(T::from)
                .or_else(|| operands.next())
                .unwrap_or(*x);
        }
        T::erased(&self.function, &x[..self.constants.len()])
    }
}

/// A call whose integrals lack their slopes.
struct Pending {
    function: Erased,
    arguments: Vec<Trace>,
    /// For each argument that changes, its position and its integral.
    integrals: Vec<(usize, u32)>,
    depth: usize,
}

type Identity = (TypeId, usize);

/// The calls that have been recorded.
#[derive(Default)]
pub(super) struct Calls {
    pub calls: Vec<Call>,
    /// Their results, by the bits or the operation of each argument.
    results: HashMap<(Identity, Vec<Result<u64, u32>>), Trace>,
    pending: VecDeque<Pending>,
    /// The derivatives that the recording is inside of.
    depth: usize,
}

/// Records a call, with one to three `arguments` that are not constant.
pub(super) fn record(function: Erased, arguments: &[Trace]) -> Trace {
    let constants = Vec::from_iter(arguments.iter().map(|x| x.known()));
    let identity = |x: &Trace| x.known().map(f64::to_bits).ok_or_else(|| x.node());
    let key = (
        function.0.id(),
        Vec::from_iter(arguments.iter().map(identity)),
    );
    if let Some(known) = Recorder::with(|recorder| recorder.outside.results.get(&key).copied()) {
        return known;
    }
    let moving =
        Vec::from_iter((key.1.iter().enumerate()).filter_map(|(i, x)| Some((i, x.err()?))));
    let terms = Recorder::with(|recorder| {
        let [a, b, c, beyond] = (recorder.outside.calls.len() as u32).to_le_bytes();
        assert!(beyond == 0, "a tape has under 2²⁴ calls");
        recorder.outside.calls.push(Call {
            function: function.clone(),
            constants,
        });
        let mut append =
            |code: Code, operands: [u32; 3]| recorder.append(Operation { code, operands });
        let operands = [0, 1, 2].map(|k| moving[k.min(moving.len() - 1)].1);
        let value = append(Code::Outside([a, b, c]), operands);
        let integrals = Vec::from_iter(
            moving
                .iter()
                .map(|&(i, x)| (i, append(Code::Integral, [x, x, 0]))),
        );
        let terms = Vec::from_iter(integrals.iter().map(|integral| integral.1).chain([value]));
        recorder.outside.pending.push_back(Pending {
            function,
            arguments: arguments.to_vec(),
            integrals,
            depth: recorder.outside.depth + 1,
        });
        terms
    });
    let result = (terms.into_iter().map(Trace::at)).fold(Trace::from(0.0), |sum, term| sum + term);
    Recorder::with(|recorder| recorder.outside.results.insert(key, result));
    result
}

/// Gives each integral its slope, as far as that matters to coefficients below `terms`.
pub(super) fn complete(terms: usize) {
    let next = |recorder: &mut Recorder| {
        let call = recorder
            .outside
            .pending
            .pop_front()
            .filter(|call| call.depth < terms)?;
        recorder.outside.depth = call.depth;
        Some(call)
    };
    while let Some(call) = Recorder::with(next) {
        let partials = call.function.0.partials(&call.arguments);
        for (i, integral) in call.integrals {
            let slope = partials[i].node();
            Recorder::with(|recorder| recorder.operations[integral as usize].operands[1] = slope);
        }
    }
}
