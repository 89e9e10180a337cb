//! The answers of a job as an iterator.

use std::iter::FusedIterator;
use std::panic::resume_unwind;
use std::sync::mpsc::{Receiver, sync_channel};
use std::thread::{Builder, JoinHandle};
use std::{mem, vec};

use slabtree_storage::Storage;

use crate::Stats;
use crate::error::{Error, Result};
use crate::exec::context::Context;

/// Answers pass between the threads in parcels of about this many bytes.
const PARCEL_BYTES: usize = 128 << 10;

/// Takes an answer, and the bytes that it owns on the heap.
pub(super) type Give<'a, A> = &'a mut dyn FnMut(A, usize) -> Result<()>;

type JobThread = JoinHandle<Result<Stats>>;

/// The answers of a job, which runs on other threads and keeps only a little ahead. An error is the last item.
/// Dropping the iterator stops the job.
#[must_use]
pub struct Answers<A> {
    parcel: vec::IntoIter<A>,
    /// These are gone once the job has ended, and so is its scratch.
    running: Option<(Storage, Receiver<Vec<A>>, JobThread)>,
    failure: Option<Error>,
    stats: Option<Stats>,
}

impl<A: Send + 'static> Answers<A> {
    pub(super) fn spawn(storage: Storage, job: impl FnOnce(Give<'_, A>) -> Result<Context> + Send + 'static) -> Self {
        let (sender, parcels) = sync_channel(1);
        let run = move || {
            let send = |parcel| sender.send(parcel).map_err(|_| Error::Cancelled);
            let mut parcel = Vec::new();
            let mut bytes = 0;
            let context = job(&mut |answer, owned| {
                parcel.push(answer);
                bytes += size_of::<A>().max(1) + owned;
                if bytes < PARCEL_BYTES {
                    return Ok(());
                }
                bytes = 0;
                send(mem::take(&mut parcel))
            })?;
            send(parcel).map(|()| context.stats())
        };
        let (running, failure) = match Builder::new().spawn(run) {
            Ok(thread) => (Some((storage, parcels, thread)), None),
            Err(source) => (None, Some(Error::Io { action: "cannot start a thread".into(), source })),
        };
        Self { parcel: Vec::new().into_iter(), running, failure, stats: None }
    }
}

impl<A> Answers<A> {
    /// What the job did, once the iterator has ended without an error.
    pub fn stats(&self) -> Option<&Stats> {
        self.stats.as_ref()
    }
}

impl<A> Iterator for Answers<A> {
    type Item = Result<A>;

    #[inline]
    fn next(&mut self) -> Option<Result<A>> {
        while self.parcel.len() == 0
            && let Some((storage, parcels, thread)) = self.running.take()
        {
            if let Ok(parcel) = parcels.recv() {
                self.parcel = parcel.into_iter();
                self.running = Some((storage, parcels, thread));
                continue;
            }
            drop(storage);
            match thread.join().unwrap_or_else(|panic| resume_unwind(panic)) {
                Ok(stats) => self.stats = Some(stats),
                Err(error) => self.failure = Some(error),
            }
        }
        self.parcel.next().map(Ok).or_else(|| self.failure.take().map(Err))
    }
}

impl<A> FusedIterator for Answers<A> {}

impl<A> Drop for Answers<A> {
    fn drop(&mut self) {
        if let Some((storage, parcels, thread)) = self.running.take() {
            storage.cancel();
            drop(parcels);
            drop(thread.join());
        }
    }
}

impl<A> std::fmt::Debug for Answers<A> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Answers").field("stats", &self.stats).finish_non_exhaustive()
    }
}
