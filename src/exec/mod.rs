//! The executor: a job from chunks of columns to chunks of results. It knows nothing of files or flags.
//!
//! | Module | Does |
//! |---|---|
//! | [`plan`] | Decides how a job will run, and does nothing |
//! | [`operators`] | One file for each job |
//! | [`stage`] | Numbers keys, and keeps rows in storage until their axes are known |
//! | [`tree_join`] | Sends staged rows down the external tree, or an in-memory one |
//! | [`index_join`] | Indexes one table in memory, and lets the other pass by |
//! | [`measure`] | Has rows carry their exact ends, and computes places and lengths from them |
//! | [`mirror`] | Gives one table as both sides of a join |
//! | [`widened`] | Moves the ends of intervals outwards as they are read |
//! | [`nearest`] | Chooses between the neighbours of a query that has no match |
//! | [`results`] | Puts answers in order, and attaches the rows that they name |

pub(crate) mod aggregate;
pub(crate) mod answers;
pub(crate) mod context;
mod index_join;
pub(crate) mod load;
pub(crate) mod measure;
pub(crate) mod mirror;
pub(crate) mod nearest;
pub(crate) mod operators;
pub(crate) mod plan;
pub(crate) mod refusal;
pub(crate) mod results;
pub(crate) mod stage;
pub(crate) mod tree_join;
pub(crate) mod weights;
pub(crate) mod widened;

pub use aggregate::Pick;
