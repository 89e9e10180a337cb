//! `stab`, `overlap` and `nearest`: intervals against points or ranges, by whichever plan is chosen.

mod step_filter;
mod steps;

use step_filter::StepFilter;
use steps::StepMaker;

use crate::columns::{
    Axes, Closed, MinOverlap, ResultSink, RowEncoding, ScanCounts, Side, Sides, TableSize, TableSource,
};
use crate::error::Result;
use crate::exec::context::{Context, phase};
use crate::exec::index_join::in_order::{self, Suits};
use crate::exec::index_join::{
    IndexSpec, IndexedIntervals, IndexedQueries, IntervalIndex, QueryAnswers, QueryPass, pass_kept,
};
use crate::exec::intake::Intake;
use crate::exec::measure::{FactKinds, FactLayout, Notation, Threshold};
use crate::exec::nearest::Reach;
use crate::exec::plan::{Delivery, Hold, Planner, Strategy};
use crate::exec::question::{Codecs, Partners, Question};
use crate::exec::refusal::{Refusal, Refuse};
use crate::exec::results::{Chain, Keeping, KeptRows, KeptTable, Materializer, Pages, RowKeeper};
use crate::exec::stage::{
    JoinInputs, KeyOrder, KeyReport, Morsels, Predicate, RealAxes, StagedTable, StagedTables, TableStats,
};
use crate::exec::tree_join::StagedJoin;
use crate::exec::weights::SumScale;
use crate::exec::widening::Widening;
use crate::job::{Direction, Plan};

/// What is asked of a join.
#[derive(Clone, Copy)]
pub(crate) struct JoinRequest<'a> {
    pub question: &'a Question,
    pub predicate: Predicate,
    /// A query without a match gets its nearest interval. The aggregate is then its [pick](Reach::pick).
    pub reach: Option<Reach>,
    pub widening: Widening,
    /// With it comes whether its share has to hold of the interval too.
    pub min_overlap: Option<(MinOverlap, bool)>,
    pub has_weights: bool,
    /// The sink takes rows in this form.
    pub encoding: RowEncoding,
    /// A line without an interval has so many empty cells for it.
    pub interval_columns: usize,
    pub plan: Plan,
    pub delivery: Delivery,
    /// The job can start again at little cost, even after it has written lines.
    pub may_restart: bool,
    pub refuse: Refuse<'a>,
    /// It says whether intervals leave the result with the columns that it would have without any.
    pub suits: Suits<'a>,
}

/// What the columns of the result depend on.
#[derive(Clone, Copy)]
pub(crate) struct JoinOutline {
    pub axes: Axes,
    /// It covers the rows that have been read.
    pub seen: Sides<TableStats>,
}

/// Where a join writes.
pub(crate) trait JoinOutput {
    /// Starts the result. If it `is_held`, none of it may be published before the job has succeeded.
    fn begin(&mut self, outline: JoinOutline, is_held: bool) -> Result<(Notation, &mut dyn ResultSink)>;
}

/// What is known of the tables in the end.
pub(crate) struct JoinReport {
    pub keys: KeyReport,
    pub counts: Sides<ScanCounts>,
}

impl<'a> JoinRequest<'a> {
    fn planner(&self, context: &Context, source: &dyn TableSource) -> Planner<'a> {
        Planner {
            plan: context.implied_plan(self.plan, self.delivery == Delivery::Streamed),
            question: self.question,
            tables: Sides::from_fn(|side| source.outline(if self.is_one_table() { Side::Intervals } else { side })),
            memory: context.memory.for_index(0) as u64,
            is_timed: self.predicate == Predicate::TimedPoints,
            delivery: self.delivery,
            has_typed_output: self.encoding == RowEncoding::Typed,
        }
    }

    fn is_one_table(&self) -> bool {
        self.question.partners != Partners::All
    }

    fn facts(&self, side: Side) -> FactKinds {
        self.question.facts(side, self.predicate.closed_ends(Closed::Both)[side].is_some())
    }

    /// How rows are kept that are `written`, and may stay columns if they take no more than `room`.
    fn keeping(&self, is_written: bool, room: usize) -> Keeping {
        if is_written { Keeping::written(self.encoding, room) } else { Keeping::Nothing }
    }
}

