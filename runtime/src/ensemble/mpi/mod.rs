//! Ensembles over MPI.
//!
//! Every rank runs the same program, and makes the same members. So only their numbers are handed out: the [`root`]
//! gives them to each [`follower`] that asks, and gets the outcomes back. On every rank, the root too, threads do the
//! work from a [`queue`], while the calling thread alone talks through the [`post`].

mod follower;
mod post;
mod queue;
mod root;

use std::cell::Cell;
use std::fmt;
use std::sync::{Mutex, MutexGuard, TryLockError};

use mpi::environment::{self, Universe};
use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;
use post::Post;

use super::batches::Stream;
use super::ledger::Ledger;
use super::results::{collect, collectable, folded};
use super::setup::Setup;
use super::{Ensemble, Outcome, batches, record};
use crate::arithmetic::Level;
use crate::error::Error;
use crate::output::hash;
use crate::schemes::Scheme;
use crate::system::{Hamiltonian, State};

/// What a rank shows the others in place of an ensemble's hash when it ends.
const LEAVING: u64 = 0;

/// The ranks of a job under `mpirun` or `srun`, among which ensembles are shared. Without those there is one rank.
///
/// Each rank must make the same calls, with the same ensemble and members. Members are handed out as ranks become
/// free, and each rank uses its own threads and lanes. The results are bit for bit those of one
/// process. They arrive on rank 0, which alone writes files, and the other ranks get `None`.
///
/// A rank that panics or dies ends the job. With a [journal](Ensemble::journal) it can be resumed, on any number of
/// ranks.
///
/// ```no_run
/// use hamiltonian_runtime::prelude::*;
///
/// let ranks = Mpi::start()?;
/// let pendulum = hamiltonian!(|p: f64, q: f64| 0.5 * p * p - q.cos());
/// let members = (0..1_000_000).map(|k| (pendulum.clone(), State { p: 3e-6 * f64::from(k), q: 0.0 }));
/// let turned = |count: u32, outcome: hamiltonian_runtime::Outcome<f64>| count + u32::from(outcome.state.q > 4.0);
/// if let Some(count) = ranks.fold(&Ensemble::adaptive(1000.0), members, 0, turned)? {
///     println!("{count} pendulums have gone over the top.");
/// }
/// # Ok::<(), Error>(())
/// ```
pub struct Mpi {
    post: Post,
    /// Whether some rank has ended, so that they can no longer all meet.
    is_broken: Cell<bool>,
    /// Ends MPI, unless the program has started that itself. It is dropped after the post.
    _universe: Option<Universe>,
    /// Makes it the only one, and keeps it on its thread.
    _turn: MutexGuard<'static, ()>,
}

impl Mpi {
    /// Joins the job. It starts MPI, unless the program has, and then ends that when it is dropped.
    ///
    /// # Errors
    /// If another `Mpi` exists, if MPI has ended, as it cannot start twice, or if the program has started MPI in a way that
    /// forbids this thread to call it or others to work beside it.
    pub fn start() -> Result<Mpi, Error> {
        static TURN: Mutex<()> = Mutex::new(());
        let turn = match TURN.try_lock() {
            Ok(turn) => turn,
            Err(TryLockError::Poisoned(turn)) => turn.into_inner(),
            Err(TryLockError::WouldBlock) => {
                let remedy = "an `Mpi` exists already; use that one for all ensembles, on the thread that made it";
                return Err(Error::argument("the state of MPI", "started", remedy));
            }
        };
        check_not_ended()?;
        let universe = mpi::initialize_with_threading(mpi::Threading::Funneled);
        let threading = environment::threading_support();
        if threading < mpi::Threading::Funneled {
            let remedy = "start MPI with `Threading::Funneled` or more, from a library that has it";
            return Err(Error::argument("the threading of MPI", threading, remedy));
        }
        if threading == mpi::Threading::Funneled && !is_main_thread() {
            let remedy = "only the thread that has started MPI may call it; call `Mpi::start` on that thread";
            return Err(Error::argument("the threading of MPI", threading, remedy));
        }
        Ok(Mpi {
            post: Post(SimpleCommunicator::world().duplicate()),
            is_broken: Cell::new(false),
            _universe: universe.map(|(universe, _)| universe),
            _turn: turn,
        })
    }

    /// The number of this rank, from 0.
    pub fn rank(&self) -> usize {
        self.post.rank()
    }

    /// How many ranks there are.
    pub fn size(&self) -> usize {
        self.post.size()
    }

    /// As [`Ensemble::run`].
    ///
    /// # Errors
    /// As there, and if the ranks differ in their ensembles, members or vector instructions, or one has ended. All ranks get
    /// the error.
    pub fn run<H: Hamiltonian, S: Scheme, const VARIABLE: bool, const CHAOS: bool>(
        &self,
        ensemble: &Ensemble<'_, H::Coordinates, S, VARIABLE, CHAOS>,
        members: impl IntoIterator<Item = (H, State<H::Coordinates>)>,
    ) -> Result<Option<Vec<Outcome<H::Coordinates>>>, Error> {
        self.fold(ensemble, collectable(members)?, Vec::new(), collect)
    }

    /// As [`Ensemble::fold`].
    ///
    /// # Errors
    /// As for [`run`](Self::run).
    pub fn fold<H: Hamiltonian, S: Scheme, A, const VARIABLE: bool, const CHAOS: bool>(
        &self,
        ensemble: &Ensemble<'_, H::Coordinates, S, VARIABLE, CHAOS>,
        members: impl IntoIterator<Item = (H, State<H::Coordinates>)>,
        initial: A,
        fold: impl FnMut(A, Outcome<H::Coordinates>) -> A,
    ) -> Result<Option<A>, Error> {
        self.share(ensemble, &mut members.into_iter(), |stream| {
            folded(initial, fold, stream)
        })
    }

