//! The calls that run an ensemble in one process.

use std::sync::Arc;

use super::ledger::Ledger;
use super::setup::{self, Input, Setup};
use super::{Ensemble, Outcome, batches};
use crate::driver::Integrator;
use crate::error::Error;
use crate::schemes::Scheme;
use crate::system::{Coordinates, Facts, Hamiltonian, State};
use crate::written::{facts, needs::Chaos, source};

/// Takes the outcomes in input order.
pub type Sink<'s, C> = dyn FnMut(Outcome<C>) -> Result<(), Error> + 's;

/// Folds what `stream` hands to its sink.
pub fn folded<C, A>(
    initial: A,
    mut fold: impl FnMut(A, Outcome<C>) -> A,
    stream: impl FnOnce(&mut Sink<'_, C>) -> Result<(), Error>,
) -> Result<A, Error> {
    let mut total = Some(initial);
    stream(&mut |outcome| {
        total = total.take().map(|total| fold(total, outcome));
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
        let (setup, members) = (
            self.setup::<H>()?,
            &mut members.into_iter().map(Self::input),
        );
        let ledger = self.ledger::<H>(members.size_hint())?;
        folded(initial, fold, |sink| {
            batches::stream(&setup, &ledger, members, sink)
        })
    }

    /// Streams the outcomes to a NumPy `.npy` file, as a structured array with one record a member.
    ///
    /// | Fields | Hold |
    /// |---|---|
    /// | `status` | 0 if finished, 1 escaped, 2 failed, 3 stopped, 4 inaccurate |
    /// | `t`, `p`, `q`, `energy_error` | the last good state |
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
        let (setup, members) = (
            self.setup::<H>()?,
            &mut members.into_iter().map(Self::input).peekable(),
        );
        let ledger = self.ledger::<H>(members.size_hint())?;
        let n = members.peek().map(|(_, start)| start.q.as_flat().len());
        self.to_npy::<H>(path.as_ref(), n, |sink| {
            batches::stream(&setup, &ledger, members, sink)
        })
    }

    /// Writes what `stream` hands to its sink. The first member has `n` numbers in q.
    #[cfg(feature = "npy")]
    pub(super) fn to_npy<H: Hamiltonian>(
        &self,
        path: &std::path::Path,
        n: Option<usize>,
        stream: impl FnOnce(&mut Sink<'_, C>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let n = n.unwrap_or(State::<C>::SHORTEST);
        let mut arrays = super::npy::Arrays::create(&self.settings, H::INVARIANTS, path, n, CHAOS)?;
        let streamed = stream(&mut |outcome| arrays.push(&outcome));
        streamed.and(arrays.close())
    }

    /// Calls `study(run, end)` with a fresh [`Integrator`] for each member, for anything that an [`Outcome`] does not
    /// hold. It uses threads, but members share no lanes. Of the ensemble's settings it takes the steps and the options.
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
        settings.check_steps(Self::transformed::<H>())?;
        #[cfg(feature = "checkpoint")]
        if let Some(path) = &self.keeping.journal {
            let remedy = "it keeps outcomes, and not the results of `map`; leave it out, or use `run`, `fold` or `write_npy`";
            return Err(Error::argument("the journal", path, remedy));
        }
        let ledger = self.ledger::<H>(members.size_hint())?;
        while let Some((_, first)) = members.peek() {
            let size = settings.batch(first, crate::threads::count());
            let batch: Vec<(H, State<C>)> = members.by_ref().take(size).collect();
            let studied = batches::in_parallel(&batch, |(system, start)| {
                let steps = setup::steps(settings.step, VARIABLE);
                let run = setup::shared(Integrator::start(
                    system.clone(),
                    self.scheme.clone(),
                    start.clone(),
                    steps,
                    settings.options,
                ))?;
                let result = run.and_then(|mut run| study(&mut run, settings.end));
                ledger.count();
                Ok(result)
            });
            results.extend(studied.into_iter().collect::<Result<Vec<_>, Error>>()?);
        }
        Ok(results)
    }

    /// A member, with the kernels that this kind of ensemble needs.
    pub(super) fn input<H: Hamiltonian<Coordinates = C>>(
        (system, start): (H, State<C>),
    ) -> Input<C> {
        let source = if const { CHAOS } {
            source::<H, (Chaos, S::Orbit)>
        } else {
            source::<H, (S::Members, S::Orbit)>
        };
        (source(Arc::new(system)), start)
    }

    /// What is known of the system that variable steps take.
    fn transformed<H: Hamiltonian>() -> Option<Facts> {
        VARIABLE.then_some(const { facts::<H, H::Transformed>() })
    }

    pub(super) fn setup<H: Hamiltonian>(&self) -> Result<Setup<'_, C>, Error> {
        Setup::new(
            &self.settings,
            self.scheme.to_any(),
            const { facts::<H, H>() },
            Self::transformed::<H>(),
            CHAOS,
        )
    }

    /// See [`record::identity`](super::record::identity).
    #[cfg(any(feature = "checkpoint", feature = "mpi"))]
    pub(super) fn identity<H: Hamiltonian<Coordinates = C>>(&self) -> Vec<(String, String)> {
        let scheme = format!(
            "{}{}",
            self.scheme,
            if VARIABLE { " with variable steps" } else { "" }
        );
        super::record::identity(
            &self.settings,
            &facts::<H, H>(),
            [scheme, CHAOS.to_string()],
        )
    }

    /// The ledger for members that come from an iterator with this size hint.
    #[cfg_attr(not(feature = "progress"), expect(unused_variables))]
    #[cfg_attr(
        not(feature = "checkpoint"),
        expect(clippy::extra_unused_type_parameters)
    )]
    pub(super) fn ledger<H: Hamiltonian<Coordinates = C>>(
        &self,
        size_hint: (usize, Option<usize>),
    ) -> Result<Ledger<'_, C>, Error> {
        Ok(Ledger {
            settings: &self.settings,
            #[cfg(feature = "checkpoint")]
            journal: (self.keeping.journal.as_ref())
                .map(|path| {
                    super::journal::Journal::open(path, &self.identity::<H>()).map(Into::into)
                })
                .transpose()?,
            #[cfg(feature = "progress")]
            bar: crate::output::progress::members(self.keeping.progress, size_hint),
        })
    }
}
