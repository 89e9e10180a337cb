//! `slabtree::files`, as a program uses it.
#![cfg(feature = "files")]
#![allow(clippy::unwrap_used)]

use std::error::Error as _;
use std::fs;
use std::io::{self, Cursor, Read, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, mpsc};

use slabtree::files::{
    Cover, CoverEmit, DecimalMark, Emit, Error, ErrorKind, Format, Input, Job, Output, Replay, Stab,
};
use slabtree::{Closed, Config};

const INTERVALS: &str = "start,end\n0,5\n3,9\n";

fn table(name: &str, text: impl Into<Vec<u8>>) -> Input {
    Input::reader(name, Cursor::new(text.into()))
}

fn stab(intervals: &str, queries: &str) -> Stab {
    Stab::new(table("i.csv", intervals), table("q.csv", queries))
}

fn written<K>(job: Job<K>) -> String {
    let mut bytes = Vec::new();
    job.run(Output::writer(&mut bytes)).unwrap();
    String::from_utf8(bytes).unwrap()
}

fn refused<K>(job: Job<K>) -> Error {
    job.run(Output::writer(io::sink())).unwrap_err()
}

#[test]
fn readers_and_a_writer_give_what_brute_force_does() {
    let mut random = fastrand::Rng::with_seed(1);
    let intervals: Vec<_> = (0..300).map(|_| random.u32(..1000)).map(|start| start..start + 200).collect();
    let points: Vec<_> = (0..1000).map(|_| random.u32(..1200)).collect();
    let mut expected = String::from("at,start,end\n");
    for at in &points {
        for interval in intervals.iter().filter(|interval| interval.contains(at)) {
            expected += &format!("{at},{},{}\n", interval.start, interval.end);
        }
    }
    assert!(expected.len() > 512 << 10, "it takes several writes");

    let intervals: String = intervals.iter().map(|interval| format!("{},{}\n", interval.start, interval.end)).collect();
    let points: String = points.iter().map(|at| format!("{at}\n")).collect();
    assert_eq!(written(stab(&format!("start,end\n{intervals}"), &format!("at\n{points}"))), expected);
}

#[test]
fn options_reach_the_job() {
    let job = stab("a;b;w\n1,5;2,5;7\n", "x\n2,5\n")
        .start("a")
        .end("2")
        .weight("w")
        .delimiter(b';')
        .decimal_mark(DecimalMark::Comma)
        .closed(Closed::Both)
        .emit(Emit::Sum)
        .format(Format::Tsv);
    assert_eq!(written(job), "x\tsum\n2,5\t7\n");
}

#[test]
fn a_reader_s_name_hints_at_its_format() {
    let job = Cover::new(table("peaks.bed", "1\t5\t9\n2\t6\t8\n")).emit(CoverEmit::Merged);
    assert_eq!(written(job), "1\t5\t9\n2\t6\t8\n");
}

#[test]
fn the_report_has_the_columns_and_the_warnings() {
    let job = stab("id,end,start\na,5,0\nb,x,1\n", "at\n1\n").skip_bad(true);
    let report = job.run(Output::writer(io::sink())).unwrap();
    let columns: Vec<_> = report.columns.iter().map(|column| (column.table, column.role, column.index)).collect();
    assert_eq!(columns, [(0, "start", 2), (0, "end", 1), (1, "at", 0)]);
    assert!(report.warnings[0].starts_with("skipped 1 bad row of i.csv"), "{:?}", report.warnings);
    assert_eq!(report.stats.matches, 1);
}

#[test]
fn a_bad_row_has_its_file_line_column_and_option() {
    let error = refused(stab(INTERVALS, "id,at\na,1\nb,--soon\n"));
    assert_eq!(error.kind(), ErrorKind::Input);
    assert_eq!((error.file(), error.line(), error.row()), (Some("q.csv"), Some(3), None));
    assert_eq!((error.column(), error.option()), (Some("at"), Some("skip_bad")));
    let message = error.to_string();
    assert!(message.contains("\"--soon\"") && message.ends_with("(`skip_bad` leaves bad rows out)"), "{message}");

    let error = refused(Replay::new(table("log", "op,id,start,end,at\ninsert,a,0,5,\ndelete,b,,,\n")));
    assert_eq!((error.file(), error.line(), error.column()), (Some("log"), Some(3), Some("id")));
}

#[test]
fn a_missing_column_has_its_name_and_option() {
    let error = refused(stab(INTERVALS, "at\n1\n").end("stop"));
    assert_eq!((error.file(), error.column(), error.option()), (Some("i.csv"), Some("stop"), Some("end")));
}

#[test]
fn a_wrong_call_has_its_option() {
    let error = refused(stab(INTERVALS, "at\n1\n").encoding("runes"));
    assert_eq!((error.kind(), error.option()), (ErrorKind::Usage, Some("encoding")));
    assert_eq!(refused(Stab::new(Input::stdin(), Input::stdin())).kind(), ErrorKind::Usage);
}

/// Fails whatever is asked of it.
struct Broken;

impl Read for Broken {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::ErrorKind::ConnectionReset.into())
    }
}

