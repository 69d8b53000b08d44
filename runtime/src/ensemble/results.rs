//! The calls that run an ensemble in one process.

use std::sync::Arc;

use super::batches::Stream;
use super::ledger::Ledger;
use super::setup::{self, Input, Setup};
use super::{Ensemble, Outcome, batches};
use crate::driver::Integrator;
use crate::error::Error;
use crate::schemes::Scheme;
use crate::system::kernels::Mismatch;
use crate::system::{Coordinates, Facts, Hamiltonian, Interpreter, Source, State};
use crate::written::{Origin, facts, needs::Chaos, source};

/// Folds what `stream` hands to its sink.
pub fn folded<C: Coordinates, A>(
    initial: A,
    mut fold: impl FnMut(A, Outcome<C>) -> A,
    stream: &mut Stream<'_>,
) -> Result<A, Error> {
    let mut total = Some(initial);
    stream(&mut |summary| {
        total = total.take().map(|total| fold(total, summary.typed()));
        Ok(())
    })?;
    Ok(total.expect("each fold gives one back"))
}

/// The `members`, unless they say that they are too many for a list of their results.
pub fn collectable<I: IntoIterator>(members: I) -> Result<I::IntoIter, Error> {
    let (members, remedy) = (
        members.into_iter(),
        "`fold` and `write_npy` take any number",
    );
    crate::limits::check_length("the number of members", members.size_hint().0, remedy)?;
    Ok(members)
}

pub fn collect<R>(mut all: Vec<R>, one: R) -> Vec<R> {
    all.push(one);
    all
}

/// A member that was made at run time, from other formulas than the first. It fails at its start.
struct Stranger(Arc<dyn Source>);

impl Source for Stranger {
    fn facts(&self) -> &Facts {
        self.0.facts()
    }

    fn check(&self, _: usize) -> Result<(), Mismatch> {
        let message = "this member has another blueprint than the first; give each blueprint an ensemble of its own".to_owned();
        Err(Mismatch { message })
    }

    fn interpreter(&self) -> Interpreter {
        self.0.interpreter()
    }
}