/// An index that has to be built gets all that the pool can spare, unless it is sure to need no more.
pub(crate) fn make_room(context: &mut Context, source: &dyn TableSource, request: JoinRequest<'_>) {
    let planner = request.planner(context, source);
    let is_roomy = |size| planner.most_index_bytes(size) <= planner.memory;
    if !planner.may_fall_back()
        && planner.plan != Plan::Tree
        && !planner.tables[planner.first_table()].size.is_some_and(is_roomy)
    {
        context.memory.from_pool = context.storage.expect(u64::MAX);
    }
}

/// Reads the tables of `source`, and writes the result.
pub(crate) fn run(
    context: &Context,
    source: &dyn TableSource,
    request: JoinRequest<'_>,
    output: &mut dyn JoinOutput,
) -> Result<JoinReport> {
    let planner = request.planner(context, source);
    let intake = Intake::new(context, source, request.widening)?;
    let join =
        Join { context, source, request, planner, seen: Sides::default(), counts: Sides::default(), depth_scale: None };

    // Only an as-of join knows a query's nearest interval before all later ones have been read.
    let looks_back = request.reach.is_none_or(|reach| reach.direction == Direction::Before && !reach.is_strict);
    let may_try_order = request.may_restart && looks_back && context.threads > 1;
    let (strategy, report) = match may_try_order && planner.tries_order(in_order::window_rows(context)) {
        true => (Strategy::InOrder, join.run_in_order(&intake, output)?),
        false => join.run(intake, output)?,
    };
    context.count_rows(Sides::from_fn(|side| report.counts[side].rows));
    context.note_plan(if planner.plan == Plan::IndexQueries { Strategy::IndexQueries } else { strategy }.name());
    if request.question.is_filtered() || request.is_one_table() || request.question.measure.is_of_steps() {
        context.count_only_kept_matches();
    }
    Ok(report)
}

struct Join<'a> {
    context: &'a Context,
    request: JoinRequest<'a>,
    planner: Planner<'a>,
    source: &'a dyn TableSource,
    /// These two cover the rows that have been read.
    seen: Sides<TableStats>,
    counts: Sides<ScanCounts>,
    /// The depths of steps count these units.
    depth_scale: Option<SumScale>,
}

impl<'a> Join<'a> {
    fn axes(&self) -> Axes {
        self.request.widening.axes(self.source.axes())
    }

    fn run_in_order(self, intake: &Intake<'_>, output: &mut dyn JoinOutput) -> Result<JoinReport> {
        let Self { context, request, .. } = self;
        let chain = self.begin(output, request.delivery == Delivery::Checked)?;
        // The tables are both being read, which leaves half as much as usual.
        let spec = self.spec(0, context.memory.for_index(0) / 2);
        let counts =
            in_order::run(self.query_pass(intake, &chain), spec, request.facts(Side::Intervals), request.suits)?;
        Ok(JoinReport { keys: KeyReport { is_shared: true, ..intake.stager.keys.report() }, counts })
    }

