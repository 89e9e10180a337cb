//! A pipe that can be read again.

use std::io::{self, Read};
use std::sync::{Arc, Mutex};

use slabtree_storage::Storage;

use super::{Recorder, Tape};
use crate::formats::text::stream::{BoxedRead, ByteStream};
use crate::pipeline::lock;

/// The locks are apart, since a read of an earlier attempt may still be waiting for the pipe.
pub(super) struct RecordedPipe {
    name: String,
    /// `None` once it has ended.
    pipe: Mutex<Option<BoxedRead>>,
    copy: Mutex<PipeCopy>,
}

struct PipeCopy {
    tape: Tape,
    /// The number of the latest attempt.
    attempt: u32,
}

/// One attempt's reading of the copy, and then of the pipe.
struct PipeReader {
    shared: Arc<RecordedPipe>,
    recorder: Recorder,
    attempt: u32,
    offset: u64,
}

impl RecordedPipe {
    pub fn new(stream: ByteStream, storage: &Storage) -> Arc<Self> {
        let copy = Mutex::new(PipeCopy { tape: Tape::new(storage), attempt: 0 });
        Arc::new(Self { name: stream.name, pipe: Mutex::new(Some(stream.rest)), copy })
    }

    pub fn replay(self: &Arc<Self>, recorder: Recorder) -> ByteStream {
        let mut copy = lock(&self.copy);
        copy.attempt += 1;
        let reader = PipeReader { shared: Arc::clone(self), recorder, attempt: copy.attempt, offset: 0 };
        ByteStream::of_reader(self.name.clone(), reader)
    }
}

impl PipeReader {
    /// `None` at the end of the copy.
    fn read_copy(&mut self, bytes: &mut [u8]) -> Option<io::Result<usize>> {
        let tape = &mut lock(&self.shared.copy).tape;
        (self.offset < tape.length).then(|| {
            let length = tape.read_from(self.offset)?.read(bytes)?;
            self.offset += length as u64;
            Ok(length)
        })
    }

    fn read_pipe(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let shared = Arc::clone(&self.shared);
        let mut pipe = lock(&shared.pipe);
        if let Some(outcome) = self.read_copy(bytes) {
            return outcome;
        }
        let Some(open) = pipe.as_mut() else { return Ok(0) };
        let length = open.read(bytes)?;
        if length == 0 && !bytes.is_empty() {
            *pipe = None;
        }
        let mut copy = lock(&shared.copy);
        // What an earlier attempt reads is for the latest one.
        if self.recorder.attempts.may_restart() || copy.attempt != self.attempt {
            self.recorder.record(&mut copy.tape, |file| file.write_all(&bytes[..length]))?;
        } else if copy.tape.length > 0 {
            copy.tape = Tape::new(&self.recorder.storage);
        }
        self.offset = copy.tape.length;
        Ok(length)
    }
}

impl Read for PipeReader {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let outcome = self.read_copy(bytes).unwrap_or_else(|| self.read_pipe(bytes));
        // Another attempt would go on after the bytes that were lost.
        outcome.inspect_err(|_| self.recorder.attempts.commit())
    }
}
