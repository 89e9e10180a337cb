//! A stream cannot wait for its last row to settle a doubt, so a later row may overturn an answer.

use super::evidence::ambiguity;
use super::signs::{Evidence, InferredTypes, doubts};
use crate::error::{Error, Result};

/// Fails if rows that showed `evidence` were read under types that `now` no longer shares.
pub(crate) fn check(evidence: &Evidence, used: &InferredTypes, now: &InferredTypes) -> Result<()> {
    if now.agree(used, evidence) {
        return Ok(());
    }
    let overturned = doubts(evidence).find(|&(axis, doubt, _)| now.answer(axis, doubt) != used.answer(axis, doubt));
    let cause = match overturned {
        Some((_, doubt, witness)) => ambiguity(witness, doubt),
        None => "it changes the meaning of rows that have been answered, so leave out --stream".into(),
    };
    Err(Error::Input(format!("a later row contradicts what --stream had to assume: {cause}")))
}
