//! Reductions over the ranks, and their agreement on failure.
//!
//! A rank that fails in a set-up unwinds to the next vote, so the others must not be waiting for it elsewhere. At first
//! every collective call therefore begins with a vote. Once all ranks have shown [`Communicator::trust`] that no
//! allocation will fail, they vote only where the code asks for it, after each step that can fail on one rank alone.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::interface::{HSS_MAXIMUM, HSS_SUM, Messages, Notice, Sink};
use crate::krylov::Reduction;
use crate::memory::Array;
use crate::{Error, ErrorKind, Result, memory};

/// The kinds of error that a set-up can end in, numbered by their place here.
const KINDS: [ErrorKind; 6] = [
    ErrorKind::Internal,
    ErrorKind::InvalidInput,
    ErrorKind::InvalidOption,
    ErrorKind::OutOfOrder,
    ErrorKind::OutOfMemory,
    ErrorKind::Breakdown,
];
const MESSAGE_BYTES: usize = 2048;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Operation {
    Sum,
    Maximum,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// Outside a set-up there are no votes: a failure travels as NaN.
    Applying,
    Wary,
    /// This many bytes could be allocated on this rank at the latest vote, and likewise on the others.
    Trusting(usize),
}

/// The ranks of one PC.
pub(crate) struct Communicator {
    pub(super) messages: Messages,
    phase: Mutex<Phase>,
}

/// Turns the status of a callback into a result.
pub(crate) fn host_status(status: c_int) -> Result<()> {
    match status {
        0 => Ok(()),
        _ => Err(Error::new(ErrorKind::Internal, format!("PETSc failed with error {status}; see its own message"))),
    }
}

/// The notices that `call` pushes, in the order of their ranks.
pub(super) fn listed(call: impl FnOnce(Sink) -> c_int) -> Result<Array<Notice>> {
    unsafe extern "C" fn push(list: *mut c_void, notice: Notice) {
        // SAFETY: this is the list below, which outlives the call.
        let list = unsafe { &mut *list.cast::<Result<Array<Notice>>>() };
        if let Ok(notices) = list {
            match memory::reserve(notices, 1) {
                Ok(()) => notices.push(notice),
                Err(error) => *list = Err(error),
            }
        }
    }
    let mut list: Result<Array<Notice>> = Ok(Array::new());
    host_status(call(Sink { list: (&raw mut list).cast(), push }))?;
    list.map(|mut notices| {
        notices.sort_by_key(|notice| notice.rank);
        notices
    })
}

impl Communicator {
    pub(crate) fn new(messages: Messages) -> Self {
        Self { messages, phase: Mutex::new(Phase::Applying) }
    }

    pub(crate) fn rank(&self) -> usize {
        self.messages.rank
    }

    pub(crate) fn size(&self) -> usize {
        self.messages.size
    }

    pub(crate) fn ranks_on_node(&self) -> usize {
        self.messages.ranks_on_node
    }

    fn phase(&self) -> MutexGuard<'_, Phase> {
        self.phase.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs `work` as a set-up, and gives all ranks its outcome.
    pub(crate) fn set_up(&self, work: impl FnOnce() -> Result<()>) -> Result<()> {
        *self.phase() = Phase::Wary;
        let mut outcome = work();
        let mut is_over = self.is_beyond_votes(&outcome);
        *self.phase() = Phase::Applying;
        // A rank that has left for good turns down each collective call of the others until they have left too.
        while !is_over {
            let (agreed, anyone_working) = self.vote(&outcome, false, None)?;
            if !outcome.as_ref().is_err_and(Error::is_shared) {
                outcome = agreed;
            }
            is_over = !anyone_working;
        }
        outcome
    }

    /// Ends the votes before each call, if every rank can allocate its `headroom` and has the same `settings`. A rank
    /// without a headroom has steps ahead that may fail without a vote after them. Returns whether it did so.
    pub(crate) fn trust(&self, headroom: Option<usize>, settings: u64) -> Result<bool> {
        self.vote(&Ok(()), true, Some((headroom, settings)))?.0.map(|()| !self.is_wary())
    }

    /// See [`Backend::agree`](crate::backend::Backend::agree).
    pub(crate) fn agree(&self, outcome: Result<()>) -> Result<()> {
        if outcome.as_ref().is_err_and(Error::is_shared) || self.is_beyond_votes(&outcome) {
            return outcome;
        }
        let trusted = if let Phase::Trusting(headroom) = *self.phase() { Some((Some(headroom), 0)) } else { None };
        self.vote(&outcome, true, trusted)?.0
    }

    /// Gives `outcome` to the caller, or the error of any rank to all.
    pub(crate) fn together<V>(&self, outcome: Result<V>) -> Result<V> {
        self.agree(outcome.as_ref().map(|_| ()).map_err(Clone::clone))?;
        outcome
    }

