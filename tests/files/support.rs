//! Runs the binary in a folder of files.

use std::io::Write;
use std::process::{Command, Stdio};

pub struct Run {
    status: i32,
    out: String,
    err: String,
}

/// Writes `files`, of which one named `-` is piped in, and runs `arguments`. A join that succeeds
/// must give the same bytes under every plan.
pub fn run_on(arguments: &str, files: &[(&str, &[u8])]) -> Run {
    let run = run_once(arguments, files);
    let is_join = ["stab ", "overlap "].iter().any(|job| arguments.starts_with(job));
    let is_free = !["--plan", "--stream", "--engine", "--unordered"].iter().any(|option| arguments.contains(option));
    if run.status == 0 && is_join && is_free {
        for plan in ["tree", "index-queries"] {
            let other = run_once(&format!("{arguments} --plan {plan}"), files);
            let does_not_fit = plan != "tree" && other.err.contains("does not fit");
            assert!(
                does_not_fit || (other.status == 0 && other.out == run.out),
                "--plan {plan}: {}{}",
                other.err,
                other.out
            );
        }
    }
    run
}

fn run_once(arguments: &str, files: &[(&str, &[u8])]) -> Run {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }
    let mut command = Command::new(env!("CARGO_BIN_EXE_slabtree"));
    command.args(arguments.split_whitespace()).current_dir(&folder);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let (mut stdin, piped) = (child.stdin.take().unwrap(), files.iter().find(|(name, _)| *name == "-"));
    let output = std::thread::scope(|scope| {
        // A refusal may close the pipe early.
        scope.spawn(move || _ = stdin.write_all(piped.map_or(&[], |(_, bytes)| bytes)));
        child.wait_with_output().unwrap()
    });
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Run { status: output.status.code().unwrap(), out, err }
}

/// Runs a command whose second and third words name files with these contents.
pub fn run(arguments: &str, first: impl AsRef<[u8]>, second: impl AsRef<[u8]>) -> Run {
    let names = arguments.split_whitespace().skip(1);
    run_on(arguments, &names.zip([first.as_ref(), second.as_ref()]).collect::<Vec<_>>())
}

/// `stab i.csv q.csv` with `options`.
pub fn stab(intervals: impl AsRef<[u8]>, queries: impl AsRef<[u8]>, options: &str) -> Run {
    run(&format!("stab i.csv q.csv {options}"), intervals, queries)
}

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

impl Run {
    #[track_caller]
    pub fn output(&self) -> &str {
        assert_eq!(self.status, 0, "{}", self.err);
        &self.out
    }

    #[track_caller]
    pub fn gives(&self, expected: &str) -> &Self {
        assert_eq!(self.output(), expected, "{}", self.err);
        self
    }

    /// The last cell of each line that ends in a number, as `--emit count` writes them.
    #[track_caller]
    pub fn counts(&self, expected: &[u64]) -> &Self {
        let last_cells = self.output().lines().filter_map(|line| line.rsplit([',', '\t']).next()?.parse().ok());
        assert_eq!(last_cells.collect::<Vec<u64>>(), expected, "{}{}", self.out, self.err);
        self
    }

    #[track_caller]
    pub fn says(&self, words: &[&str]) {
        words.iter().for_each(|word| assert!(self.err.contains(word), "{word:?} is not in {:?}", self.err));
    }

    #[track_caller]
    pub fn is_silent(&self) {
        assert_eq!(self.err, "");
    }

    #[track_caller]
    pub fn fails(&self, words: &[&str]) {
        assert_eq!((self.status, self.out.as_str()), (1, ""), "{}", self.err);
        self.says(words);
    }

    #[track_caller]
    pub fn is_wrong_call(&self, words: &[&str]) {
        assert_eq!(self.status, 2, "{}", self.err);
        self.says(words);
    }
}