impl Write for Broken {
    fn write(&mut self, _: &[u8]) -> io::Result<usize> {
        Err(io::Error::new(io::ErrorKind::StorageFull, "no room"))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn failures_to_open_read_and_write_keep_their_kind() {
    let error = refused(Cover::new(Input::path("absent/i.csv")));
    assert_eq!((error.kind(), error.file()), (ErrorKind::Io(io::ErrorKind::NotFound), Some("absent/i.csv")));

    let error = refused(Cover::new(Input::reader("feed", INTERVALS.as_bytes().chain(Broken))));
    assert_eq!((error.kind(), error.file()), (ErrorKind::Io(io::ErrorKind::ConnectionReset), Some("feed")));

    // The buffer shows that a writer is flushed.
    let error = stab(INTERVALS, "at\n1\n").run(Output::writer(io::BufWriter::new(Broken))).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Io(io::ErrorKind::StorageFull));
    assert_eq!(error.source().unwrap().to_string(), "no room");
}

#[test]
fn a_flag_that_the_last_progress_call_sets_spares_the_older_files() {
    let folder = tempfile::tempdir().unwrap();
    let files = ["out.csv", "depth.svg", "stats.json"].map(|name| folder.path().join(name));
    files.iter().for_each(|file| fs::write(file, "older").unwrap());
    let flag = Arc::new(AtomicBool::new(false));
    let job = Cover::new(table("i.csv", INTERVALS))
        .plot(&files[1])
        .stats(&files[2])
        .config(Config::new().cancel_flag(Arc::clone(&flag)))
        .progress(move |progress| flag.store(progress.is_last, Relaxed));
    assert_eq!(job.run(Output::path(&files[0])).unwrap_err().kind(), ErrorKind::Cancelled);
    assert_eq!(files.map(|file| fs::read_to_string(file).unwrap()), ["older"; 3]);
}

#[test]
fn progress_is_told_while_the_job_waits_for_input() {
    let (reader, mut writer) = io::pipe().unwrap();
    let (sender, calls) = mpsc::channel();
    let job =
        Cover::new(Input::reader("pipe", reader)).progress(move |progress| sender.send(progress.clone()).unwrap());
    let running = std::thread::spawn(|| written(job));
    assert!(calls.iter().any(|progress| progress.phase == "read" && !progress.is_writing));
    writer.write_all(INTERVALS.as_bytes()).unwrap();
    drop(writer);
    running.join().unwrap();
    let rest: Vec<_> = calls.iter().collect();
    assert_eq!(rest.iter().position(|progress| progress.is_last), Some(rest.len() - 1));
}

#[cfg(feature = "parquet")]
mod arrow {
    use std::panic;

    use arrow_array::{ArrayRef, Int64Array, RecordBatch, RecordBatchIterator};

    use super::*;

    fn batch<const N: usize>(columns: [(&str, &[i64]); N]) -> RecordBatch {
        let array = |values: &[i64]| Arc::new(Int64Array::from(values.to_vec())) as ArrayRef;
        RecordBatch::try_from_iter(columns.map(|(name, values)| (name, array(values)))).unwrap()
    }

    fn stream(batch: RecordBatch) -> Input {
        Input::arrow("frame", RecordBatchIterator::new([Ok(batch.clone())], batch.schema()))
    }

    #[test]
    fn a_stream_of_queries_waits_for_the_intervals_unless_its_length_is_given() {
        use std::sync::{Arc, Mutex};

        for (length, first) in [(None, "start"), (Some(1), "at")] {
            let order = Arc::new(Mutex::new(Vec::new()));
            let noted = |name: &'static str, batch: RecordBatch| {
                let order = order.clone();
                let batches = [Ok(batch.clone())].into_iter().inspect(move |_| order.lock().unwrap().push(name));
                Input::arrow(name, RecordBatchIterator::new(batches, batch.schema()))
            };
            let intervals = noted("start", batch([("start", &[0, 3, 9]), ("end", &[5, 8, 12])]));
            let queries = length.into_iter().fold(noted("at", batch([("at", &[4, 7, 9])])), Input::expected_rows);
            let report = Stab::new(intervals, queries).run(Output::batches(|_| Ok(()))).unwrap();
            assert_eq!((report.stats.matches, order.lock().unwrap()[0]), (4, first));
        }
    }

    #[test]
    fn batches_go_in_and_out() {
        let job = Stab::new(table("i.csv", INTERVALS), stream(batch([("at", &[4, 7, 9])]))).emit(Emit::Count);
        let mut batches = Vec::new();
        let keep = |batch| {
            batches.push(batch);
            Ok(())
        };
        job.run(Output::batches(keep)).unwrap();
        assert_eq!(batches[0].columns(), batch([("at", &[4, 7, 9]), ("count", &[2, 1, 0])]).columns());
    }

    #[test]
    fn a_bad_row_of_a_stream_has_a_row_and_no_line() {
        let error = refused(Cover::new(stream(batch([("start", &[0, 7]), ("end", &[5, 6])]))));
        assert_eq!((error.file(), error.row(), error.line()), (Some("frame"), Some(2), None));
    }

    #[test]
    fn a_panic_in_the_output_reaches_the_caller() {
        let job = || stab(INTERVALS, "at\n1\n").run(Output::batches(|_| panic::resume_unwind(Box::new(()))));
        assert!(panic::catch_unwind(job).is_err());
    }
}
