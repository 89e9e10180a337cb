//! Statistics as a table.

use crate::Stats;

pub fn table(stats: &Stats) -> String {
    let mut lines: Vec<_> = stats.figures().iter().map(|(name, value)| format!("{name:<20}{value:>15}")).collect();
    lines.push(format!("\n{:<15}{:>10}{:>15}{:>15}", "phase", "seconds", "blocks_read", "blocks_written"));
    lines.extend(stats.phases.iter().map(|phase| {
        format!(
            "{:<15}{:>10.3}{:>15}{:>15}",
            phase.name,
            phase.time.as_secs_f64(),
            phase.blocks_read,
            phase.blocks_written
        )
    }));
    lines.join("\n")
}
