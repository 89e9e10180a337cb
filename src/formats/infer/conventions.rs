//! Settles which ends belong to the intervals of a job, and how each table comes to that.
//!
//! A job has one [`Closed`] for all its rows. Where it can, that is the one in which its intervals are
//! written, so that nothing is converted.

use super::bases;
use super::binding::{JobClosed, Role, TableBinding};
use crate::columns::Closed;
use crate::job::JobKind;

/// The job's closedness, unless its rows are to tell. `given` is what `--closed` says.
pub(super) fn settle(job: JobKind, plans: &mut [TableBinding], given: Option<Closed>) -> Option<Closed> {
    for plan in plans.iter_mut() {
        let ends = [plan.column(Role::Start), plan.column(Role::End)];
        let own = plan.closed_pairs.iter().find(|(pair, _)| pair.map(Some) == ends).map(|&(_, closed)| closed);
        plan.closed = match plan.end_role() {
            // So that 256 addresses, or ten bases, are that many.
            Role::Duration => given.or(Some(Closed::Left)),
            Role::Range => None,
            Role::Point => Some(Closed::Both),
            _ => given.or(own),
        };
    }
    if let Some(closed) = bases::to_zero_based(plans) {
        return Some(closed);
    }
    let has_ranges = plans.iter().any(|plan| plan.end_role() == Role::Range);
    let queries = plans.get(1).filter(|plan| plan.source_column(Role::Start).is_some() && !plan.single_base);
    let meets_ranges = queries.is_some() || job == JobKind::Overlap;
    if !meets_ranges && has_ranges {
        plans[0].converted_to = Some(JobClosed::OfFirstRange);
        return None;
    }
    if let (JobKind::Nearest, Role::Point, Some(queries)) = (job, plans[0].end_role(), queries) {
        let closed = queries.closed;
        plans[0].keeps_points = true;
        plans[1].converted_to = has_ranges.then_some(JobClosed::OfFirstRange);
        return closed;
    }
    if !has_ranges && queries.is_none_or(|queries| queries.closed == plans[0].closed) {
        return plans[0].closed;
    }
    // Ranges meet ranges on the real line, where only these two differ.
    let closed = given.map(|given| if given == Closed::Both { Closed::Both } else { Closed::Left });
    for plan in plans {
        if plan.closed != closed || plan.end_role() != Role::End {
            plan.converted_to = Some(closed.map_or(JobClosed::Usual, JobClosed::Fixed));
        }
    }
    closed
}
