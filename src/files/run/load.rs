//! Reads tables into staged rows and their texts.

use slabtree_storage::Storage;

use super::texts::{TextChunk, TextWriter, Texts};
use crate::columns::{Mark, ParsedChunk, RowEncoding};
use crate::error::Result;
use crate::formats::infer::keys::split_key;
use crate::formats::input::{Findings, Tables};
use crate::jobs::context::{Context, phase};
use crate::jobs::stage::{Chunk, Columns, KeyReport, Keys, LocalKeys, Stage, Staged};

pub(super) struct Loaded {
    /// The second is empty if the job has only one table.
    pub tables: [Staged; 2],
    pub texts: [Texts; 2],
    pub keys: KeyReport,
    pub findings: Findings,
}

struct Prepared {
    chunk: Chunk,
    keys: Option<LocalKeys>,
    text: TextChunk,
    skipped: u64,
}

fn prepare(storage: &Storage, parsed: &mut ParsedChunk) -> Prepared {
    storage.grow_ahead();
    let ParsedChunk { len, start, end, at, from, until, time, weight, keys, skipped, rows, .. } = parsed;
    for column in
        [&mut *start, end, at, from, until, time, weight].into_iter().flatten().filter(|_| !skipped.is_empty())
    {
        column.marks.resize(*len, Mark::Finite);
        skipped.iter().for_each(|&row| column.marks[row as usize] = Mark::Missing);
    }
    let (start, from) = (at.as_ref().or(start.as_ref()), time.as_ref().or(from.as_ref()));
    let columns = Columns { len: *len, start, end: end.as_ref(), from, until: until.as_ref(), weight: weight.as_ref() };
    Prepared {
        chunk: Chunk::pack(storage, columns),
        keys: keys.as_ref().map(|keys| LocalKeys::new(keys, skipped)),
        text: TextChunk::new(storage, rows, *len, skipped),
        skipped: skipped.len() as u64,
    }
}

/// Keeps the text of each table that has an encoding. Keys that are `named` are numbered in byte
/// order. Also gives the number of rows that were skipped.
pub(super) fn load(
    context: &Context,
    tables: Tables,
    encodings: &[Option<RowEncoding>],
    named: bool,
) -> Result<(Loaded, u64)> {
    let (storage, info, keyed) = (&context.storage.charging(phase::READ), tables.info.clone(), tables.keyed);
    let mut stages = [(); 2].map(|()| Stage::new(storage));
    let mut texts = [0, info.len() - 1].map(|table| TextWriter::new(storage, &info[table]));
    let (mut keys, mut skipped) = (Keys::new(&storage.charging(phase::KEY_SORT), context.memory / 2)?, 0);
    let mut deliver = |table: usize, prepared: Prepared| {
        let numbers = prepared.keys.map(|local| keys.number(table, stages[table].rows(), &local)).transpose()?;
        skipped += prepared.skipped;
        stages[table].push(&prepared.chunk, &numbers.unwrap_or_default())?;
        texts[table].push(&prepared.text)
    };
    let progress = |bytes| context.meter.advance(bytes);
    let mut findings = tables.read(encodings, &progress, &|_, parsed| prepare(storage, parsed), &mut deliver)?;

    let ([intervals, queries], [interval_texts, query_texts]) = (stages, texts);
    let (mut tables, texts) =
        ([intervals.finish()?, queries.finish()?], [interval_texts.finish()?, query_texts.finish()?]);
    context.tally(|stats| (stats.intervals, stats.queries) = (tables[0].rows, tables[1].rows));
    if keyed {
        context.enter(phase::KEY_SORT, 0);
    }
    let keys = keys.settle(&mut tables, named, context.memory)?;
    if keyed && !keys.shared && tables.iter().all(|table| table.rows > 0) {
        let [first, second] = [0, 1].map(|table| {
            let cells = split_key(keys.examples[table].as_deref().unwrap_or_default(), info[table].key_columns.len());
            let cells: Vec<_> = cells
                .iter()
                .map(|cell| format!("{:?}", String::from_utf8_lossy(&cell[..cell.len().min(80)])))
                .collect();
            format!("{} has {}", info[table].name, cells.join(", "))
        });
        let has_chr = keys
            .examples
            .iter()
            .flatten()
            .any(|key| key.get(..3).is_some_and(|start| start.eq_ignore_ascii_case(b"chr")));
        let hint = if has_chr { "; --ignore-chr makes chr7 equal 7" } else { "" };
        findings.warnings.push(format!("the two tables share no key, so nothing matches: {first}, and {second}{hint}"));
    }
    Ok((Loaded { tables, texts, keys, findings }, skipped))
}
