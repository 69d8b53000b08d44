//! An outermost loop on several threads, with the same result on any number of them.
//!
//! A loop that writes locally is cut by its outputs, into [`pieces`]. Any other is cut into *shares*, each of which adds
//! to outputs of its own. The cuts there depend on the size of the loop alone.

use std::ops::Range;

use super::pieces::{self, Piece, Reach};
use super::scratch::Scratch;
use super::spans::{SPAN, run};
use crate::arithmetic::Strip;
use crate::threads;

/// The operations that are worth a thread: some hundred microseconds.
const LEAST_WORK: f64 = 1e6;
/// The operations of a share for each entry of its outputs, which it must clear and hand in.
const WORK_PER_ENTRY: f64 = 32.0;
/// Writes all over longer outputs wait for memory, and these few operations then pay for one copy.
const LONGEST_CACHED: usize = 1 << 19;
const WORK_PER_UNCACHED_ENTRY: f64 = 8.0;
/// The entries that a thread adds up at a time.
const CHUNK: usize = 4096;
/// The most shares of a loop.
const SHARES: usize = 64;

/// ∂H/∂p and ∂H/∂q. One that a loop does not write is empty.
type Outputs<'a> = [Piece<'a>; 2];

/// What the macro knows of a loop.
pub struct Loop<'a> {
    /// Its iterations.
    pub count: usize,
    /// An estimate of its operations.
    pub work: f64,
    /// The outputs that must first be set to zero.
    pub clears: [bool; 2],
    /// Where it writes, if that is known and it has no sums.
    pub reach: Option<&'a Reach<'a>>,
    /// Whether it runs in strips itself.
    pub is_in_strips: bool,
    /// Whether it is a stencil that writes over an output. It must then have a `reach`.
    pub overwrites: bool,
}

impl Loop<'_> {
    #[inline(always)]
    fn clear(&self, outputs: &mut Outputs<'_>) {
        for (output, clears) in outputs.iter_mut().zip(self.clears) {
            if clears {
                output.list.fill(0.0);
            }
        }
    }
}

/// Runs a loop. `body` does a range of its iterations, adds to the outputs, and returns its sums.
#[inline(always)]
pub fn shared<V: Strip, const N: usize>(
    plan: Loop<'_>,
    [dp, dq]: [&mut [f64]; 2],
    body: impl Fn((Range<usize>, Outputs<'_>)) -> [f64; N] + Copy + Sync,
) -> [f64; N] {
    let mut outputs = [Piece::whole(dp), Piece::whole(dq)];
    if plan.work < 2.0 * LEAST_WORK && plan.count <= SPAN {
        plan.clear(&mut outputs);
        return run::<V, _, _>(&body, (0..plan.count, outputs));
    }
    let mut sums = [0.0; N];
    share_out(plan, outputs, &mut sums, &|range, outputs, sums| {
        add(sums, &run::<V, _, _>(&body, (range, outputs)));
    });
    sums
}

/// Does a range of iterations, and adds to the outputs and to the sums.
type Body<'a> = dyn Fn(Range<usize>, Outputs<'_>, &mut [f64]) + Sync + 'a;

fn share_out(plan: Loop<'_>, mut outputs: Outputs<'_>, sums: &mut [f64], body: &Body<'_>) {
    let is_local =
        |reach: &&Reach| plan.overwrites || pieces::is_local(plan.count, *reach, &outputs);
    // A long loop of few operations waits for memory, as any other pass does.
    let worth = ((plan.work / LEAST_WORK) as usize).max(plan.count.div_ceil(SPAN));
    let pieces = threads::count().min(worth);
    match (plan.reach.filter(is_local), pieces) {
        (Some(reach), 2..) => pieces::run(
            (plan.count, plan.is_in_strips),
            (outputs, pieces),
            reach,
            &|own| plan.clear(own),
            &|range, own| body(range, own, &mut []),
        ),
        (Some(_), _) => {
            plan.clear(&mut outputs);
            body(0..plan.count, outputs, sums);
        }
        (None, _) => {
            plan.clear(&mut outputs);
            in_shares(
                plan.count,
                plan.work,
                outputs.map(|output| output.list),
                sums,
                body,
            );
        }
    }
}

/// The shares of a loop with this much `work`, whose outputs have this `length`.
fn count_shares(work: f64, length: usize) -> usize {
    let affordable = work / LEAST_WORK.max(WORK_PER_ENTRY * length as f64);
    let waits = length > LONGEST_CACHED && work >= WORK_PER_UNCACHED_ENTRY * length as f64;
    1 << (affordable as usize)
        .clamp(if waits { 2 } else { 1 }, SHARES)
        .ilog2()
}

/// The first share adds to the outputs themselves, and each other to a copy.
fn in_shares(
    count: usize,
    work: f64,
    [dp, dq]: [&mut [f64]; 2],
    sums: &mut [f64],
    body: &Body<'_>,
) {
    let (np, nq) = (dp.len(), dq.len());
    let length = np + nq + sums.len();
    let shares = count_shares(work, length);
    if shares == 1 {
        return body(0..count, [dp, dq].map(Piece::whole), sums);
    }
    // A piece from each end, so that the shares of a triangular loop are equal too.
    let piece = |k: usize| k * count / (2 * shares)..(k + 1) * count / (2 * shares);
    let at_once = if threads::count() > 1 { shares - 1 } else { 1 };
    let mut owns = Scratch::new(at_once * length);
    for first in (1..shares).step_by(at_once) {
        let copies = owns.chunks_exact_mut(length).map(|own| {
            let (dp, rest) = own.split_at_mut(np);
            let (dq, sums) = rest.split_at_mut(nq);
            [dp, dq, sums]
        });
        let direct = (first == 1).then_some((0, [&mut *dp, &mut *dq, &mut *sums]));
        threads::for_each(
            direct.into_iter().chain((first..).zip(copies)),
            |(share, mut own)| {
                if share > 0 {
                    own.iter_mut().for_each(|own| own.fill(0.0));
                }
                let [dp, dq, sums] = own;
                for k in [share, 2 * shares - 1 - share] {
                    body(piece(k), [Piece::whole(dp), Piece::whole(dq)], sums);
                }
            },
        );
        let totals = [(0, &mut *dp), (np, &mut *dq), (np + nq, &mut *sums)];
        let [of_p, of_q, of_sums] =
            totals.map(|(start, totals)| (start..).step_by(CHUNK).zip(totals.chunks_mut(CHUNK)));
        threads::for_each(of_p.chain(of_q).chain(of_sums), |(start, totals)| {
            (owns.chunks_exact(length)).for_each(|own| add(totals, &own[start..]));
        });
    }
}

fn add(totals: &mut [f64], terms: &[f64]) {
    (totals.iter_mut().zip(terms)).for_each(|(total, term)| *total += term);
}
