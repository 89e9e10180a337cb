//! Genomic positions count from 0 or from 1. A job takes them all as BED has them: from 0, and without their end.

use super::binding::{JobClosed, Role, Shifts, TableBinding};
use crate::columns::Closed;
use crate::formats::text::dialect::TextFormat;

/// VCF, PLINK and the GWAS Catalog use these names for a position that counts from 1.
const ONE_BASED_COLUMNS: [&str; 3] = ["pos", "bp", "base_pair_location"];

fn counts_from_one(plan: &TableBinding) -> bool {
    let mut positions = [Role::At, Role::Point, Role::Start].into_iter().filter_map(|role| plan.column(role));
    plan.format.is_some_and(TextFormat::is_one_based)
        || positions.any(|column| plan.is_named_any(column, &ONE_BASED_COLUMNS))
}

/// If the job is genomic and a table counts from 1, has all tables converted, and gives the job's closedness.
pub(super) fn to_zero_based(plans: &mut [TableBinding]) -> Option<Closed> {
    if !plans.iter().any(TableBinding::is_genomic) || !plans.iter().any(counts_from_one) {
        return None;
    }
    for plan in plans {
        // A plain table counts from 1, by the name of its column or as the other file does.
        let base = i8::from(plan.format != Some(TextFormat::Bed));
        let own = if base == 1 { Closed::Both } else { Closed::Left };
        let closed = plan.closed.filter(|_| !plan.single_base).unwrap_or(own);
        plan.converted_to = (plan.end_role() == Role::Range).then_some(JobClosed::Fixed(closed));
        let start = i8::from(!closed.holds_start()) - base;
        let end = i8::from(closed.holds_end()) - base;
        plan.shifts = Some(Shifts { start, end, at: -base });
    }
    Some(Closed::Left)
}
