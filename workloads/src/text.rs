//! A workload as CSV or BED.

use std::io::{self, Write};

use crate::log::Event;
use crate::workload::{Shape, Workload};

/// Lines are written once they take this many bytes.
const FLUSH_BYTES: usize = 256 << 10;

/// One file of a workload.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs)]
pub enum Table {
    Intervals,
    Queries,
    Log,
}

impl Workload {
    /// The workload's tables, each with the name of its file.
    pub fn tables(self) -> &'static [(Table, &'static str)] {
        match self.shape {
            Shape::Log => &[(Table::Log, "log.csv")],
            Shape::Bed => &[(Table::Intervals, "intervals.bed"), (Table::Queries, "queries.bed")],
            _ => &[(Table::Intervals, "intervals.csv"), (Table::Queries, "queries.csv")],
        }
    }

    /// Writes `table` to `out`, which needs no buffer. With `timestamps`, each coordinate of a CSV
    /// table is that many seconds after 1970-01-01T00:00:00, in ISO 8601.
    pub fn write(self, table: Table, timestamps: bool, out: &mut dyn Write) -> io::Result<()> {
        let bed = self.shape == Shape::Bed;
        let timed = self.shape.is_timed();
        let mut lines = Lines { bytes: Vec::new(), timestamps };
        match table {
            Table::Intervals if bed => lines.write(out, "", self.intervals(), |lines, interval| {
                lines.bed(interval.key, interval.start, interval.end);
            }),
            Table::Queries if bed => {
                lines.write(out, "", self.queries(), |lines, query| lines.bed(query.key, query.at, query.at + 1))
            }
            Table::Intervals if timed => lines.write(out, "start,end,from,until\n", self.intervals(), |lines, row| {
                lines.coordinates([row.start, row.end, row.from, row.until], "\n");
            }),
            Table::Intervals => lines.write(out, "start,end\n", self.intervals(), |lines, interval| {
                lines.coordinates([interval.start, interval.end], "\n");
            }),
            Table::Queries if timed => lines.write(out, "at,time\n", self.queries(), |lines, query| {
                lines.coordinates([query.at, query.time], "\n");
            }),
            Table::Queries => lines.write(out, "at\n", self.queries(), |lines, row| lines.coordinates([row.at], "\n")),
            Table::Log => lines.write(out, "op,id,start,end,at\n", self.events(), Lines::event),
        }
    }
}

struct Lines {
    bytes: Vec<u8>,
    timestamps: bool,
}

impl Lines {
    fn write<T>(
        &mut self,
        out: &mut dyn Write,
        header: &str,
        rows: impl Iterator<Item = T>,
        line: impl Fn(&mut Self, T),
    ) -> io::Result<()> {
        self.text(header);
        for row in rows {
            line(self, row);
            if self.bytes.len() >= FLUSH_BYTES {
                out.write_all(&self.bytes)?;
                self.bytes.clear();
            }
        }
        out.write_all(&self.bytes)
    }

    fn bed(&mut self, key: u8, start: u64, end: u64) {
        self.text("chr").number(u64::from(key) + 1).text("\t").number(start).text("\t").number(end).text("\n");
    }

    fn event(&mut self, event: Event) {
        match event {
            Event::Insert { id, start, end } => {
                self.text("insert,").number(id).text(",").coordinates([start, end], ",\n")
            }
            Event::Delete { id } => self.text("delete,").number(id).coordinates([], ",,,\n"),
            Event::Query { id, at } => self.text("query,").number(id).text(",,,").coordinates([at], "\n"),
        }
    }

    #[inline]
    fn coordinates<const COUNT: usize>(&mut self, values: [u64; COUNT], rest_of_line: &str) {
        for (index, value) in values.into_iter().enumerate() {
            if index > 0 {
                self.bytes.push(b',');
            }
            if self.timestamps {
                self.timestamp(value)
            } else {
                self.number(value)
            };
        }
        self.text(rest_of_line);
    }

    #[inline]
    fn text(&mut self, text: &str) -> &mut Self {
        self.bytes.extend_from_slice(text.as_bytes());
        self
    }

    #[inline]
    fn number(&mut self, number: u64) -> &mut Self {
        self.text(itoa::Buffer::new().format(number))
    }

    fn timestamp(&mut self, seconds: u64) -> &mut Self {
        let (year, month, day) = civil_date(seconds / 86_400);
        let second = seconds % 86_400;
        let mut text = *b"0000-00-00T00:00:00";
        let pairs = [year / 100, year % 100, month, day, second / 3600, second / 60 % 60, second % 60];
        for (place, pair) in [0, 2, 5, 8, 11, 14, 17].into_iter().zip(pairs) {
            text[place] += (pair / 10) as u8;
            text[place + 1] += (pair % 10) as u8;
        }
        self.bytes.extend_from_slice(&text);
        self
    }
}

/// The year, month and day that is `days` after 1970-01-01. Years are counted from March, which
/// puts each leap day at the end of a year, of four years and of four centuries.
fn civil_date(days: u64) -> (u64, u64, u64) {
    let quarters = 4 * (days + 719_468) + 3;
    let century = quarters / 146_097;
    let quarters = (quarters % 146_097) | 3;
    let year = 100 * century + quarters / 1461;
    let day = quarters % 1461 / 4;
    let month = (5 * day + 2) / 153;
    let day = (5 * day + 2) % 153 / 5;
    (year + month / 10, (month + 2) % 12 + 1, day + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(workload: Workload, table: Table, timestamps: bool) -> String {
        let mut bytes = Vec::new();
        workload.write(table, timestamps, &mut bytes).unwrap();
        String::from_utf8(bytes).unwrap()
    }

    #[test]
    fn files_hold_the_same_rows_as_memory() {
        let timed = Workload { shape: Shape::Timed, rows: 9_000, seed: 1 };
        let lines = timed.intervals().map(|row| format!("{},{},{},{}\n", row.start, row.end, row.from, row.until));
        assert_eq!(text(timed, Table::Intervals, false), format!("start,end,from,until\n{}", String::from_iter(lines)));

        let bed = Workload { shape: Shape::Bed, ..timed };
        let lines = bed.queries().map(|row| format!("chr{}\t{}\t{}\n", row.key + 1, row.at, row.at + 1));
        assert_eq!(text(bed, Table::Queries, false), String::from_iter(lines));

        let log = text(Workload { shape: Shape::Log, ..timed }, Table::Log, true);
        assert!(log.lines().all(|line| line.split(',').count() == 5));
    }

    #[test]
    fn timestamps_agree_with_a_calendar() {
        for seconds in (0..crate::workload::CEILING).step_by(86_400 * 7 + 3_661) {
            let mut lines = Lines { bytes: Vec::new(), timestamps: true };
            lines.timestamp(seconds).text("Z");
            assert_eq!(lines.bytes, jiff::Timestamp::from_second(seconds as i64).unwrap().to_string().as_bytes());
        }
    }
}