impl<C: Coordinates, S: Scheme, const VARIABLE: bool, const CHAOS: bool>
    Ensemble<'_, C, S, VARIABLE, CHAOS>
{
    /// The outcome of each member.
    ///
    /// # Errors
    /// Only for what all members share: the scheme, the step, the end time, the options, what is asked of them, and
    /// the journal. And for over 10⁸ members, which need [`fold`](Self::fold).
    pub fn run<H: Hamiltonian<Coordinates = C>>(
        &self,
        members: impl IntoIterator<Item = (H, State<C>)>,
    ) -> Result<Vec<Outcome<C>>, Error> {
        self.fold(collectable(members)?, Vec::new(), collect)
    }

    /// Folds the outcomes into `initial`, in input order. Only a few thousand members are held at a time, and fewer
    /// if they have many samples, so there may be any number.
    ///
    /// # Errors
    /// As for [`run`](Self::run).
    pub fn fold<H: Hamiltonian<Coordinates = C>, A>(
        &self,
        members: impl IntoIterator<Item = (H, State<C>)>,
        initial: A,
        fold: impl FnMut(A, Outcome<C>) -> A,
    ) -> Result<A, Error> {
        let (facts, mut members) = Self::inputs(members);
        let setup = Setup::new(&self.settings, facts)?;
        let ledger = Ledger::open(&self.settings, &facts[0], members.size_hint())?;
        folded(initial, fold, &mut |sink| {
            batches::stream(&setup, &ledger, &mut members, sink)
        })
    }

    /// Hands each outcome to `take`, and counts the members that have ended on a `bar` that the caller shows.
    #[cfg(feature = "progress")]
    #[doc(hidden)]
    pub fn run_with_bar<H: Hamiltonian<Coordinates = C>>(
        &self,
        members: impl IntoIterator<Item = (H, State<C>)>,
        bar: indicatif::ProgressBar,
        mut take: impl FnMut(Outcome<C>),
    ) -> Result<(), Error> {
        let (facts, mut members) = Self::inputs(members);
        let setup = Setup::new(&self.settings, facts)?;
        let mut ledger = Ledger::open(&self.settings, &facts[0], (0, None))?;
        ledger.bar = bar;
        folded((), |(), outcome| take(outcome), &mut |sink| {
            batches::stream(&setup, &ledger, &mut members, sink)
        })
    }

    /// Streams the outcomes to a NumPy `.npy` file, as a structured array with one record a member.
    ///
    /// | Fields | Hold |
    /// |---|---|
    /// | `status` | 0 if finished, 1 escaped, 2 failed, 3 stopped, 4 inaccurate |
    /// | `t`, `p`, `q`, `energy_error` | the last good state |
    /// | `work` | the work up to there, with a force or a heat bath |
    /// | `integral_x`, `sample_integral_x` | the integral `x` up to there, and at each sample |
    /// | `sample_p`, `sample_q` | a row for each time of [`sample_at`](Self::sample_at) |
    /// | `min`, `max` | a number for each function of [`extremes`](Self::extremes) |
    /// | `megno`, `lyapunov` | the indicators of [`with_chaos`](Self::with_chaos) |
    ///
    /// Fields that were not asked for are left out, and what a member did not reach is NaN. The hits of events go to a
    /// second file, `stars.hits.npy` for `stars.npy` and `w0.5.hits.npy` for `w0.5`. It has the fields `member`, `event` and
    /// `rising`, and those of [`write_npy`](crate::write_npy). Without events, the hits of an earlier result of this name
    /// are removed.
    ///
    /// # Errors
    /// As for [`run`](Self::run), and if a file cannot be written, a member's record would take 2 GiB, or the members
    /// differ in size. The records before that are kept.
    #[cfg(feature = "npy")]
    pub fn write_npy<H: Hamiltonian<Coordinates = C>>(
        &self,
        path: impl AsRef<std::path::Path>,
        members: impl IntoIterator<Item = (H, State<C>)>,
    ) -> Result<(), Error> {
        let (facts, members) = Self::inputs(members);
        let (setup, members) = (Setup::new(&self.settings, facts)?, &mut members.peekable());
        let ledger = Ledger::open(&self.settings, &facts[0], members.size_hint())?;
        let n = members.peek().map(|(_, start)| start.q.as_flat().len());
        self.to_npy(&facts[0], path.as_ref(), n, &mut |sink| {
            batches::stream(&setup, &ledger, members, sink)
        })
    }

    /// Writes what `stream` hands to its sink. The first member has `n` numbers in q.
    #[cfg(feature = "npy")]
    pub(super) fn to_npy(
        &self,
        facts: &Facts,
        path: &std::path::Path,
        n: Option<usize>,
        stream: &mut Stream<'_>,
    ) -> Result<(), Error> {
        use super::npy::{Arrays, OF_HITS};
        let n = n.unwrap_or(State::<C>::SHORTEST);
        let own = crate::driver::Quantities::of(facts, &self.settings.scheme);
        let columns = crate::output::table::Columns::new::<C>(n, own, &OF_HITS);
        Arrays::write(&self.settings, (columns, own), path, stream)
    }

    /// Calls `study(run, end)` with a fresh [`Integrator`] for each member, for anything that an [`Outcome`] does not
    /// hold. It uses threads, but members share no lanes. Of the ensemble's settings it takes the steps, the times and the options.
    ///
    /// # Errors
    /// As for [`run`](Self::run), and if the ensemble has a journal, which cannot keep your results. A member's own
    /// error stands in its place in the list. `study` can return any error of yours through [`Error::custom`].
    pub fn map<H: Hamiltonian<Coordinates = C>, R: Send>(
        &self,
        members: impl IntoIterator<Item = (H, State<C>)>,
        study: impl Fn(&mut Integrator<H, S>, f64) -> Result<R, Error> + Sync,
    ) -> Result<Vec<Result<R, Error>>, Error> {
        let (settings, mut members, mut results) =
            (&self.settings, collectable(members)?.peekable(), Vec::new());
        let facts = H::Origin::facts(members.peek().map(|(first, _)| first));
        settings.check_steps(&facts[1])?;
        if let Some(path) = &settings.journal {
            let remedy = "it keeps outcomes, and not the results of `map`; leave it out, or use `run`, `fold` or `write_npy`";
            return Err(Error::argument("the journal", path, remedy));
        }
        let ledger = Ledger::open(settings, &facts[0], members.size_hint())?;
        while let Some((_, first)) = members.peek() {
            let size = settings.batch(&first.flat(), crate::threads::count());
            let batch = Vec::from_iter((results.len() as u64..).zip(members.by_ref().take(size)));
            let studied = batches::in_parallel(&batch, |(number, (system, start))| {
                let (steps, span) = (
                    settings.steps(settings.step),
                    settings.checked_span(*number)?,
                );
                let run = setup::shared(Integrator::start(
                    system.clone(),
                    self.scheme.clone(),
                    start.clone(),
                    steps,
                    settings.options_of(*number, span),
                ))?;
                let result = run.and_then(|mut run| study(&mut run, span.end));
                ledger.count();
                Ok(result)
            });
            results.extend(studied.into_iter().collect::<Result<Vec<_>, Error>>()?);
        }
        Ok(results)
    }

    /// What is known of the system of the `members`, and each with the kernels that this kind of ensemble needs.
    pub(super) fn inputs<H: Hamiltonian<Coordinates = C>>(
        members: impl IntoIterator<Item = (H, State<C>)>,
    ) -> ([Facts; 2], impl Iterator<Item = Input>) {
        let mut members = members.into_iter().peekable();
        let all = H::Origin::facts(members.peek().map(|(first, _)| first));
        let input = move |(system, start): (H, State<C>)| -> Input {
            let source = if const { CHAOS } {
                source::<H, (Chaos, S::Orbit)>
            } else {
                source::<H, (S::Members, S::Orbit)>
            };
            match facts(&system).fingerprint == all[0].fingerprint {
                true => (source(Arc::new(system)), start.flat()),
                false => (Arc::new(Stranger(source(Arc::new(system)))), start.flat()),
            }
        };
        (all, members.map(input))
    }
}
