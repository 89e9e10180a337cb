//! From any text encoding to UTF-8.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::stream::{BoxedRead, ByteStream};
use crate::error::{Error, Result};

const SAMPLE: usize = 64 << 10;

/// Makes `stream` UTF-8 where its encoding is given or marked, and says whether it is.
///
/// `label` is given for both files of a job, so it yields to a byte-order mark and to evident UTF-8.
pub(crate) fn decoded(mut stream: ByteStream, label: Option<&str>) -> Result<(ByteStream, bool)> {
    let mut given = label.map(by_label).transpose()?;
    if let Some(encoding) = given.filter(|&encoding| encoding != UTF_8) {
        stream = stream.peeked(SAMPLE)?;
        given = given.filter(|_| !is_evidently_utf8(&stream.magic, encoding));
    }
    if matches!(stream.magic[..], [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..]) {
        return Err(Error::Input(format!("{} is encoded as UTF-32: save it as UTF-8", stream.name)));
    }
    let marked = Encoding::for_bom(&stream.magic).map(|(encoding, _)| encoding);
    match marked.or_else(|| unmarked_utf16(&stream.magic[..stream.magic.len().min(64)])).or(given) {
        None => Ok((stream, false)),
        Some(encoding) if encoding == UTF_8 => Ok((stream, true)),
        Some(encoding) => {
            let decoder = encoding.new_decoder_with_bom_removal();
            let transcode =
                |bytes| {
                    let bytes = BufReader::new(bytes);
                    Ok(Box::new(Transcoder {
                        bytes,
                        decoder,
                        text: Vec::new(),
                        taken: 0,
                        state: DecoderState::CellReading,
                    }) as _)
                };
            Ok((stream.filtered(transcode)?, true))
        }
    }
}

/// Whether `sample` is UTF-8, and could hardly be `other` text that looks so by chance.
fn is_evidently_utf8(sample: &[u8], other: &'static Encoding) -> bool {
    let is_valid =
        std::str::from_utf8(sample).err().is_none_or(|error| error.error_len().is_none() && sample.len() >= SAMPLE);
    let is_utf16 = other == UTF_16LE || other == UTF_16BE;
    // Encodings of several bytes make valid UTF-8 of many a short word.
    let least = if other.is_single_byte() { 1 } else { 32 };
    is_valid && !sample.contains(&0) && (is_utf16 || sample.iter().filter(|byte| !byte.is_ascii()).count() >= least)
}

/// Also takes the spellings of Python and iconv, such as `latin-1`, `utf_16` and `cp932`.
fn by_label(label: &str) -> Result<&'static Encoding> {
    let plain = label.to_ascii_lowercase().replace('_', "-");
    let alias = match plain.as_str() {
        "utf-8-sig" => "utf-8",
        "utf16" => "utf-16",
        "mac-roman" | "macroman" => "macintosh",
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        other => other,
    };
    let found = [label, alias, &plain.replace('-', "")].map(|it| Encoding::for_label_no_replacement(it.as_bytes()));
    found.into_iter().flatten().next().ok_or_else(|| {
        Error::Usage(format!("--encoding {label:?} is not known: try utf-8, utf-16, windows-1252 or shift_jis"))
    })
}

/// Digits, separators and Latin letters have a zero in every other byte.
fn unmarked_utf16(magic: &[u8]) -> Option<&'static Encoding> {
    let (units, _) = magic.as_chunks::<2>();
    let is_text = |byte: u8| byte >= b' ' || byte.is_ascii_whitespace();
    let fits = |high: usize| 2 * units.iter().filter(|it| it[high] == 0 && is_text(it[1 - high])).count() > units.len();
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|&(high, _)| fits(high)).map(|(_, encoding)| encoding)
}

#[derive(PartialEq)]
enum DecoderState {
    CellReading,
    Ended,
    Malformed,
}

/// Reads text of another encoding as UTF-8. All that is before a malformed sequence is given out before the
/// error, so that the message can name its line.
struct Transcoder {
    bytes: BufReader<BoxedRead>,
    decoder: Decoder,
    /// Decoded. What is before `taken` has been given out.
    text: Vec<u8>,
    taken: usize,
    state: DecoderState,
}

impl Read for Transcoder {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.taken == self.text.len() && self.state == DecoderState::CellReading {
            let bytes = self.bytes.fill_buf()?;
            self.text.resize(2 * bytes.len() + 16, 0);
            let (result, read, written) =
                self.decoder.decode_to_utf8_without_replacement(bytes, &mut self.text, bytes.is_empty());
            self.state = match result {
                DecoderResult::Malformed(..) => DecoderState::Malformed,
                _ if bytes.is_empty() => DecoderState::Ended,
                _ => DecoderState::CellReading,
            };
            self.bytes.consume(read);
            self.text.truncate(written);
            self.taken = 0;
        }
        if self.taken == self.text.len() && self.state == DecoderState::Malformed {
            let cause = format!("the text is not valid {} (see --encoding)", self.decoder.encoding().name());
            return Err(io::Error::new(io::ErrorKind::InvalidData, cause));
        }
        (&self.text[self.taken..]).read(out).inspect(|length| self.taken += length)
    }
}

/// What bytes that should be UTF-8 turn out to be.
pub(crate) enum Checked {
    Utf8,
    /// Not UTF-8 from this offset on.
    Legacy(usize),
    /// There is a zero byte at this offset.
    Binary(usize),
}

pub(crate) fn check(bytes: &[u8]) -> Checked {
    // One pass that the compiler vectorises: both zero and the bytes past ASCII end up high.
    if bytes.iter().fold(0, |most, byte| byte.wrapping_sub(1).max(most)) < 0x7f {
        return Checked::Utf8;
    }
    match (memchr::memchr(0, bytes), Encoding::utf8_valid_up_to(bytes)) {
        (Some(offset), _) => Checked::Binary(offset),
        (None, valid) if valid < bytes.len() => Checked::Legacy(valid),
        _ => Checked::Utf8,
    }
}

/// Reads each line that is not UTF-8 as Windows-1252. Deciding by the line gives the same text
/// however the file is cut into chunks, and suits files that were joined from several sources.
pub(crate) fn repaired(bytes: &[u8]) -> Vec<u8> {
    let mut text = Vec::with_capacity(bytes.len() + bytes.len() / 8);
    for line in bytes.split_inclusive(|&byte| byte == b'\n' || byte == b'\r') {
        match std::str::from_utf8(line) {
            Ok(_) => text.extend_from_slice(line),
            Err(_) => text.extend_from_slice(WINDOWS_1252.decode_without_bom_handling(line).0.as_bytes()),
        }
    }
    text
}