    /// As [`Ensemble::write_npy`].
    ///
    /// # Errors
    /// As there, and as for [`run`](Self::run).
    #[cfg(feature = "npy")]
    pub fn write_npy<H: Hamiltonian, S: Scheme, const VARIABLE: bool, const CHAOS: bool>(
        &self,
        ensemble: &Ensemble<'_, H::Coordinates, S, VARIABLE, CHAOS>,
        path: impl AsRef<std::path::Path>,
        members: impl IntoIterator<Item = (H, State<H::Coordinates>)>,
    ) -> Result<(), Error> {
        use crate::{system::Coordinates, written::Origin};
        let members = &mut members.into_iter().peekable();
        let n = members.peek().map(|(_, start)| start.q.as_flat().len());
        let [facts, _] = H::Origin::facts(members.peek().map(|(first, _)| first));
        let write = |stream: &mut Stream<'_>| ensemble.to_npy(&facts, path.as_ref(), n, stream);
        self.share(ensemble, members, write).map(|_| ())
    }

    /// Runs the ensemble on all ranks. The root lets `gather` make something of the stream of outcomes.
    fn share<H: Hamiltonian, S: Scheme, R, const VARIABLE: bool, const CHAOS: bool>(
        &self,
        ensemble: &Ensemble<'_, H::Coordinates, S, VARIABLE, CHAOS>,
        members: &mut dyn Iterator<Item = (H, State<H::Coordinates>)>,
        gather: impl FnOnce(&mut Stream<'_>) -> Result<R, Error>,
    ) -> Result<Option<R>, Error> {
        let (facts, mut members) = Ensemble::<_, S, VARIABLE, CHAOS>::inputs(members);
        let identity = format!("{:?}", record::identity(&ensemble.settings, &facts[0]));
        self.meet(hash(1, identity.bytes().map(u64::from)).max(LEAVING + 1))?;
        self.check_instructions()?;
        let (setup, post) = (Setup::new(&ensemble.settings, facts)?, &self.post);
        let members = &mut members;
        let _sentry = post.sentry();
        if post.rank() != 0 {
            return follower::follow(post, &setup, members).map(|()| None);
        }
        let gathered =
            Ledger::open(&ensemble.settings, &facts[0], members.size_hint()).and_then(|ledger| {
                gather(&mut |sink| match post.size() {
                    1 => batches::stream(&setup, &ledger, members, sink),
                    _ => root::lead(post, &setup, &ledger, members, sink),
                })
            });
        root::dismiss(post, gathered.as_ref().err());
        gathered.map(Some)
    }

    /// Other instructions round differently, and a member's last digits would depend on the rank that happened to get it.
    fn check_instructions(&self) -> Result<(), Error> {
        let levels = self.post.gather_all(Level::usable() as u64);
        let levels = Vec::from_iter(levels.iter().map(|&level| Level::ALL[level as usize]));
        let Some(rank) = levels.iter().position(|level| *level != levels[0]) else {
            return Ok(());
        };
        let lowest = levels.iter().copied().fold(levels[0], Level::min);
        let remedy = format!(
            "it computes with {} instructions and rank 0 with {}; set HAMILTONIAN_SIMD={lowest} on all ranks, as by `mpirun -x HAMILTONIAN_SIMD={lowest}`",
            levels[rank], levels[0]
        );
        Err(Error::argument("the rank that differs", rank, &remedy))
    }

    /// Waits for all ranks, and checks that they have come with the same `purpose`.
    fn meet(&self, purpose: u64) -> Result<(), Error> {
        let remedy = "every rank must run the same ensembles; look for an earlier error of one that has ended";
        check_not_ended()?;
        if self.is_broken.get() {
            return Err(Error::argument(
                "the state of MPI",
                "a rank has ended",
                remedy,
            ));
        }
        let purposes = self.post.gather_all(purpose);
        if let Some(rank) = purposes.iter().position(|purpose| *purpose == LEAVING) {
            self.is_broken.set(true);
            return Err(Error::argument("the rank that has ended", rank, remedy));
        }
        match purposes.iter().position(|purpose| *purpose != purposes[0]) {
            Some(rank) => {
                let remedy = "every rank must run the same system and ensemble as rank 0";
                Err(Error::argument("the rank that differs", rank, remedy))
            }
            None => Ok(()),
        }
    }
}

fn check_not_ended() -> Result<(), Error> {
    let remedy =
        "MPI can start only once; keep the first `Mpi`, or your own `Universe`, for all ensembles";
    match environment::is_finalized() {
        true => Err(Error::argument("the state of MPI", "ended", remedy)),
        false => Ok(()),
    }
}

/// Whether this thread has started MPI.
fn is_main_thread() -> bool {
    let mut flag = 0;
    // SAFETY: any thread may make this call while MPI runs, and it only writes the flag. The crate has no wrapper for it.
    unsafe { mpi::ffi::MPI_Is_thread_main(&mut flag) };
    flag != 0
}

/// A rank that ends early tells the others, which would else wait for it for ever.
impl Drop for Mpi {
    fn drop(&mut self) {
        if environment::is_finalized() {
            // The program has ended MPI itself, which would abort at the freeing of a communicator.
            let own = std::mem::replace(&mut self.post.0, SimpleCommunicator::world());
            return std::mem::forget(own);
        }
        drop(self.post.sentry());
        _ = self.meet(LEAVING);
    }
}

impl fmt::Debug for Mpi {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Mpi").field("rank", &self.rank()))
            .field("size", &self.size())
            .finish_non_exhaustive()
    }
}
