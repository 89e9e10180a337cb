//! How deeply a table's intervals cover the line: sort their starts and their ends, and sweep.
//!
//! ```text
//! staged rows -> endpoints -> sweep -+- stretches of one depth -> windows
//!                                    +- where depth leaves and reaches 0 -> union -> gaps
//!                                    +- a summary of each key
//! ```

mod endpoints;
mod findings;
mod load;
mod sweep;
mod union;
mod windows;

use slabtree_storage::{Unit, Wide, Word};

use endpoints::{EndpointLine, EndpointSort};
pub(crate) use findings::{CoverStretch, CoverSummary, CoveredLength, Edge, Finding, LoadWindow, Place};
pub(crate) use load::Load;
use sweep::DepthSweep;
pub(crate) use sweep::WantedFindings;
pub(crate) use union::Tolerance;
pub(crate) use windows::WindowWidth;

use crate::columns::Closed;
use crate::error::Result;
use crate::exec::context::Context;
use crate::exec::stage::{KeyedLine, StagedTable};
use crate::exec::weights::SumScale;

pub(crate) struct CoverOperator {
    pub table: StagedTable,
    pub line: KeyedLine,
    pub closed: Closed,
    /// There is nothing between two neighbouring values, so intervals are made half-open.
    pub is_discrete: bool,
    /// Depth is the sum of the weights, in these units; none is negative. Without it, depth is a count.
    pub scale: Option<SumScale>,
    pub wanted: WantedFindings,
}

impl CoverOperator {
    /// Gives `sink` each finding with the number of its key.
    pub fn run(self, context: &Context, sink: &mut dyn FnMut(u64, Finding) -> Result<()>) -> Result<()> {
        self.run_within(context, context.memory, sink)
    }

    /// The same in `memory` bytes, which are at least half of the job's.
    pub fn run_within(
        self,
        context: &Context,
        memory: usize,
        sink: &mut dyn FnMut(u64, Finding) -> Result<()>,
    ) -> Result<()> {
        let line = EndpointLine::new(self.line);
        // The narrowest records that hold a position and a weight.
        let run = match (line.bits(), self.scale.map(|scale| scale.bits)) {
            (..=32, None) => Self::run_in::<u32, Unit>,
            (..=64, None) => Self::run_in::<u64, Unit>,
            (_, None) => Self::run_in::<Wide, Unit>,
            (..=64, Some(..=64)) => Self::run_in::<u64, u64>,
            (_, Some(_)) => Self::run_in::<Wide, u128>,
        };
        run(self, context, memory, line, sink)
    }

    fn run_in<X: Word, W: Word>(
        self,
        context: &Context,
        memory: usize,
        line: EndpointLine,
        sink: &mut dyn FnMut(u64, Finding) -> Result<()>,
    ) -> Result<()> {
        let Self { table, closed, is_discrete, scale, wanted, .. } = self;
        let endpoints = EndpointSort { line, closed, is_discrete, scale, memory }.run::<X, W>(context, &table)?;
        DepthSweep { line, wanted, endpoints }.run(sink)
    }
}
