//! What GFF3 has beside its nine columns: sequences at the end, and escapes in names.

use super::dialect::ends_line;

/// The tabs in the line of a feature whose last column, the attributes, is left out.
pub(super) const FEATURE_TABS: usize = 7;

/// Whether the features end where `text` starts: at `##FASTA`, or at the title of a sequence.
pub(super) fn starts_sequences(text: &[u8]) -> bool {
    let tabs = || text.iter().take_while(|&&byte| !ends_line(byte)).filter(|&&byte| byte == b'\t').count();
    text.starts_with(b"##FASTA") || (text.starts_with(b">") && tabs() < FEATURE_TABS)
}

/// Where the features in `lines` give way to sequences.
pub(super) fn sequences_start(lines: &[u8]) -> Option<usize> {
    let is_start = |&place: &usize| (place == 0 || ends_line(lines[place - 1])) && starts_sequences(&lines[place..]);
    let directive = memchr::memmem::find_iter(lines, b"##FASTA").find(is_start);
    memchr::memchr_iter(b'>', &lines[..directive.unwrap_or(lines.len())]).find(is_start).or(directive)
}

/// Appends `name` with each escape such as `%2C` replaced by its byte.
///
/// An escape that comes about in this way is undone too, so that a name gives the same bytes whether or
/// not its file escapes it. Those of control characters stay, as do all in a name that would not be UTF-8.
pub(crate) fn unescape(name: &[u8], out: &mut Vec<u8>) {
    let start = out.len();
    let digit = |byte: u8| char::from(byte).to_digit(16).map(|digit| digit as u8);
    for &byte in name {
        out.push(byte);
        while let [.., b'%', high, low] = out[start..]
            && let Some(byte) = digit(high).zip(digit(low)).map(|(high, low)| 16 * high + low)
            && !byte.is_ascii_control()
        {
            out.truncate(out.len() - 3);
            out.push(byte);
        }
    }
    if std::str::from_utf8(&out[start..]).is_err() {
        out.truncate(start);
        out.extend_from_slice(name);
    }
}