    /// Stages one table, and then goes on as the planner says.
    fn run(mut self, mut intake: Intake<'_>, output: &mut dyn JoinOutput) -> Result<(Strategy, JoinReport)> {
        let Self { context, request, planner, .. } = self;
        let question = request.question;
        let side = planner.first_table();
        let may_be_indexed = side == Side::Intervals && question.rows.intervals && planner.may_index_intervals();
        let room = if may_be_indexed { context.memory.for_indexed_columns() } else { context.memory.columns };
        let is_written = question.rows[side] || (request.is_one_table() && question.rows.queries);
        let keeper = intake.load(side, request.keeping(is_written, room), request.is_one_table())?;
        let mut table = self.take(&mut intake, side)?;
        intake.stager.keys.freeze()?;

        let keys = intake.stager.keys.count_in_memory();

        if let Some(keys) = keys.filter(|_| question.measure.is_of_steps() && !planner.filters_steps()) {
            // The queries have been opened, and the keys are still needed.
            let for_keys = intake.stager.keys.bytes().saturating_sub(context.memory.from_pool);
            table = self.steps(table, keys as u64, context.memory.for_sort() - for_keys, None)?;
        }

        let strategy = planner.choose(side, table.rows);
        let storage = context.enter(phase::INDEX, 0);
        let is_real = self.axes().position.is_real();
        let layout = FactLayout::new(request.facts(Side::Intervals), Some(table.seen), is_real);
        let row_bytes = u64::from(question.rows.intervals) * keeper.bytes();
        // The queries' rows stay where they are until their lines are made.
        let resident_bytes = if side == Side::Intervals { row_bytes + table.rows * layout.bytes() as u64 } else { 0 };
        let room = (context.memory.for_index(intake.stager.keys.bytes()) as u64).checked_sub(resident_bytes);
        match (strategy, keys.zip(room).map(|(keys, room)| self.spec(keys, room as usize))) {
            (Strategy::IndexIntervals, Some(spec)) => {
                let codecs = self.codecs(&table)?;
                if let Some(index) = IntervalIndex::build(&storage, &table, &codecs.searched, &spec)? {
                    let rows = self.first_rows(side, keeper)?;
                    return Ok((
                        strategy,
                        self.run_indexed_intervals(&mut intake, index, codecs, &table, rows, output)?,
                    ));
                }
            }
            (Strategy::IndexQueries, Some(spec)) => {
                if let Some(index) =
                    IndexedQueries::build(&storage, &table, request.question, spec, self.source.threads())?
                {
                    let queries = self.kept(side, keeper.finish()?, &table);
                    return Ok((strategy, self.run_indexed_queries(&intake, index, queries, output)?));
                }
            }
            _ => {}
        }
        if strategy != Strategy::Tree && !planner.may_fall_back() {
            // Keys are part of the text of a table, even if its rows are not kept.
            let bytes = keeper.bytes().max(planner.tables[side].size.map_or(0, |size| size.bytes));
            // An index that has to be built gets more than half of all memory.
            let needed = 2 * planner.most_index_bytes(TableSize { rows: table.rows, bytes });
            return Err((request.refuse)(Refusal::TooLarge {
                side,
                memory: needed.max(2 * context.storage.memory() as u64),
            }));
        }
        keeper.fit(context.memory.columns)?;
        let rows = self.first_rows(side, keeper)?;
        intake.stager.put_back(side, table);
        Ok((Strategy::Tree, self.run_on_tree(intake, side, rows, output)?))
    }

    /// Ends the table of `side`, which has been loaded.
    fn take(&mut self, intake: &mut Intake<'_>, side: Side) -> Result<StagedTable> {
        let table = intake.stager.take(side)?;
        self.seen[side] = table.seen;
        self.counts[side].rows = table.rows;
        Ok(table)
    }

    /// The rows of both tables, as far as loading that of `side` has brought them.
    fn first_rows(&self, side: Side, keeper: RowKeeper) -> Result<Sides<KeptRows>> {
        let loaded = keeper.finish()?;
        let has_rows = |of: Side| self.request.question.rows[of] && (of == side || self.request.is_one_table());
        Ok(Sides::from_fn(|of| if has_rows(of) { loaded.clone() } else { KeptRows::Unwritten }))
    }

    /// Stages the table of `side`, unless it is the one that was read first too.
    fn load_second(&mut self, intake: &mut Intake<'_>, side: Side, rows: &mut Sides<KeptRows>) -> Result<StagedTable> {
        if !self.request.is_one_table() {
            self.context.enter(phase::READ, 0);
            let keeping = self.request.keeping(self.request.question.rows[side], self.context.memory.columns);
            rows[side] = intake.load(side, keeping, false)?.finish()?;
        }
        self.take(intake, side)
    }

