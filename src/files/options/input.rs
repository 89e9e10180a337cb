//! How the tables are written.

use std::ffi::OsString;

use super::{Flag, OF_INTERVALS};
use crate::Closed;
use crate::files::call::Call;
use crate::files::kind::ReadsIntervals;
use crate::files::{DecimalMark, Delimiter, Job};
use crate::formats::{DurationUnit, Epoch, InputFormat, Missing, Table, TableSetting};

pub(super) fn flags() -> Vec<Flag> {
    let no_header = |call: &mut Call, values: &[OsString]| {
        if values.is_empty() {
            call.read.set(None, TableSetting::NoHeader(true));
        }
        for value in values {
            let table: Table =
                value.to_string_lossy().parse().map_err(|words| format!("cannot be {value:?}: {words}"))?;
            call.read.set(Some(table), TableSetting::NoHeader(true));
        }
        Ok(())
    };
    vec![
        Flag::word("closed", "ENDS", "Which of start and end belong to an interval [default: left; for IP addresses, both]", |call, ends| {
            call.read.closed = Some(ends);
        })
        .of(OF_INTERVALS),
        Flag::word(
            "missing",
            "MEANING",
            "What a missing start, end, from or until means [default: a missing end is unbounded, and a missing start stops the job unless the end is a number]",
            |call, meaning| call.read.missing = Some(meaning),
        )
        .of(OF_INTERVALS),
        Flag::switch("ignore_chr", "Let the key chr7 equal 7, and chrM equal MT", |call| &mut call.read.ignore_chr).of(OF_INTERVALS),
        Flag::word(
            "duration_unit",
            "UNIT",
            "What a bare number in a column of durations counts [default: the unit in its header, or seconds beside a time of day]",
            |call, unit| call.read.duration_unit = Some(unit),
        )
        .of(OF_INTERVALS),
        // Spark's tasks give these, since the top of a slab is no sample of its table.
        Flag::value("judged_keys", "BITS", "", |call, bits| call.read.judged_keys = Some(bits)).with(|arg| arg.hide(true)),
        Flag::switch("judged_fractions", "", |call| &mut call.read.judged_fractions).with(|arg| arg.hide(true)),
        Flag::switch("skip_bad", "Leave bad rows out, and say how many, instead of stopping at the first", |call| &mut call.read.skip_bad),
        Flag::new("no_header", "The first line is data; with =intervals or =queries, in that table only [default: detected]", Box::new(no_header))
            .with(|arg| arg.value_name("TABLE").num_args(0..=1).require_equals(true))
            .repeated(),
        Flag::switch("no_quotes", "Quotes in the input are text, and do not enclose cells", |call| &mut call.read.no_quotes),
    ]
}

/// Each of these may be given for one table.
pub(super) fn notation() -> Vec<Flag> {
    vec![
        Flag::for_tables(
            "input_format",
            "NAME",
            "The format, where neither name nor content tells: csv, tsv, spaces, jsonl, zeek, bed, gff, vcf, interval-list, parquet or arrow [default: detected]",
            TableSetting::InputFormat,
        ),
        Flag::for_tables("delimiter", "CHARACTER", "The character between cells, or `tab` [default: detected]", |it: Delimiter| TableSetting::Delimiter(it.0)),
        Flag::for_tables("encoding", "NAME", "The character encoding, such as windows-1251 or shift_jis [default: UTF-8, or what a byte-order mark says]", TableSetting::Encoding),
        Flag::for_tables("date_format", "FORMAT", "How dates are written: dmy, mdy, or a pattern such as %d/%m/%Y [default: detected]", TableSetting::DateFormat),
        Flag::for_tables(
            "timezone",
            "ZONE",
            "The zone of times that have no offset, and of windows, such as UTC or Europe/Berlin; it also explains abbreviations such as CET",
            TableSetting::Timezone,
        )
        .with(|arg| arg.allow_hyphen_values(true)),
        Flag::for_tables("decimal_mark", "CHARACTER", "The character before the fraction of a number: . or , [default: detected]", |mark: DecimalMark| {
            TableSetting::DecimalMark(mark.byte())
        }),
        Flag::for_tables("epoch", "UNIT", "Numbers are Unix times in s, ms, us or ns: on the time axis if there is one, else on positions", TableSetting::Epoch),
        Flag::for_tables("null", "WORD", "One more word for a missing cell, keys included; may be repeated", |word: String| TableSetting::NullWord(word.trim().into())),
    ]
}

impl<K> Job<K> {
    fn set_for_tables(self, setting: TableSetting) -> Self {
        self.set(|call| call.read.set(call.only, setting))
    }

    /// Whether bad rows are left out, with a warning, instead of ending the job.
    pub fn skip_bad(self, skip: bool) -> Self {
        self.set(|call| call.read.skip_bad = skip)
    }

