//! Typed lines whose first part is itself made of parts.

use std::sync::Arc;

use crate::columns::{LineBatcher, ResultChunk, ResultSink, RowEncoding, push_part, take_part};
use crate::error::Result;

/// Takes lines of two parts, and passes them on with the parts of the first in its place.
pub(super) struct Unnested<'a> {
    sink: &'a mut dyn ResultSink,
    lines: Vec<u8>,
}

impl<'a> Unnested<'a> {
    pub fn new(sink: &'a mut dyn ResultSink) -> Self {
        Self { sink, lines: Vec::new() }
    }
}

impl ResultSink for Unnested<'_> {
    fn encoding(&self) -> RowEncoding {
        RowEncoding::Typed
    }

    fn batcher(&self) -> Option<Arc<dyn LineBatcher>> {
        None
    }

    fn put(&mut self, chunk: ResultChunk<&[u8]>) -> Result<()> {
        let ResultChunk::Lines(mut nested) = chunk else { unreachable!("only a batcher makes batches") };
        self.lines.clear();
        while let Some((first, second)) = take_part(&mut nested).zip(take_part(&mut nested)) {
            self.lines.extend_from_slice(first.unwrap_or_default());
            push_part(&mut self.lines, second);
        }
        self.sink.put(ResultChunk::Lines(&self.lines))
    }

    fn flush(&mut self) -> Result<()> {
        self.sink.flush()
    }
}
