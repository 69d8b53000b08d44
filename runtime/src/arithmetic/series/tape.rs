//! From a recording to a program: dead operations dropped, products fused, places given out.

use super::Trace;
use super::calls::{self, Call};
use super::operation::{Code, Keep, Operation};
use super::recorder::Recorder;

/// The operations that are worth a tape of their own.
const SHORTEST_PART: usize = 16_384;
/// Each part takes some passes over the whole recording to compile.
const MOST_PARTS: usize = 16;
/// The parts of a tape may repeat one in this many of its operations.
const REPEATED: usize = 32;

/// A recorded computation, ready to be expanded in a power series.
///
/// Places below `histories` keep every coefficient. The others hold one, and are reused.
#[derive(Clone, Debug)]
pub struct Tape {
    /// The number of each input that is read, with its place.
    pub(super) inputs: Vec<(u32, u32)>,
    /// Each other operation, with the place of its result.
    pub(super) program: Vec<(Operation, u32)>,
    pub(super) constants: Vec<f64>,
    pub(super) calls: Vec<Call>,
    /// The coefficients that it is good for.
    pub(super) terms: usize,
    pub(super) outputs: Vec<u32>,
    pub(super) histories: usize,
    pub(super) places: usize,
}

impl Tape {
    /// Records what `f` computes from `inputs` values, for series of at most this many `terms`.
    pub fn record(inputs: usize, terms: usize, f: impl FnOnce(&[Trace]) -> Vec<Trace>) -> Self {
        let (outputs, recorder) = trace(inputs, terms, f);
        Self::compile(&recorder, &outputs, terms)
    }

    /// The same on tapes that can be expanded side by side, each for the next of the outputs. There is only one if
    /// the computation is short, or if they would repeat much of each other's work.
    pub fn record_in_parts(
        inputs: usize,
        terms: usize,
        f: impl FnOnce(&[Trace]) -> Vec<Trace>,
    ) -> Vec<Self> {
        let (outputs, recorder) = trace(inputs, terms, f);
        Self::compile_in_parts(&recorder, &outputs, terms)
    }

    fn compile_in_parts(recorder: &Recorder, outputs: &[u32], terms: usize) -> Vec<Self> {
        let whole = Self::compile(recorder, outputs, terms);
        let count = 1
            << (whole.program.len() / SHORTEST_PART)
                .clamp(1, MOST_PARTS)
                .ilog2();
        if count == 1 {
            return vec![whole];
        }
        let mut allowed = whole.program.len() + whole.program.len() / REPEATED;
        let parts = outputs
            .chunks(outputs.len().div_ceil(count))
            .map(|outputs| {
                let part = Self::compile(recorder, outputs, terms);
                allowed = allowed.checked_sub(part.program.len())?;
                Some(part)
            });
        parts.collect::<Option<_>>().unwrap_or_else(|| vec![whole])
    }

    /// The number of its outputs.
    #[inline]
    pub fn outputs(&self) -> usize {
        self.outputs.len()
    }

    /// How many numbers an expansion to `terms` coefficients stores.
    #[inline]
    pub(super) fn storage(&self, terms: usize) -> usize {
        let kept = self.histories.saturating_mul(terms);
        kept.saturating_add(self.places - self.histories)
    }

    fn compile(recorder: &Recorder, outputs: &[u32], terms: usize) -> Self {
        let mut operations = recorder.operations.clone();
        let mut readers = count_readers(&operations, outputs);
        fuse(&mut operations, &mut readers);
        let live: Vec<u32> = (0..operations.len() as u32)
            .filter(|&i| readers[i as usize] > 0)
            .collect();
        let keep = lifetimes(&operations, &live, outputs);

        // Histories come first, because a slope is read by an operation before its own.
        let mut place = vec![0; operations.len()];
        let mut places = 0;
        for &i in live.iter().filter(|&&i| keep[i as usize] == Keep::History) {
            place[i as usize] = places;
            places += 1;
        }
        let histories = places as usize;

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
            if keep[i] != Keep::History {
                let reused = if keep[i] == Keep::Briefly {
                    free.pop()
                } else {
                    None
                };
                place[i] = reused.unwrap_or(places);
                places += u32::from(reused.is_none());
            }
            for (operand, read) in operation.operands.iter_mut().zip(operation.code.reads()) {
                if read.is_some() {
                    *operand = place[*operand as usize];
                }
            }
            program.push((operation, place[i]));
        }
        // Inputs are recorded before all else, so their places are free from the start.
        let inputs = program.extract_if(.., |(operation, _)| operation.code == Code::Input);
        let inputs = inputs
            .map(|(operation, place)| (operation.operands[0], place))
            .collect();
        let outputs = outputs
            .iter()
            .map(|&output| place[output as usize])
            .collect();
        Self {
            inputs,
            program,
            constants: recorder.constants.clone(),
            calls: recorder.outside.calls.clone(),
            terms,
            outputs,
            histories,
            places: places as usize,
        }
    }
}

/// The operations behind the outputs of `f`, and the record of all.
fn trace(
    inputs: usize,
    terms: usize,
    f: impl FnOnce(&[Trace]) -> Vec<Trace>,
) -> (Vec<u32>, Recorder) {
    Recorder::during(|| {
        let inputs: Vec<Trace> = (0..inputs as u32).map(Trace::input).collect();
        let outputs = f(&inputs).into_iter().map(Trace::node).collect();
        calls::complete(terms);
        outputs
    })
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
        let lone = |x: u32| operations[x as usize].code == Code::Mul && readers[x as usize] == 1;
        let (code, product, addend) = match code {
            _ if readers[i] == 0 => continue,
            Code::Add if lone(b) => (Code::MulAdd, b, a),
            Code::Add if lone(a) => (Code::MulAdd, a, b),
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
        .map(|&output| (output as usize, Keep::Always));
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
        assert_eq!(tape.histories, 2);
    }

    #[test]
    fn a_tape_is_cut_only_where_its_outputs_share_little() {
        let n = 4 * SHORTEST_PART;
        let local = Tape::record_in_parts(n, 2, |x| x.iter().map(|&x| x * x).collect());
        assert_eq!(Vec::from_iter(local.iter().map(Tape::outputs)), [n / 4; 4]);
        let global = Tape::record_in_parts(n, 2, |x| {
            let sum = x.iter().fold(Trace::from(0.0), |sum, &x| sum + x);
            x.iter().map(|&x| x * sum).collect()
        });
        assert_eq!(global.len(), 1);
    }

    #[test]
    fn a_long_linear_computation_needs_few_places() {
        let step = |sum: Trace, x: Trace| sum * Trace::from(0.5) + x;
        let tape = Tape::record(1, 2, |x| {
            vec![(0..1000).fold(x[0], |sum, _| step(sum, x[0]))]
        });
        assert_eq!(
            (tape.program.len(), tape.histories, tape.places),
            (1000, 0, 3)
        );
    }
}
