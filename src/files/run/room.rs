//! Stops a listing that cannot fit on the disk, as after a forgotten key, long before the disk is full.
//!
//! A listing that finds far more matches than it has rows is interrupted. Its matches are then counted, which costs the
//! same however many there are. If they fit after all, it starts again.

use std::path::Path;

use crate::error::{Error, Result};
use crate::exec::context::{Context, MatchLimit};
use crate::exec::question::Question;
use crate::formats::input::Tables;
use crate::formats::output::OpenOutput;

/// So many matches are listed in about a second, and so many for each row in the time of some dozen counts.
const FEW_MATCHES: u64 = 1 << 26;
const FEW_FOR_A_ROW: u64 = 256;
/// A listing is also interrupted when it has filled this part of the room.
const PARTS_OF_ROOM: u64 = 16;
/// A match takes at least this much in scratch, and as a line of text.
const MATCH_BYTES: u64 = 8;

/// What the disk has for the matches of a listing.
pub(super) struct Room {
    bytes: u64,
    /// Each match takes at least this.
    match_bytes: u64,
    pub limit: MatchLimit,
}

impl Room {
    /// It is `None` unless the job lists all that it finds, and can start again. Its result goes to any `file`.
    pub fn of(
        context: &Context,
        question: &Question,
        tables: &Tables,
        output: &mut OpenOutput,
        file: Option<&Path>,
    ) -> Option<Self> {
        if !question.lists_all_pairs() || !tables.can_be_read_again() {
            return None;
        }
        let sizes = [tables.info[0].outline.size?, tables.info.last()?.outline.size?];
        let is_revocable = output.is_revocable();
        let file = file.filter(|_| is_revocable);
        let bytes = match file {
            _ if output.is_redirected() => free_bytes(Path::new("/dev/stdout"))?,
            Some(file) => free_bytes(std::path::absolute(file).ok()?.parent()?)?,
            None => free_bytes(context.storage.folder())?.saturating_add(context.storage.memory() as u64),
        };
        let match_bytes = if output.is_plain() || !is_revocable { MATCH_BYTES } else { 1 };
        let few = FEW_MATCHES.max(FEW_FOR_A_ROW.saturating_mul(sizes[0].rows.saturating_add(sizes[1].rows)));
        let limit = MatchLimit { matches: few.min(bytes / PARTS_OF_ROOM / MATCH_BYTES), is_revocable };
        let may_overflow = sizes[0].rows.saturating_mul(sizes[1].rows) > bytes / match_bytes;
        may_overflow.then_some(Self { bytes, match_bytes, limit })
    }

    pub fn require(&self, matches: u64) -> Result<()> {
        let needed = matches.saturating_mul(self.match_bytes);
        if needed <= self.bytes {
            return Ok(());
        }
        Err(Error::Input(format!(
            "there are {matches} matches, which take at least {} MiB, and the disk has room for {} MiB: \
             --key or --emit count may be meant",
            needed >> 20,
            self.bytes >> 20
        )))
    }
}

#[cfg(unix)]
fn free_bytes(folder: &Path) -> Option<u64> {
    // Some file systems tell no size at all.
    let space = rustix::fs::statvfs(folder).ok().filter(|space| space.f_blocks > 0)?;
    Some(space.f_bavail.saturating_mul(space.f_frsize))
}

#[cfg(not(unix))]
fn free_bytes(_: &Path) -> Option<u64> {
    None
}