    /// Whether the first line is data, whatever it looks like.
    pub fn no_header(self, is_data: bool) -> Self {
        self.set_for_tables(TableSetting::NoHeader(is_data))
    }

    /// Whether quotes in the input are text, and do not enclose cells.
    pub fn no_quotes(self, are_text: bool) -> Self {
        self.set(|call| call.read.no_quotes = are_text)
    }

    /// The format of the inputs. A table whose name or content tells another keeps that, unless all do.
    pub fn input_format(self, format: InputFormat) -> Self {
        self.set_for_tables(TableSetting::InputFormat(format))
    }

    /// The character between cells, such as `b';'`. By default it is detected.
    pub fn delimiter(self, delimiter: impl Into<Delimiter>) -> Self {
        self.set_for_tables(TableSetting::Delimiter(delimiter.into().0))
    }

    /// The character encoding, such as `windows-1251`. By default it is detected.
    pub fn encoding(self, label: impl Into<String>) -> Self {
        self.set_for_tables(TableSetting::Encoding(label.into()))
    }

    /// How dates are written: `dmy`, `mdy`, or a pattern such as `%d/%m/%Y`. By default it is detected.
    pub fn date_format(self, format: impl Into<String>) -> Self {
        self.set_for_tables(TableSetting::DateFormat(format.into()))
    }

    /// The zone of times that have no offset, such as `UTC` or `Europe/Berlin`.
    pub fn timezone(self, zone: impl Into<String>) -> Self {
        self.set_for_tables(TableSetting::Timezone(zone.into()))
    }

    /// The character before the fraction of a number. By default it is detected.
    pub fn decimal_mark(self, mark: DecimalMark) -> Self {
        self.set_for_tables(TableSetting::DecimalMark(mark.byte()))
    }

    /// Reads numbers as Unix times: on the time axis if there is one, else on positions.
    pub fn epoch(self, unit: Epoch) -> Self {
        self.set_for_tables(TableSetting::Epoch(unit))
    }

    /// One more word for a missing cell, keys included. Each further call adds another.
    pub fn null(self, word: impl Into<String>) -> Self {
        self.set_for_tables(TableSetting::NullWord(word.into().trim().into()))
    }

    /// Restricts to one table what `options` says of how tables are written: [`no_header`](Self::no_header),
    /// [`input_format`](Self::input_format), [`delimiter`](Self::delimiter),
    /// [`encoding`](Self::encoding), [`date_format`](Self::date_format),
    /// [`timezone`](Self::timezone), [`decimal_mark`](Self::decimal_mark), [`epoch`](Self::epoch) and
    /// [`null`](Self::null). There it goes before what is said of all tables.
    ///
    /// ```
    /// use slabtree::files::{Emit, Epoch, Input, Output, Stab, Table};
    ///
    /// let calls = Input::reader("calls", "start,duration\n1709287200,1m\n".as_bytes());
    /// let events = Input::reader("events", "at\n1709287220500\n".as_bytes());
    /// let mut csv = Vec::new();
    /// Stab::new(calls, events)
    ///     .epoch(Epoch::Seconds)
    ///     .only(Table::Queries, |job| job.epoch(Epoch::Milliseconds))
    ///     .emit(Emit::Count)
    ///     .run(Output::writer(&mut csv))?;
    /// assert_eq!(csv, b"at,count\n1709287220500,1\n");
    /// # Ok::<(), slabtree::files::Error>(())
    /// ```
    pub fn only(mut self, table: Table, options: impl FnOnce(Self) -> Self) -> Self {
        let outer = self.call.only.replace(table);
        options(self).set(|call| call.only = outer)
    }
}

impl<K: ReadsIntervals> Job<K> {
    /// What a bare number in a column of durations counts. The default is the unit that its header names, or
    /// else seconds beside a time of day.
    pub fn duration_unit(self, unit: DurationUnit) -> Self {
        self.set(|call| call.read.duration_unit = Some(unit))
    }

    /// Which ends belong to an interval. The default is its start, and both for IP addresses.
    pub fn closed(self, closed: Closed) -> Self {
        self.set(|call| call.read.closed = Some(closed))
    }

    /// What a missing bound means. Without it a missing end is unbounded, as is a missing start before an end that is
    /// a number, and any other missing start stops the job.
    pub fn missing(self, missing: Missing) -> Self {
        self.set(|call| call.read.missing = Some(missing))
    }

    /// Whether the sequence name `chr7` equals `7`, and `chrM` equals `MT`.
    pub fn ignore_chr(self, ignore: bool) -> Self {
        self.set(|call| call.read.ignore_chr = ignore)
    }
}