    fn steps(
        &mut self,
        table: StagedTable,
        keys: u64,
        memory: usize,
        filter: Option<StepFilter>,
    ) -> Result<StagedTable> {
        let JoinRequest { question, has_weights, refuse, .. } = self.request;
        let scale = (has_weights && question.measure.is_weighted()).then(|| table.seen.weights.depth_scale());
        self.depth_scale = scale.transpose().map_err(|error| refuse(Refusal::Weights(error)))?;
        StepMaker { context: self.context, question, axes: self.axes(), scale: self.depth_scale }
            .steps(table, keys, memory, filter)
    }

    /// The ends by which rows are matched. A step is a match of any query that it touches.
    fn closed(&self) -> Closed {
        if self.request.question.measure.is_of_steps() { Closed::Both } else { self.axes().closed }
    }

    fn spec(&self, keys: usize, memory: usize) -> IndexSpec {
        let JoinRequest { predicate, reach, .. } = self.request;
        let real = RealAxes::of(self.axes());
        IndexSpec { predicate, reach, closed: self.closed(), real, keys, threads: self.context.threads, memory }
    }

    fn codecs(&self, intervals: &StagedTable) -> Result<Codecs> {
        let codecs = self.request.question.codecs(intervals.rows, intervals.seen.weights);
        codecs.map_err(|error| (self.request.refuse)(Refusal::Weights(error)))
    }

    fn kept(&self, side: Side, rows: KeptRows, table: &StagedTable) -> KeptTable {
        KeptTable::new(rows, table, self.request.facts(side), self.axes().position.is_real())
    }

