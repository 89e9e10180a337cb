//! Computed numbers as text.

use crate::columns::Exact;

/// Writes a plain decimal with no zeros at the end of its fraction.
#[inline]
pub(crate) fn push_decimal(out: &mut Vec<u8>, Exact { digits, exponent }: Exact) {
    let mut buffer = itoa::Buffer::new();
    let magnitude = digits.unsigned_abs();
    // 64 bits are formatted much faster than 128.
    let text = if let Ok(small) = u64::try_from(magnitude) { buffer.format(small) } else { buffer.format(magnitude) };
    let places = usize::from(exponent.min(0).unsigned_abs());
    let (whole, fraction) = text.as_bytes().split_at(text.len().saturating_sub(places));

    out.extend((digits < 0).then_some(b'-'));
    out.extend_from_slice(if whole.is_empty() { b"0" } else { whole });
    if digits != 0 && exponent > 0 {
        out.resize(out.len() + exponent as usize, b'0');
    }
    if let Some(last) = fraction.iter().rposition(|&digit| digit != b'0') {
        out.push(b'.');
        out.resize(out.len() + places - fraction.len(), b'0');
        out.extend_from_slice(&fraction[..=last]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_are_plain_and_trimmed() {
        let cases =
            [(0, -3, "0"), (0, 2, "0"), (-5, -3, "-0.005"), (1200, -2, "12"), (1250, -3, "1.25"), (12, 3, "12000")];
        for (digits, exponent, expected) in cases {
            let mut out = Vec::new();
            push_decimal(&mut out, Exact { digits, exponent });
            assert_eq!(String::from_utf8(out).unwrap(), expected);
        }
    }
}
