//! `stab` and `overlap`: intervals against points or ranges.

use super::join::Join;
use super::load::{Loaded, load};
use super::numbers::decimal_type;
use super::totals::Totals;
use super::{Emit, row_part};
use crate::columns::CoordinateType;
use crate::error::{Error, Result};
use crate::formats::input::Tables;
use crate::formats::options::Job;
use crate::formats::output::Output;
use crate::formats::result_columns::{Computed, ResultPart};
use crate::jobs::context::Context;
use crate::jobs::problem::{Meeting, Problem};
use crate::jobs::question::{Asking, Question};

/// Gives the warnings.
pub(super) fn run(
    context: &Context,
    mut tables: Tables,
    job: Job,
    emit: Emit,
    is_ordered: bool,
    output: &mut Output,
) -> Result<Vec<String>> {
    let (info, question) = (tables.info.clone(), emit.question());
    let header_lines = std::mem::take(&mut tables.header_lines);
    let meeting = match (job, tables.timed) {
        (Job::Overlap, _) => Meeting::Ranges,
        (_, true) => Meeting::TimedPoints,
        (_, false) => Meeting::Points,
    };
    let is_join = matches!(question, Question::List | Question::Best(_));
    let encoding = Some(output.encoding()).filter(|_| emit != Emit::Pairs);
    let (Loaded { tables, texts, keys, mut findings }, _) =
        load(context, tables, &[encoding.filter(|_| is_join), encoding], false)?;
    let ([intervals, queries], real) =
        (tables, [findings.position, findings.time].map(|kind| kind == CoordinateType::Decimal));
    let problem = Problem { intervals, queries, meeting, closed: findings.closed, keys: keys.count, real };
    let asking = Asking::new(question, &problem.intervals)
        .map_err(|error| Error::Input(format!("{}: {error}", info[0].name)))?;

    let (query, weights) = (row_part(&info[1]), problem.intervals.seen.weights);
    let weight_column = info[0].used.iter().find_map(|&(option, column)| (option == "weight").then_some(column));
    let found = decimal_type(weights.total, weights.places);
    if emit == Emit::Sum && asking.scale.places < weights.places {
        let places = asking.scale.places;
        findings.warnings.push(format!("the weights of {} were rounded to {places} places to be summed", info[0].name));
    }
    // One weight always fits the type of its column.
    let bound = if emit == Emit::Sum { weights.total } else { 0.0 };
    let weight = |name| {
        ResultPart::cell(name, weight_column.map_or(found, |column| row_part(&info[0]).widen(column, bound, found)))
    };
    let parts = match emit {
        Emit::Pairs => vec![ResultPart::cell("query", Computed::Count), ResultPart::cell("interval", Computed::Count)],
        Emit::Count => vec![query, ResultPart::cell("count", Computed::Count)],
        Emit::Sum => vec![query, weight("sum")],
        Emit::Min => vec![query, weight("min")],
        Emit::Max => vec![query, weight("max")],
        Emit::Matched | Emit::Unmatched => vec![query],
        Emit::Rows | Emit::Left | Emit::First | Emit::Latest | Emit::Narrowest => vec![query, row_part(&info[0])],
    };
    output.begin(parts, info[1].has_header)?;
    if matches!(emit, Emit::Matched | Emit::Unmatched) && output.needs_header_lines() {
        header_lines.write_to(&context.storage, |text| output.write(text))?;
    }
    if is_join {
        let unmatched = (!matches!(emit, Emit::Rows | Emit::Pairs)).then_some(info[0].columns.len());
        Join { texts: encoding.map(|_| texts.each_ref()), unmatched, is_ordered }
            .run(context, problem, asking, output)?;
    } else {
        Totals { queries: &texts[1], emit, asking, is_ordered }.run(context, problem, output)?;
    }
    Ok(findings.warnings)
}