    /// Starts the result, whose columns go by the rows that have been read.
    fn begin<'o>(&self, output: &'o mut dyn JoinOutput, is_held: bool) -> Result<Chain<'o>>
    where
        'a: 'o,
    {
        let JoinRequest { question, min_overlap, interval_columns, delivery, .. } = self.request;
        let axes = self.axes();
        let axis = Some(axes.position).filter(|_| self.source.has_positions());
        let threshold =
            min_overlap.map(|(least, is_reciprocal)| Threshold::new(least, is_reciprocal, axis)).transpose()?;
        let (notation, sink) = output.begin(JoinOutline { axes, seen: self.seen }, is_held)?;
        let chain =
            Chain::new(self.context, question, notation, sink, interval_columns, delivery == Delivery::Streamed);
        Ok(Chain { threshold, depth_scale: self.depth_scale, ..chain })
    }

    fn query_pass<'p, 'c>(&'p self, intake: &'p Intake<'p>, chain: &'p Chain<'c>) -> QueryPass<'p, 'c> {
        let JoinRequest { encoding, refuse, .. } = self.request;
        QueryPass { intake, chain, facts: self.request.facts(Side::Queries), encoding, refuse }
    }

    fn report(&self, intake: &Intake<'_>) -> JoinReport {
        JoinReport { keys: intake.stager.keys.report(), counts: self.counts }
    }

    fn run_indexed_intervals(
        mut self,
        intake: &mut Intake<'_>,
        index: IntervalIndex,
        codecs: Codecs,
        intervals: &StagedTable,
        mut rows: Sides<KeptRows>,
        output: &mut dyn JoinOutput,
    ) -> Result<JoinReport> {
        let hold = self.planner.hold();
        let held = (hold == Hold::Queries).then(|| self.load_second(intake, Side::Queries, &mut rows)).transpose()?;
        let chain = self.begin(output, hold == Hold::Output)?;
        let storage = self.context.enter(phase::INDEX, 0);
        let threads = self.source.threads();
        let intervals = self.kept(Side::Intervals, rows.intervals, intervals);
        let table = intervals.resident(&storage, threads, chain.writer.batcher.as_deref(), index.spare_memory)?;
        drop(intervals);
        let indexed = IndexedIntervals { index, table, codecs };
        match held {
            Some(queries) => indexed.answer_kept(&chain, &self.kept(Side::Queries, rows.queries, &queries), threads)?,
            None => self.counts.queries = indexed.answer_passing(self.query_pass(intake, &chain))?,
        }
        Ok(self.report(intake))
    }

    fn run_indexed_queries(
        mut self,
        intake: &Intake<'_>,
        index: IndexedQueries,
        queries: KeptTable,
        output: &mut dyn JoinOutput,
    ) -> Result<JoinReport> {
        let passed = index.probe(intake, self.request.facts(Side::Intervals), self.request.refuse)?;
        self.seen.intervals = passed.seen;
        self.counts.intervals = passed.counts;
        let chain = &self.begin(output, false)?;
        let codecs = &passed.codecs;
        match passed.answers {
            QueryAnswers::Matches(matches) => {
                matches.write(chain, &queries, passed.counts.rows, passed.layout, codecs)?
            }
            QueryAnswers::Totals(totals) => pass_kept(chain, &queries, self.context.threads, &|queries, (), lines| {
                let pages = &Pages { queries: queries.page, intervals: queries.page, codecs: &codecs.asked };
                let first = queries.page.numbers.get(0) as usize;
                let rows = first..first + queries.packed.rows() as usize;
                let mut values: Vec<u128> = rows.flat_map(|row| totals.iter().map(move |column| column[row])).collect();
                lines.add_totals(pages, &mut values)?;
                lines.close_page(pages)
            })?,
        }
        Ok(self.report(intake))
    }

    /// Stages the other table too. That of `side` is back with the stager.
    fn run_on_tree(
        mut self,
        mut intake: Intake<'_>,
        side: Side,
        mut rows: Sides<KeptRows>,
        output: &mut dyn JoinOutput,
    ) -> Result<JoinReport> {
        let Self { context, request, .. } = self;
        let second = self.load_second(&mut intake, side.other(), &mut rows)?;
        intake.stager.put_back(side.other(), second);
        let has_sorted_keys = intake.stager.keys.count_in_memory().is_none();
        if has_sorted_keys {
            context.enter(phase::KEY_SORT, 0);
        }
        let StagedTables { mut tables, keys } = intake.stager.finish(context, KeyOrder::Any)?;
        if request.question.measure.is_of_steps() && (has_sorted_keys || self.planner.filters_steps()) {
            let for_filter = context.memory.for_merge() / 2;
            let fits = tables.queries.rows <= (for_filter / StepFilter::QUERY_BYTES) as u64;
            let filter = (self.planner.filters_steps() && fits)
                .then(|| StepFilter::of(&context.storage.charging(phase::READ), &tables.queries, self.axes()));
            tables.intervals =
                self.steps(tables.intervals, keys.count, context.memory.for_sort(), filter.transpose()?)?;
        }
        let codecs = &self.codecs(&tables.intervals)?;
        let kept = &Sides::from_fn(|side| self.kept(side, rows[side].clone(), &tables[side]));
        let axes = self.axes();
        let inputs = JoinInputs {
            intervals: tables.intervals,
            queries: tables.queries,
            predicate: request.predicate,
            closed: self.closed(),
            keys: keys.count,
            real: RealAxes::of(axes),
        };
        let join = StagedJoin {
            inputs,
            codecs: codecs.searched.clone(),
            chooser: request.reach.map(|reach| reach.on(axes)),
            keeps_tables: Side::BOTH.iter().any(|&side| kept[side].layout.bytes() > 0),
        };
        let chain = &self.begin(output, false)?;
        Materializer { chain, tables: kept, codecs, is_local: false }.run(join.solvers(context))?;
        Ok(JoinReport { keys, counts: self.counts })
    }
}
