//! The values that an experiment runs through, and the one that stands for repeated measurements.

use slabtree_storage::system::memory_size;

use crate::error::{Error, Result};

/// The values of a sweep in rising order, each once. `what` names them in a refusal.
pub fn sweep(what: &str, values: &[u64]) -> Result<Vec<u64>> {
    let mut values = values.to_vec();
    values.sort_unstable();
    values.dedup();
    match values.first() {
        Some(1..) => Ok(values),
        _ => Err(Error::Usage(format!("every value of {what} must be at least 1"))),
    }
}

/// Like [`sweep`], for numbers of rows that are held in RAM at up to so many `bytes` each.
pub fn sweep_of_rows(what: &str, values: &[u64], bytes: u64) -> Result<Vec<u64>> {
    let most = (memory_size() as u64 / bytes).min(1 << 28);
    match values.iter().find(|&&rows| rows > most) {
        Some(rows) => Err(Error::Usage(format!(
            "{what} {rows} is too many: the experiment holds its rows in RAM, and this machine has room for {most}"
        ))),
        None => sweep(what, values),
    }
}

/// Not a number if there are no values.
pub fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}
