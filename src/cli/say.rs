//! Messages to the user.

use std::io::{self, Write};

/// Writes a line to standard error. If that fails, there is nobody left to tell.
pub fn say(line: std::fmt::Arguments<'_>) {
    let _ = writeln!(io::stderr(), "{line}");
}