    /// A bug or an error of PETSc can strike where the others expect no vote. It becomes PETSc's error on this rank.
    fn is_beyond_votes(&self, outcome: &Result<()>) -> bool {
        matches!(*self.phase(), Phase::Trusting(_))
            && outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::Internal && !error.is_shared())
    }

    /// Whether every collective call begins with a vote.
    pub(crate) fn is_wary(&self) -> bool {
        *self.phase() == Phase::Wary
    }

    /// Begins every collective call.
    pub(crate) fn stop_if_any_failed(&self) -> Result<()> {
        if self.is_wary() { self.agree(Ok(())) } else { Ok(()) }
    }

    /// The error of the lowest rank that has one, and whether any is still `working`. `trust` is what
    /// [`Self::trust`] takes.
    fn vote(
        &self,
        outcome: &Result<()>,
        working: bool,
        trust: Option<(Option<usize>, u64)>,
    ) -> Result<(Result<()>, bool)> {
        let (rank, size, (headroom, settings)) = (self.rank(), self.size(), trust.unwrap_or_default());
        let headroom = headroom.filter(|&bytes| memory::could_allocate(bytes));
        let (claim, settings) = (if outcome.is_ok() { 0 } else { size - rank }, (settings >> 12) as f64);
        let flags = [outcome.is_ok(), working, !working, headroom.is_none()].map(f64::from);
        let mut votes = [claim as f64, flags[0], flags[1], flags[2], flags[3], settings, -settings];
        self.reduce_without_vote(Operation::Maximum, false, &mut votes)?;
        let [claim, anyone_well, anyone_working, anyone_done, anyone_wary, ..] = votes.map(|vote| vote as usize);
        if trust.is_some() {
            let trusted = headroom.filter(|_| anyone_wary == 0 && votes[5] == -votes[6]);
            *self.phase() = trusted.map_or(Phase::Wary, Phase::Trusting);
        }
        let agreed = if claim > 0 {
            let error = self.broadcast_error(size - claim, outcome)?;
            Err(if anyone_well > 0 { error.within(format_args!("rank {}", size - claim)) } else { error })
        } else if anyone_working > 0 && anyone_done > 0 {
            Err(Error::new(ErrorKind::InvalidOption, "the ranks took different paths; give all the same options"))
        } else {
            Ok(())
        };
        Ok((agreed.map_err(Error::shared), anyone_working > 0))
    }

    fn broadcast_error(&self, root: usize, outcome: &Result<()>) -> Result<Error> {
        let own = outcome.as_ref().err().map_or(String::new(), |error| {
            format!("{}{error}", KINDS.iter().position(|&kind| kind == error.kind()).unwrap_or(0))
        });
        let (mut bytes, Messages { broadcast, context, .. }) = ([0; MESSAGE_BYTES], self.messages);
        bytes.iter_mut().zip(own.bytes()).for_each(|(slot, byte)| *slot = byte);
        // SAFETY: the buffer has this length.
        host_status(unsafe { broadcast(context, root, bytes.as_mut_ptr().cast(), bytes.len()) })?;
        let text = String::from_utf8_lossy(&bytes);
        let (kind, message) = text.trim_end_matches('\0').split_at(1);
        Ok(Error::new(KINDS[kind.parse().unwrap_or(0)], message))
    }

    fn reduce_without_vote(&self, operation: Operation, prefix: bool, values: &mut [f64]) -> Result<()> {
        let Messages { reduce, context, .. } = self.messages;
        let operation = if operation == Operation::Sum { HSS_SUM } else { HSS_MAXIMUM };
        // SAFETY: the buffer has this length.
        host_status(unsafe { reduce(context, operation, prefix, values.as_mut_ptr(), values.len()) })
    }

    pub(crate) fn max(&self, values: &mut [f64]) -> Result<()> {
        self.stop_if_any_failed()?;
        // MPI's maximum of a NaN depends on the order of its operands, and so could differ between ranks.
        values.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = f64::INFINITY);
        self.reduce_without_vote(Operation::Maximum, false, values)
    }

    /// Reduces each of `values` over the ranks before this one. The first gets 0.
    pub(crate) fn prefix(&self, operation: Operation, values: &mut [f64]) -> Result<()> {
        self.stop_if_any_failed()?;
        self.reduce_without_vote(operation, true, values)
    }

    /// Sends each of the `notices` to its rank, and returns those that arrive, in the order of their senders.
    pub(super) fn announce(&self, notices: &[Notice]) -> Result<Array<Notice>> {
        self.stop_if_any_failed()?;
        let Messages { announce, context, .. } = self.messages;
        // SAFETY: there are this many notices.
        listed(|arrived| unsafe { announce(context, notices.as_ptr(), notices.len(), arrived) })
    }
}

impl Reduction for Communicator {
    fn sum(&self, values: &mut [f64]) -> Result<()> {
        self.stop_if_any_failed()?;
        self.reduce_without_vote(Operation::Sum, false, values)
    }
}
