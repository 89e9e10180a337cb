//! Decides how each row group is read: which rows are passed over, and which columns come as blocks.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use arrow_schema::Schema;
use parquet::file::metadata::ColumnChunkMetaData;

use super::blocks::{Block, BlockColumn, ColumnBlocks};
use super::column::ColumnDecoder;
use super::in_order::{OpenParquet, open_bytes};
use super::statistics::{FileStatistics, ruled_out_pages};
use crate::formats::arrow::piece::{PieceFilter, ReadColumns};

/// How one row group is read.
pub(super) struct GroupPlan {
    pub index: usize,
    /// By the footer. None is a sign of damage, as groups without values either were dropped from it.
    pub rows: usize,
    /// Ascending.
    pub passed_over: VecDeque<Range<usize>>,
    /// For each selected column the blocks that are needed, or `None` if it is read in order.
    pub columns: Vec<Option<VecDeque<Arc<Block>>>>,
    /// What is left of the memory while it is read.
    pub spare_memory: usize,
}

pub(super) struct GroupPlanner {
    pub projection: ReadColumns,
    /// For each selected column.
    leaves: Vec<Range<usize>>,
    columns: Vec<Option<Arc<BlockColumn>>>,
    statistics: Option<FileStatistics>,
    /// What blocks may take.
    memory: usize,
    threads: usize,
}

impl GroupPlanner {
    pub fn new(
        file: &OpenParquet,
        declared: &Schema,
        projection: ReadColumns,
        threads: usize,
        is_filtered: bool,
    ) -> Self {
        let schema = file.metadata.parquet_schema();
        let roots: Vec<usize> = (0..schema.num_columns()).map(|leaf| schema.get_column_root_idx(leaf)).collect();
        let first_leaf = |column: usize| roots.partition_point(|&root| root < column);
        let leaves: Vec<_> =
            projection.columns.iter().map(|&column| first_leaf(column)..first_leaf(column + 1)).collect();
        let columns = projection.columns.iter().zip(&leaves).enumerate().map(|(place, (&column, leaves))| {
            let data_type = declared.field(column).data_type();
            let decoder = ColumnDecoder::new(&file.bytes, &file.metadata, column, leaves.clone(), data_type)?;
            // With a filter, only the rows that match are asked for.
            let is_in_demand = AtomicBool::new(!is_filtered || projection.compared.contains(&place));
            Some(Arc::new(BlockColumn { decoder, is_in_demand }))
        });
        let columns = columns.collect();
        // Reading has a quarter of the budget, of which chunks take only as much as they can use.
        let memory = file.memory.max(file.storage.memory() / 8);
        let mut planner = Self { projection, leaves, columns, statistics: None, memory, threads };
        if is_filtered {
            planner.statistics = planner.summarised().and_then(|columns| FileStatistics::read(&columns));
        }
        planner
    }

    fn summarised(&self) -> Option<Vec<&ColumnDecoder>> {
        self.projection.summarised.iter().map(|&place| Some(&self.columns[place].as_ref()?.decoder)).collect()
    }

    /// The chunks of the leaves of a selected column.
    pub fn chunks<'a>(&self, file: &'a OpenParquet, group: usize, place: usize) -> &'a [ColumnChunkMetaData] {
        file.metadata.metadata().row_group(group).columns().get(self.leaves[place].clone()).unwrap_or_default()
    }

    pub fn plan(&self, file: &OpenParquet, index: usize, filter: Option<PieceFilter<'_>>) -> GroupPlan {
        let rows = usize::try_from(file.metadata.metadata().row_group(index).num_rows()).unwrap_or(0);
        let columns = vec![None; self.columns.len()];
        let mut plan = GroupPlan { index, rows, passed_over: VecDeque::new(), columns, spare_memory: 0 };
        if rows == 0 {
            return plan;
        }
        let statistics = self.statistics.as_ref().zip(self.summarised()).zip(filter);
        if statistics.as_ref().is_some_and(|((all, columns), filter)| all.rule_out_group(columns, index, filter)) {
            plan.passed_over.push_back(0..rows);
            plan.columns.fill(Some(VecDeque::new()));
            plan.spare_memory = self.memory;
            return plan;
        }

        // A block that is dropped tells of the demand for its column, which those that are never handed out must not.
        let demand: Vec<_> = self.columns.iter().flatten().map(|it| (it, it.is_in_demand.load(Relaxed))).collect();
        if let Some((found, spare_memory)) = self.find_blocks(file, index, rows) {
            // A column that is read in order cannot pass over rows.
            if let Some(((_, decoders), filter)) = statistics.filter(|_| found.iter().all(Option::is_some)) {
                let page_ends = self.projection.summarised.iter().flat_map(|&place| &found[place]);
                let columns: Vec<_> = decoders.into_iter().zip(page_ends.map(|it| &it.page_ends[..])).collect();
                plan.passed_over = ruled_out_pages(&columns, index, filter).unwrap_or_default().into();
            }
            let is_needed = |block: &Block| {
                let next = plan.passed_over.partition_point(|rows| rows.end < block.rows.end);
                plan.passed_over.get(next).is_none_or(|rows| rows.start > block.rows.start)
            };
            let needed = |found: ColumnBlocks| found.blocks.into_iter().filter(is_needed).map(Arc::new).collect();
            plan.columns = found.into_iter().map(|found| found.map(needed)).collect();
            plan.spare_memory = spare_memory;
        }
        demand.into_iter().for_each(|(column, was)| column.is_in_demand.store(was, Relaxed));
        plan
    }

    /// The blocks of each column that can have them, and the memory that they leave. `None` if they do not fit.
    fn find_blocks(&self, file: &OpenParquet, group: usize, rows: usize) -> Option<(Vec<Option<ColumnBlocks>>, usize)> {
        let mut all = Vec::new();
        let mut spare = self.memory;
        let mut working = 0;
        for (place, column) in self.columns.iter().enumerate() {
            let found = column.as_ref().and_then(|column| ColumnBlocks::find(column, group, rows, spare));
            // Chunks under way hold on to the block before the current one, and to the dictionary before this one.
            let held = |found: &ColumnBlocks| {
                let largest = found.blocks.iter().map(|block| block.bytes).max().unwrap_or(0);
                let listed = size_of_val(&found.blocks[..]) + size_of_val(&found.page_ends[..]);
                largest.saturating_add(found.shared_bytes + listed).saturating_mul(2)
            };
            // One long column, such as one that is nested, is not to keep the others from having blocks.
            let found = found.filter(|found| held(found) <= self.memory / 2);
            let open = || usize::try_from(open_bytes(self.chunks(file, group, place))).unwrap_or(usize::MAX);
            spare = spare.checked_sub(found.as_ref().map_or_else(open, held))?;
            let blocks = found.iter().flat_map(|found| &found.blocks);
            working = blocks.map(|block| block.working_bytes).fold(working, usize::max);
            all.push(found);
        }
        let spare = spare.checked_sub(working.saturating_mul(self.threads.min(2 * all.len())))?;
        Some((all, spare))
    }
}
