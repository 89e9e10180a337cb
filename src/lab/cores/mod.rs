//! The in-memory trees against each other, and against the external tree.

mod crossover;
mod lists;
mod operations;
mod options;
mod trees;

use std::io::Write;
use std::path::Path;

use serde_json::json;

use super::report::ReportWriter;
use crate::error::Result;
pub use options::CoresOptions;

/// Runs the sweeps, writes tables and plots into `folder`, and the main findings to `out`.
pub fn run(options: &CoresOptions, folder: &Path, progress: &mut dyn FnMut(&str), out: &mut dyn Write) -> Result<()> {
    let options = &options.checked()?;
    let steps = operations::steps(options) + lists::steps(options) + crossover::steps(options);
    let mut writer = ReportWriter::open(folder, "cores", steps, progress)?;
    let mut findings = operations::run(options, &mut writer)?;
    findings.extend(lists::run(options, &mut writer)?);
    findings.extend(crossover::run(options, &mut writer)?);
    let CoresOptions { sizes, lengths, list_sizes, rows, shape, memory, repeats, seed } = options;
    let parameters = json!({
        "sizes": sizes, "lengths": lengths.name(), "list_sizes": list_sizes, "rows": rows,
        "shape": format!("{shape:?}").to_lowercase(), "memory_bytes": memory, "repeats": repeats, "seed": seed,
        "threads": 1,
    });
    writer.close(parameters, &findings, out)
}
