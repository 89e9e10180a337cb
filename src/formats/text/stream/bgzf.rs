//! Reads BGZF, whose members state their size and so can be inflated on any thread.
//!
//! Only members that are sound in every way are taken here. From the first that is not, or that is
//! plain gzip, and for the end of the file, the bytes go to [`GzipReader`], which knows what to say of them.

use std::io::{self, BufReader, Cursor, Read};
use std::ops::Range;
use std::sync::Arc;

use flate2::{Decompress, FlushDecompress, Status};

use super::decompress::{BUFFER_BYTES, BoxedRead, GzipReader};
use crate::pipeline::{BlockSource, Prefetch};

/// Up to the deflate data, with the size of the member less one in its last two bytes.
const HEADER_BYTES: usize = 18;
/// The CRC-32 of the text, and its length.
const TRAILER_BYTES: usize = 8;
const MOST_TEXT: usize = 64 << 10;

/// The size of the member that starts with `header`, if it is one of BGZF.
pub(super) fn member_size(header: &[u8]) -> Option<usize> {
    match *header.first_chunk::<HEADER_BYTES>()? {
        [0x1f, 0x8b, 8, 4, .., 6, 0, b'B', b'C', 2, 0, low, high] => {
            Some(usize::from(u16::from_le_bytes([low, high])) + 1).filter(|&size| size > HEADER_BYTES + TRAILER_BYTES)
        }
        _ => None,
    }
}

struct GzipMember {
    deflated: Range<usize>,
    crc: u32,
    length: usize,
}

/// Whole members, end to end.
#[derive(Default)]
pub(crate) struct Members {
    bytes: Vec<u8>,
    all: Vec<GzipMember>,
}

pub(crate) struct InflatedMembers {
    members: Members,
    /// `None` if one is damaged.
    text: Option<Vec<u8>>,
}

/// Cuts a stream into members.
pub(crate) struct MemberSource {
    input: BufReader<BoxedRead>,
    /// Once it has ended: what it had read of the next member, and the error that it met.
    unclaimed: Option<(Vec<u8>, Option<io::Error>)>,
}

impl MemberSource {
    /// Appends the next member to `bytes`, or else as much as was read to find that there is none.
    fn read_member(&mut self, bytes: &mut Vec<u8>) -> io::Result<Option<GzipMember>> {
        let start = bytes.len();
        (&mut self.input).take(HEADER_BYTES as u64).read_to_end(bytes)?;
        let Some(size) = member_size(&bytes[start..]) else { return Ok(None) };
        (&mut self.input).take((size - HEADER_BYTES) as u64).read_to_end(bytes)?;
        let Some(&trailer) = bytes.last_chunk().filter(|_| bytes.len() == start + size) else { return Ok(None) };
        let trailer = u64::from_le_bytes(trailer);
        let deflated = start + HEADER_BYTES..start + size - TRAILER_BYTES;
        Ok(Some(GzipMember { deflated, crc: trailer as u32, length: (trailer >> 32) as usize })
            .filter(|member| member.length <= MOST_TEXT))
    }
}

impl BlockSource for MemberSource {
    type Claim = Members;
    type Block = InflatedMembers;

    fn claim(&mut self, size: usize) -> Option<Members> {
        let mut members = Members::default();
        let mut text_bytes = 0;
        while self.unclaimed.is_none() && text_bytes.max(members.bytes.len()) < size {
            let start = members.bytes.len();
            match self.read_member(&mut members.bytes) {
                Ok(Some(member)) => {
                    text_bytes += member.length;
                    members.all.push(member);
                }
                outcome => self.unclaimed = Some((members.bytes.split_off(start), outcome.err())),
            }
        }
        Some(members).filter(|members| !members.all.is_empty())
    }

    fn load(members: Members, mut text: Vec<u8>) -> InflatedMembers {
        let length: usize = members.all.iter().map(|member| member.length).sum();
        text.reserve_exact(length.saturating_sub(text.len()));
        text.resize(length, 0);
        let mut inflater = Decompress::new(false);
        let mut start = 0;
        let is_sound = members.all.iter().all(|member| {
            let deflated = &members.bytes[member.deflated.clone()];
            let room = &mut text[start..];
            start += member.length;
            inflater.reset(false);
            matches!(inflater.decompress(deflated, room, FlushDecompress::Finish), Ok(Status::StreamEnd))
                && inflater.total_in() == deflated.len() as u64
                && inflater.total_out() == member.length as u64
                && crc32fast::hash(&room[..member.length]) == member.crc
        });
        InflatedMembers { members, text: is_sound.then_some(text) }
    }
}

