//! From a recording to a program: dead operations dropped, products fused, places given out.

use super::Trace;
use super::calls::{self, Call};
use super::operation::{Code, Keep, Operation};
use super::recorder::Recorder;

/// A recorded computation, ready to be expanded in a power series.
///
/// Coefficient k of a value lies k beyond its place. So a value that keeps its history has room for all terms after it. The others
/// come last and follow each other: they overwrite only what an earlier pass has left, and their places are reused.
#[derive(Clone, Debug)]
pub struct Tape {
    /// The number of each input that is read, with its place.
    pub(crate) inputs: Vec<(usize, usize)>,
    /// Each other operation, with the place of its result.
    pub(super) program: Vec<(Operation, u32)>,
    /// Each output is the history at a place, times a factor.
    pub(crate) outputs: Vec<(usize, f64)>,
    pub(super) constants: Vec<f64>,
    pub(super) calls: Vec<Call>,
    /// The coefficients that it is good for.
    pub(super) terms: usize,
    /// j/k at index `k * terms + j`.
    pub(super) ratios: Vec<f64>,
    places: usize,
}

impl Tape {
    /// Records what `f` computes from `inputs` values, for series of at most this many `terms`.
    pub fn record(inputs: usize, terms: usize, f: impl FnOnce(&[Trace]) -> Vec<Trace>) -> Self {
        let (outputs, recorder) = Recorder::during(|| {
            let inputs: Vec<Trace> = (0..inputs as u32).map(Trace::input).collect();
            let output = |y: Trace| y.scaled().unwrap_or_else(|| (y.node(), 1.0));
            let outputs = f(&inputs).into_iter().map(output).unzip();
            calls::complete(terms);
            outputs
        });
        Self::compile(recorder, outputs, terms)
    }

    /// How many numbers an expansion stores.
    #[inline]
    pub fn size(&self) -> usize {
        self.places + self.terms
    }

    fn compile(recorder: Recorder, (outputs, factors): (Vec<u32>, Vec<f64>), terms: usize) -> Self {
        let mut operations = recorder.operations;
        let mut readers = count_readers(&operations, &outputs);
        fuse(&mut operations, &mut readers);
        let live: Vec<u32> = (0..operations.len() as u32)
            .filter(|&i| readers[i as usize] > 0)
            .collect();
        let keep = lifetimes(&operations, &live, &outputs);

        // Histories come first, because a slope is read by an operation before its own.
        let mut place = vec![0; operations.len()];
        let mut places = 0;
        for &i in live.iter().filter(|&&i| keep[i as usize] == Keep::History) {
            place[i as usize] = places as u32;
            // An odd distance spreads them over the sets of the cache.
            places += terms | 1;
        }

        let mut free = Vec::new();
        let mut program = Vec::with_capacity(live.len());
        for i in live.into_iter().map(|i| i as usize) {
            let mut operation = operations[i];
            for (value, _) in operation.values() {
                readers[value] -= 1;
                if readers[value] == 0 && keep[value] == Keep::Briefly {
                    free.push(place[value]);
                }
            }
            if keep[i] == Keep::Briefly {
                place[i] = free.pop().unwrap_or_else(|| {
                    places += 1;
                    places as u32 - 1
                });
            }
            for (operand, read) in operation.operands.iter_mut().zip(operation.code.reads()) {
                if read.is_some() {
                    *operand = place[*operand as usize];
                }
            }
            program.push((operation, place[i]));
        }
        assert!(u32::try_from(places).is_ok(), "a tape has under 2³² places");
        // Inputs are recorded before all else, so their places are free from the start.
        let inputs = program.extract_if(.., |(operation, _)| operation.code == Code::Input);
        let inputs = inputs
            .map(|(operation, place)| (operation.operands[0] as usize, place as usize))
            .collect();
        let outputs = outputs
            .iter()
            .map(|&output| place[output as usize] as usize)
            .zip(factors)
            .collect();
        let ratio = |index: usize| (index % terms) as f64 / (index / terms).max(1) as f64;
        Self {
            inputs,
            program,
            constants: recorder.constants,
            calls: recorder.outside.calls,
            ratios: (0..terms * terms).map(ratio).collect(),
            terms,
            outputs,
            places,
        }
    }
}

/// How often each value is read on the way to the outputs. Dead values get 0.
fn count_readers(operations: &[Operation], outputs: &[u32]) -> Vec<u32> {
    let mut readers = vec![0; operations.len()];
    let mut pending: Vec<usize> = outputs.iter().map(|&output| output as usize).collect();
    while let Some(value) = pending.pop() {
        readers[value] += 1;
        if readers[value] == 1 {
            pending.extend(operations[value].values().map(|(operand, _)| operand));
        }
    }
    readers
}

/// Moves each product whose only reader is a sum or a difference into that reader.
fn fuse(operations: &mut [Operation], readers: &mut [u32]) {
    for i in 0..operations.len() {
        let Operation {
            code,
            operands: [a, b, _],
        } = operations[i];
        let is_lone =
            |x: u32, code| operations[x as usize].code == code && readers[x as usize] == 1;
        let (lone, lone_square) = (|x| is_lone(x, Code::Mul), |x| is_lone(x, Code::Square));
        let (code, product, addend) = match code {
            _ if readers[i] == 0 => continue,
            Code::Add if lone(b) => (Code::MulAdd, b, a),
            Code::Add if lone(a) => (Code::MulAdd, a, b),
            Code::Add if lone_square(b) => (Code::SquareAdd, b, a),
            Code::Add if lone_square(a) => (Code::SquareAdd, a, b),
            Code::Sub if lone(b) => (Code::MulSub, b, a),
            _ => continue,
        };
        let [x, y, _] = operations[product as usize].operands;
        operations[i] = Operation {
            code,
            operands: [x, y, addend],
        };
        readers[product as usize] = 0;
    }
}

/// The most that anything needs of each value.
fn lifetimes(operations: &[Operation], live: &[u32], outputs: &[u32]) -> Vec<Keep> {
    let mut keep: Vec<Keep> = operations
        .iter()
        .map(|operation| operation.code.keeps())
        .collect();
    let operands = live.iter().flat_map(|&i| operations[i as usize].values());
    let outputs = outputs
        .iter()
        .map(|&output| (output as usize, Keep::History));
    for (value, need) in operands.chain(outputs) {
        keep[value] = keep[value].max(need);
    }
    keep
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tape_holds_only_what_the_outputs_need() {
        let tape = Tape::record(3, 2, |x| {
            let _dead = x[2] / x[0];
            let one = Trace::from(3.0) - Trace::from(2.0);
            vec![(x[0] + x[1]) * x[0] + (x[1] + x[0]) * one]
        });
        let codes: Vec<Code> = tape
            .program
            .iter()
            .map(|(operation, _)| operation.code)
            .collect();
        assert_eq!(codes, [Code::Add, Code::MulAdd]);
        assert_eq!(tape.inputs.len(), 2);
        // Two factors and the output have histories, of three places each. The second input has one place.
        assert_eq!(tape.places, 3 * 3 + 1);
    }

    #[test]
    fn a_long_linear_computation_needs_few_places() {
        let step = |sum: Trace, x: Trace| sum * Trace::from(0.5) + x;
        let tape = Tape::record(1, 2, |x| {
            vec![(0..1000).fold(x[0], |sum, _| step(sum, x[0]))]
        });
        // The history of the output, the input, and one sum.
        assert_eq!((tape.program.len(), tape.places), (1000, 3 + 1 + 1));
    }
}
