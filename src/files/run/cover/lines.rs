//! What the options of `cover` make a line stand for.

use crate::error::{Error, Result};
use crate::exec::operators::cover::Finding;
use crate::files::run::request::JobOptions;
use crate::job::CoverEmit;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum CoverLines {
    Summary,
    Depth,
    Merged,
    Gaps,
    Windows,
}

impl CoverLines {
    /// Fails if the options contradict each other, whatever the table.
    pub fn of(options: &JobOptions) -> Result<Self> {
        let wrong = |problem: &str| Err(Error::Usage(problem.into()));
        let lines = match (options.cover_emit, options.every) {
            (CoverEmit::Summary, None) => Self::Summary,
            (CoverEmit::Depth, None) => Self::Depth,
            (CoverEmit::Merged, None) => Self::Merged,
            (CoverEmit::Gaps, None) => Self::Gaps,
            (CoverEmit::Summary, Some(_)) => Self::Windows,
            (CoverEmit::Depth | CoverEmit::Merged | CoverEmit::Gaps, Some(_)) => {
                return wrong("--every writes a summary of each window, not stretches: leave out --emit");
            }
        };
        if let Some(every) = options.every {
            every.check("--every")?;
            if every.exact().digits == 0 {
                return wrong("--every must be more than 0");
            }
        }
        if let Some(within) = options.within {
            within.check("--within")?;
            if !matches!(lines, Self::Merged | Self::Gaps) {
                return wrong("--within joins stretches of the union, so --emit must be merged or gaps");
            }
        }
        if options.is_inclusive && lines == Self::Summary {
            return wrong("--inclusive changes the ends of stretches, and a summary has none: see --emit");
        }
        Ok(lines)
    }

    /// The lines that `finding` would be one of.
    pub fn of_finding(finding: &Finding) -> Self {
        match finding {
            Finding::Summary(_) => Self::Summary,
            Finding::Depth(..) => Self::Depth,
            Finding::Merged(_) => Self::Merged,
            Finding::Gap(_) => Self::Gaps,
            Finding::Window(_) => Self::Windows,
        }
    }
}
