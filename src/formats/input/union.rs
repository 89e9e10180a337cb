//! The columns of a table, gathered by name from those of its files.

use std::collections::HashMap;

use super::parts::{FileShape, Parts};
use crate::error::{Result, TableError};
use crate::formats::origin::Origin;
use crate::formats::remarks::refusal;
use crate::formats::text::dialect::TextFormat;

/// The columns of the files in order of first appearance; then those of folders `name=value`; then the members
/// of objects and structs, which are in a result only if they are selected.
#[derive(Debug, Default)]
pub(super) struct TableColumns {
    pub names: Vec<String>,
    /// How many come from the files, and how many from them and the folders.
    pub in_files: usize,
    pub width: usize,
    /// For each name in lower case, the columns that have it.
    by_name: HashMap<String, Vec<usize>>,
    /// For each shape, the place in the table of each of its columns, and then of each of its members.
    places: Vec<Vec<usize>>,
}

impl TableColumns {
    pub fn of(parts: &Parts) -> Result<Self> {
        refuse_mixed_genomic(parts)?;
        let mut table = Self::default();
        table.places = parts.shapes.iter().map(|shape| table.place_all(&shape.columns)).collect();
        table.in_files = table.names.len();
        // An empty table has whatever columns are asked of it.
        for file in parts.all.iter().flat_map(|part| &part.listed).filter(|_| !parts.shapes[0].is_void()) {
            for (name, _) in file.partition_values() {
                table.place_all(&[name]);
            }
        }
        table.width = table.names.len();
        for (index, shape) in parts.shapes.iter().enumerate() {
            for member in &shape.members {
                let name = member.name(&shape.columns);
                let place = table.find(&name).unwrap_or_else(|| table.add(&name));
                table.places[index].push(place);
            }
        }
        Ok(table)
    }

    fn add(&mut self, name: &str) -> usize {
        self.by_name.entry(name.to_lowercase()).or_default().push(self.names.len());
        self.names.push(name.into());
        self.names.len() - 1
    }

    /// The columns that have `name` in any letter case.
    fn alike(&self, name: &str) -> &[usize] {
        self.by_name.get(&name.to_lowercase()).map_or(&[], Vec::as_slice)
    }

    fn find(&self, name: &str) -> Option<usize> {
        let alike = self.alike(name);
        alike.iter().find(|&&column| self.names[column] == name).or(alike.first()).copied()
    }

    /// Gives each of `names` a column of its own: of just that name, else of that in another letter case, else
    /// a new one.
    fn place_all(&mut self, names: &[String]) -> Vec<usize> {
        let mut is_taken = vec![false; self.names.len()];
        let mut places = vec![None; names.len()];
        for is_exact in [true, false] {
            for (name, place) in names.iter().zip(&mut places).filter(|(_, place)| place.is_none()) {
                let fits = |&column: &usize| !is_taken[column] && (!is_exact || self.names[column] == *name);
                *place = self.alike(name).iter().copied().find(fits);
                place.inspect(|&column| is_taken[column] = true);
            }
        }
        names.iter().zip(places).map(|(name, place)| place.unwrap_or_else(|| self.add(name))).collect()
    }

    /// Where each column is in `part`. `None` if it lacks that one.
    pub fn origins(&self, parts: &Parts, part: usize) -> Vec<Option<Origin>> {
        let mut origins = self.in_shape(parts, parts.all[part].shape);
        // Of two folders with one name, the inner one counts.
        for (name, value) in parts.all[part].listed.iter().flat_map(|file| file.partition_values()).rev() {
            if let Some(column) = self.find(&name) {
                origins[column].get_or_insert(Origin::Constant(value));
            }
        }
        origins
    }

    /// Where each column is in the files of a shape, apart from those of folders.
    pub fn in_shape(&self, parts: &Parts, shape: usize) -> Vec<Option<Origin>> {
        let FileShape { columns, members, .. } = &parts.shapes[shape];
        let own = (0..columns.len()).map(Origin::Column).chain(members.iter().cloned().map(Origin::Member));
        let mut origins = vec![None; self.names.len()];
        for (origin, &place) in own.zip(&self.places[shape]) {
            origins[place].get_or_insert(origin);
        }
        origins
    }

    /// For each column that some part has from a folder, the values that it has so.
    #[cfg(feature = "parquet")]
    pub fn folder_values(&self, parts: &Parts) -> std::collections::BTreeMap<usize, Vec<String>> {
        let mut all = std::collections::BTreeMap::<_, Vec<_>>::new();
        for part in 0..parts.all.len() {
            for (column, origin) in self.origins(parts, part).into_iter().enumerate() {
                if let Some(Origin::Constant(value)) = origin {
                    let values = all.entry(column).or_default();
                    values.extend((values.last() != Some(&value)).then_some(value));
                }
            }
        }
        all
    }

    /// Fails for the first part that lacks one of the `used` columns, each of which comes with its option.
    pub fn require(&self, parts: &Parts, used: &[(&str, usize)]) -> Result<()> {
        let is_whole = |places: &Vec<usize>| used.iter().all(|(_, column)| places.contains(column));
        let is_whole: Vec<_> = self.places.iter().map(is_whole).collect();
        for part in (0..parts.all.len()).filter(|&part| !is_whole[parts.all[part].shape] && parts.all.len() > 1) {
            let origins = self.origins(parts, part);
            if let Some(&(option, column)) = used.iter().find(|&&(_, column)| origins[column].is_none()) {
                let name = parts.name_of(part);
                let column = &self.names[column];
                let has = if parts.shape_of(part).has_header { "has no" } else { "has no header, and so no" };
                let message =
                    format!("{name} {has} column {column:?}, which is the {option} in other files of {}", parts.name);
                return Err(TableError::input(message).in_file(&name).in_column(column).into());
            }
        }
        Ok(())
    }
}

/// Genomic formats count in their own ways, and have their columns by place.
fn refuse_mixed_genomic(parts: &Parts) -> Result<()> {
    let genomic = |part: usize| parts.shape_of(part).format().filter(|format| format.is_genomic());
    let Some(other) = (1..parts.all.len()).find(|&part| genomic(part) != genomic(0)) else { return Ok(()) };
    let described = |part: usize| match genomic(part) {
        Some(TextFormat::Bed) => "BED",
        Some(TextFormat::Gff) => "GFF",
        Some(TextFormat::Vcf) => "VCF",
        Some(TextFormat::IntervalList) => "an interval list",
        Some(TextFormat::Delimited | TextFormat::JsonLines | TextFormat::Zeek) | None => "a plain table",
    };
    let cause = format!(
        "is read as {}, and {} as {}, so they cannot be one table (see --input-format)",
        described(other),
        parts.name_of(0),
        described(0)
    );
    Err(refusal(parts.name_of(other), cause))
}
