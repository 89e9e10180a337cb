//! The executor: a job from chunks of columns to chunks of results. It knows nothing of files.
//!
//! | Module | Does |
//! |---|---|
//! | [`question`] | Defines each emit: what is searched for, and what a line shows |
//! | [`aggregate`], [`totals`] | Define each total: an interval's value, how values combine, and the cell |
//! | [`plan`], [`memory`] | Decide how a job will run, and do nothing |
//! | [`operators`] | One for each job |
//! | [`intake`], [`stage`] | Number keys, pack columns, and keep rows until their axes are known |
//! | [`tree_join`] | Sends staged rows down the external tree, or an in-memory one |
//! | [`index_join`] | Indexes rows in memory, and lets the other table pass by |
//! | [`measure`], [`nearest`] | Compute places, lengths and distances from exact ends |
//! | [`results`] | Turns what any plan finds into lines |

pub(crate) mod aggregate;
pub(crate) mod answers;
pub(crate) mod context;
pub(crate) mod index_join;
pub(crate) mod intake;
pub(crate) mod measure;
mod memory;
pub(crate) mod nearest;
pub(crate) mod operators;
mod order;
pub(crate) mod plan;
pub(crate) mod question;
pub(crate) mod refusal;
pub(crate) mod results;
pub(crate) mod stage;
pub(crate) mod totals;
pub(crate) mod tree_join;
pub(crate) mod weights;
pub(crate) mod widening;

pub use aggregate::Pick;
