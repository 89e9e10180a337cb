//! Holds each chunk against the schema, in row order. One that contradicts it ends the attempt.

use std::sync::{Arc, MutexGuard};

use super::rewind::Attempts;
use crate::columns::{Axes, Closed};
use crate::error::{Error, Result};
use crate::formats::infer::binding::{Axis, TableBinding};
use crate::formats::infer::evidence::{Evidence, FileId};
use crate::formats::infer::sample::Sample;
use crate::formats::infer::schema::Schema;
use crate::formats::infer::signs::Sign;
use crate::formats::infer::written::{Needs, TypedCell, cell_type};
use crate::pipeline::lock;

pub(super) struct Checker {
    pub attempts: Arc<Attempts>,
    /// `None` leaves it to the first range, or else to the type of the positions.
    pub closed: Option<Closed>,
    /// The axes that the job started with. Until it has, rows are read only for what they show.
    pub frozen: Option<Axes>,
}

impl Checker {
    pub fn evidence(&self) -> MutexGuard<'_, Evidence> {
        lock(&self.attempts.evidence)
    }

    pub fn axes(&self) -> Axes {
        self.evidence().axes(self.closed)
    }

    /// Adds what `rows` show, which were parsed under the schema `used`. It is false if they have to be parsed
    /// once more, since their own cells or the rows just before them have settled what they mean.
    pub fn accepts(&self, id: FileId, rows: &Sample<'_>, used: &Schema, place: Place) -> Result<bool> {
        let file = rows.view.plan;
        let mut evidence = self.evidence();
        if !evidence.schema(id, file).allows(rows.findings) {
            return Ok(false);
        }
        evidence.add_spellings(id, file, rows.findings)?;
        if place != Place::Later {
            evidence.samples.add_keys(rows.view);
        }
        // Rows that cannot be read again are taken as if their table ended here.
        evidence.is_closed |= !self.attempts.may_restart();
        if let Some(doubt) = evidence.open_doubt(id, file) {
            evidence.needs_survey = true;
            return match self.frozen {
                _ if evidence.is_closed => Err(Error::Input(doubt)),
                None => Ok(true),
                Some(_) => Err(self.attempts.restart(doubt)),
            };
        }
        let schema = evidence.schema(id, file);
        if let Some(doubt) = evidence.rely_on(id, &schema) {
            return Err(self.attempts.restart(format!("a later row contradicts what had to be assumed: {doubt}")));
        }
        if !schema.agrees(used, rows.findings) {
            return Ok(false);
        }
        evidence.add(id.table, file, rows.findings.clone())?;
        if place == Place::TopOfTable {
            evidence.add_sample(id.table, rows)?;
            if let Some(message) = evidence.inclusive_ends() {
                // Only text can have a later value of another type.

                if evidence.is_closed || rows.view.grid().is_none() || self.frozen.is_some() {
                    return Err(Error::Input(message.clone()));
                }
                evidence.needs_survey = true;
            }
        }
        let relies_on_axes = file.options.needs_final_axes || evidence.witness(Axis::Position, Sign::Moved).is_some();
        let is_overturned = |axes: Axes| {
            (relies_on_axes && evidence.axes(self.closed) != axes)
                || (evidence.has_closed_dates() && axes.closed != Closed::Left)
        };
        if self.frozen.is_some_and(is_overturned) {
            return Err(self.late_type(file));
        }
        Ok(true)
    }

    /// Adds what the typed `cells` of `table` need in some rows of `file`. It ends the attempt if their types lack
    /// that.
    pub fn add_needs(&self, table: usize, file: &TableBinding, cells: &[TypedCell], needs: &[Needs]) -> Result<()> {
        let mut fits = true;
        for (cell, needs) in cells.iter().zip(needs) {
            let known = &mut self.evidence().needs[table][cell.role as usize];
            *known |= needs;
            fits &= cell_type(cell.needs | *known) == cell_type(cell.needs);
        }
        if fits || self.frozen.is_none() { Ok(()) } else { Err(self.late_type(file)) }
    }

    fn late_type(&self, file: &TableBinding) -> Error {
        self.attempts.restart(format!(
            "{} has a type of value that the rows before it lack, and those have been answered: \
             leave out --stream, or give the table as a file",
            file.name
        ))
    }
}

/// Where a chunk lies.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    /// It is the sample of its table.
    TopOfTable,
    TopOfFile,
    Later,
}
