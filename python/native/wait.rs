//! Waiting for a job without the GIL, and still hearing Ctrl-C.
//!
//! Python runs signal handlers only on its main thread and only when asked. So the job gets a thread
//! of its own, and the caller's asks: at intervals, and whenever the job wants to be sure.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvError, Sender, bounded, select};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

const POLL: Duration = Duration::from_millis(20);
/// A job that is stuck reading a pipe or a stream cannot see its flag, and is left to end later.
const GRACE: Duration = Duration::from_secs(2);

/// Never sent on: it is dropped once signals have been checked.
type Receipt = Sender<()>;

/// A job's line to the thread that waits for it.
pub struct Interrupts {
    flag: Arc<AtomicBool>,
    requests: Sender<Receipt>,
}

impl Interrupts {
    /// It is set once a signal handler has raised.
    pub fn flag(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.flag)
    }

    /// Returns when the flag accounts for all signals that came before this call.
    pub fn check_now(&self) {
        let (receipt, checked) = bounded(0);
        if self.requests.send(receipt).is_ok() {
            let _ = checked.recv();
        }
    }
}

enum Event<T> {
    Ended(Result<T, RecvError>),
    /// It is time to check for signals, perhaps at the job's request.
    Check(Option<Receipt>),
}

fn next_event<T>(outcome: &Receiver<T>, requests: &Receiver<Receipt>) -> Event<T> {
    select! {
        recv(outcome) -> outcome => Event::Ended(outcome),
        recv(requests) -> receipt => Event::Check(receipt.ok()),
        default(POLL) => Event::Check(None),
    }
}

/// Runs `job` on a thread of its own. If a signal handler raises, so does this.
pub fn interruptibly<T: Send + 'static>(
    py: Python<'_>,
    job: impl FnOnce(Interrupts) -> T + Send + 'static,
) -> PyResult<T> {
    let flag = Arc::new(AtomicBool::new(false));
    // This sender lives to the end, since a channel without one is always ready.
    let (request_sender, requests) = bounded(0);
    let interrupts = Interrupts { flag: Arc::clone(&flag), requests: request_sender.clone() };
    let (outcome_sender, outcome) = bounded(1);
    thread::Builder::new().name("slabtree".into()).spawn(move || outcome_sender.send(job(interrupts)).is_ok())?;
    loop {
        match py.detach(|| next_event(&outcome, &requests)) {
            Event::Ended(Ok(value)) => {
                // A failure may come of the same Ctrl-C, through an input that was cut in mid-row.
                py.check_signals()?;
                return Ok(value);
            }
            Event::Ended(Err(_)) => {
                return Err(PyRuntimeError::new_err("the engine panicked; this is a bug in slabtree"));
            }
            Event::Check(receipt) => {
                if let Err(interruption) = py.check_signals() {
                    flag.store(true, Relaxed);
                    drop(receipt);
                    drop(requests);
                    drop(py.detach(|| outcome.recv_timeout(GRACE)));
                    return Err(interruption);
                }
            }
        }
    }
}