/// Gives its error, if it has one, and then nothing.
struct Failing(Option<io::Error>);

impl Read for Failing {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.take().map_or(Ok(0), Err)
    }
}

pub(super) struct BgzfReader {
    pub blocks: Arc<Prefetch<MemberSource>>,
    text: Cursor<Vec<u8>>,
    /// The last member that was taken has text, so it does not close the file.
    expects_more: bool,
    rest: Option<GzipReader>,
}

impl BgzfReader {
    pub fn new(bytes: BoxedRead) -> Self {
        let source = MemberSource { input: BufReader::with_capacity(BUFFER_BYTES, bytes), unclaimed: None };
        Self { blocks: Arc::new(Prefetch::new(source)), text: Cursor::default(), expects_more: false, rest: None }
    }

    /// A reader of `bytes`, which were taken and not used, and of all that follows them.
    fn hand_over(&self, mut bytes: Vec<u8>) -> io::Result<GzipReader> {
        let source = self.blocks.stop().ok_or_else(|| io::Error::other("it is read on after an error"))?;
        while let Some(block) = self.blocks.take() {
            bytes.extend(block.members.bytes);
        }
        let (unclaimed, failure) = source.unclaimed.unwrap_or_default();
        bytes.extend(unclaimed);
        GzipReader::resume(Box::new(Cursor::new(bytes).chain(Failing(failure)).chain(source.input)), self.expects_more)
    }
}

impl Read for BgzfReader {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        loop {
            if let Some(rest) = &mut self.rest {
                return rest.read(bytes);
            }
            let length = self.text.read(bytes)?;
            if length > 0 || bytes.is_empty() {
                return Ok(length);
            }
            let next = self.blocks.take();
            self.blocks.recycle(std::mem::take(&mut self.text).into_inner());
            match next {
                Some(InflatedMembers { members, text: Some(text) }) => {
                    self.text = Cursor::new(text);
                    self.expects_more = members.all.last().is_some_and(|last| last.length > 0);
                }
                Some(InflatedMembers { members, text: None }) => self.rest = Some(self.hand_over(members.bytes)?),
                None => self.rest = Some(self.hand_over(Vec::new())?),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;
    use crate::formats::text::bgzf::{BlockCompressor, CLOSING_BLOCK};
    use crate::pipeline::Chores;

    /// All text, or the error. `between` comes before each read.
    fn outcome(mut reader: impl Read, between: impl Fn()) -> Result<Vec<u8>, String> {
        let mut text = Vec::new();
        loop {
            between();
            if (&mut reader).take(150).read_to_end(&mut text).map_err(|error| error.to_string())? == 0 {
                return Ok(text);
            }
        }
    }

    #[test]
    fn any_file_is_read_and_refused_as_by_the_sequential_reader() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut readable = 0;
        for round in 0..1500 {
            let mut file = Vec::new();
            for part in 0..random.usize(1..12) {
                let text: Vec<u8> = (0..random.usize(1..300)).map(|_| random.u8(b'a'..b'e')).collect();
                match if part == 0 { 9 } else { random.u8(..16) } {
                    0 => file.extend(CLOSING_BLOCK),
                    1 => file.extend([0; 3]),
                    2 => {
                        flate2::write::GzEncoder::new(&mut file, flate2::Compression::fast()).write_all(&text).unwrap()
                    }
                    _ => BlockCompressor::new(1).compress(&text, &mut file).unwrap(),
                }
            }
            file.extend(CLOSING_BLOCK);
            let place = random.usize(1..file.len());
            match round % 3 {
                0 => file[place] ^= 1 << random.u8(..8),
                1 => file.truncate(place),
                _ => {}
            }

            let expected = outcome(GzipReader::new(Box::new(Cursor::new(file.clone()))), || {});
            let reader = BgzfReader::new(Box::new(Cursor::new(file)));
            let blocks = reader.blocks.clone();
            blocks.set_block_bytes(random.usize(1..700));
            blocks.set_depth(random.usize(..4));
            assert_eq!(outcome(reader, || blocks.help()), expected, "round {round}");
            readable += usize::from(expected.is_ok());
        }
        assert!(readable > 300, "{readable}");
    }

    #[test]
    fn sound_members_never_reach_the_sequential_reader() {
        let mut file = Vec::new();
        for _ in 0..2 {
            BlockCompressor::new(1).compress(&[b'x'; 200_000], &mut file).unwrap();
            file.extend(CLOSING_BLOCK);
        }
        let mut reader = BgzfReader::new(Box::new(Cursor::new(file)));
        reader.read_exact(&mut vec![0; 400_000]).unwrap();
        assert!(reader.rest.is_none());
    }
}
