//! `--select`: which columns of a result are written, and in what order.
//!
//! It works in two steps. Before any row is read, each table learns which of its columns to bring to the result,
//! so that the others cost nothing. When the parts of a line are known, the columns that they have are put in the
//! order of the selection, if they are not in it already.

use super::names::{by_number, is_named};
use super::remarks::quoted;
use super::result_columns::{Choices, Narrowing, ResultPart, unique_names};
use crate::error::{Error, Result, TableError};

/// What follows the name of a table's own column that has given way to one that the job computes.
pub(crate) const OWN_SUFFIX: &str = "_left";

/// A column of the result.
struct Choice {
    name: String,
    part: usize,
    column: usize,
}

/// All columns of a result.
struct Menu {
    /// These are written without a selection, and have numbers.
    columns: Vec<Choice>,
    others: Vec<Choice>,
}

/// `listed` gives some names of a part, and the column of each.
fn choices(parts: &[Choices], listed: fn(&Choices) -> (Vec<String>, Vec<usize>)) -> Vec<Choice> {
    let (names, columns): (Vec<_>, Vec<_>) = parts.iter().map(listed).unzip();
    let places =
        columns.iter().enumerate().flat_map(|(part, columns)| columns.iter().map(move |&column| (part, column)));
    unique_names(&names).into_iter().zip(places).map(|(name, (part, column))| Choice { name, part, column }).collect()
}

impl Menu {
    fn of(parts: &[Choices]) -> Self {
        Self {
            columns: choices(parts, |part| part.columns.iter().cloned().zip(0..).unzip()),
            others: choices(parts, |part| part.others.iter().cloned().unzip()),
        }
    }

    /// As for any option: a name before a number, and exactly before in any letter case.
    fn find(&self, given: &str) -> Result<&Choice> {
        let Self { columns, others } = self;
        let is_exact = |choice: &&Choice| choice.name == given && !given.starts_with('@');
        let is_alike = |choice: &&Choice| is_named(choice.name.as_bytes(), given);
        let mut found: Vec<_> = columns.iter().filter(is_exact).collect();
        if found.is_empty() {
            found.extend(by_number(given).and_then(|place| columns.get(place)));
        }
        if found.is_empty() {
            found.extend(columns.iter().filter(is_alike));
        }
        match found[..] {
            [choice] => Ok(choice),
            [] => {
                others.iter().find(is_exact).or_else(|| others.iter().find(is_alike)).ok_or_else(|| self.lacks(given))
            }
            _ => {
                Err(Error::Usage(format!("the result has more than one column named {given:?}: --select it by number")))
            }
        }
    }

    fn lacks(&self, given: &str) -> Error {
        const LISTED: usize = 100;
        let names: Vec<_> = self.columns.iter().take(LISTED).map(|it| quoted(it.name.as_bytes())).collect();
        let more = if self.columns.len() > LISTED { ", ..." } else { "" };
        let message =
            format!("the result has no column {given:?} for --select; its columns are {}{more}", names.join(", "));
        TableError::input(message).in_column(given).into()
    }
}

/// For each of the `rows` that a line may start with, the columns of it that are `selected`, in that order.
pub(crate) fn needed_columns(selected: &[String], rows: &[Choices]) -> Vec<Vec<usize>> {
    let menu = Menu::of(rows);
    let mut needed = vec![Vec::new(); rows.len()];
    // What is not found may be a column that the job computes.
    let find = |given: &String| menu.find(given).or_else(|_| menu.find(given.trim_end_matches(OWN_SUFFIX))).ok();
    for &Choice { part, column, .. } in selected.iter().filter_map(find) {
        if !needed[part].contains(&column) {
            needed[part].push(column);
        }
    }
    needed
}

/// The columns that are written.
pub(crate) struct Projection {
    pub names: Vec<String>,
    /// Their places among the columns of a line's parts.
    pub places: Vec<usize>,
    /// How many columns the parts have.
    pub width: usize,
}

impl Projection {
    pub fn new(selected: &[String], parts: &[ResultPart]) -> Result<Self> {
        let narrowed: Vec<_> = parts.iter().map(ResultPart::narrowing).collect();
        let menu = Menu::of(&narrowed.iter().map(|part| part.choices.clone()).collect::<Vec<_>>());
        let width_of = |parts: &[Narrowing]| parts.iter().map(|part| part.kept.len()).sum::<usize>();
        let mut projection = Self { names: Vec::new(), places: Vec::new(), width: width_of(&narrowed) };
        for given in selected {
            let Choice { name, part, column } = menu.find(given)?;
            // Only if a name has come to mean another column than it did among the rows alone.
            let lost = || Error::Usage(format!("--select {given:?} may mean more than one column: give its number"));
            let place = narrowed[*part].kept.iter().position(|kept| kept == column).ok_or_else(lost)?;
            projection.places.push(width_of(&narrowed[..*part]) + place);
            projection.names.push(name.clone());
        }
        Ok(projection)
    }

    /// Whether lines are written as they come.
    pub fn is_identity(&self) -> bool {
        self.places.iter().copied().eq(0..self.width)
    }
}
