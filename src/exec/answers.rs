//! The way from whatever finds matches to whatever orders or writes them.

use super::context::Context;
use crate::error::Result;
use crate::pipeline::{each, gather};

/// A query's row, and a value whose meaning its [`Aggregate`](super::aggregate::Aggregate) gives.
#[derive(Clone, Copy)]
pub(crate) struct Answer {
    pub query: u64,
    pub value: u128,
}

pub(crate) type AnswerSink<'a> = &'a mut dyn FnMut(&[Answer]) -> Result<()>;

/// One thread's share of the search, which sends what it finds to the sink that it is given.
pub(crate) type Search<'a> = &'a dyn Fn(AnswerSink<'_>) -> Result<()>;

/// Where answers go, in any order.
pub(crate) enum AnswerTarget<'a> {
    /// To a function on the calling thread.
    Caller(AnswerSink<'a>),
    /// To each searching thread's own sink. This is called on that thread, and runs its search.
    Threads(&'a (dyn Fn(Search<'_>) -> Result<()> + Sync)),
}

impl AnswerTarget<'_> {
    /// Runs `search` `count` times, each on a thread of its own if they are several.
    pub(super) fn collect(
        &mut self,
        context: &Context,
        count: usize,
        search: &(dyn Fn(AnswerSink<'_>) -> Result<()> + Sync),
    ) -> Result<()> {
        match self {
            Self::Caller(sink) if count == 1 => search(sink),
            Self::Caller(sink) => gather(
                &context.storage,
                count,
                &|_, outlet| search(&mut |answers| outlet.send(answers.to_vec())),
                &mut |answers| sink(&answers),
            ),
            Self::Threads(run) => each(&context.storage, count, &|_| run(search)),
        }
    }
}
