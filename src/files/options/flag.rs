//! One option as people write it: its name, its help, and what its text does to a call.

use std::ffi::OsString;
use std::fmt::Display;
use std::path::PathBuf;
use std::str::FromStr;

use clap::builder::{PossibleValuesParser, ValueParser};
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, ValueEnum};

use crate::files::call::Call;
use crate::files::for_table::ForTable;
use crate::formats::{ColumnOptions, TableSetting};
use crate::job::JobKind;

/// Takes all values that an option was given, or says what is wrong with them.
type Setter = Box<dyn Fn(&mut Call, &[OsString]) -> Result<(), String>>;

pub(crate) struct Flag {
    /// Its id is the name of the option in a builder and in Python.
    pub arg: Arg,
    /// The jobs that have it. With none, all do.
    jobs: &'static [JobKind],
    pub(super) set: Setter,
}

fn parsed<T: FromStr<Err: Display>>(value: &OsString) -> Result<T, String> {
    let text = value.to_str().ok_or_else(|| format!("cannot be {value:?}, which is not UTF-8"))?;
    text.parse().map_err(|cause| format!("cannot be {text:?}: {cause}"))
}

impl Flag {
    pub(super) fn new(name: &'static str, help: &'static str, set: Setter) -> Self {
        let arg = Arg::new(name).long(name.replace('_', "-")).help(help).value_parser(ValueParser::os_string());
        Self { arg, jobs: &[], set }
    }

    /// It has no value.
    pub(super) fn switch(name: &'static str, help: &'static str, field: fn(&mut Call) -> &mut bool) -> Self {
        let set = move |call: &mut Call, values: &[OsString]| {
            *field(call) = true;
            values.first().map_or(Ok(()), |value| Err(format!("is a switch, and cannot be {value:?}")))
        };
        Self::new(name, help, Box::new(set)).with(|arg| arg.num_args(0))
    }

    /// `set` gets each of its values.
    pub(super) fn value<T: FromStr<Err: Display>>(
        name: &'static str,
        placeholder: &'static str,
        help: &'static str,
        set: impl Fn(&mut Call, T) + 'static,
    ) -> Self {
        let set = move |call: &mut Call, values: &[OsString]| {
            values.iter().try_for_each(|value| parsed(value).map(|value| set(call, value)))
        };
        Self::new(name, help, Box::new(set)).with(|arg| arg.value_name(placeholder).allow_negative_numbers(true))
    }

    /// Its value is one of a few words, which the help lists.
    pub(super) fn word<T: ValueEnum + FromStr<Err: Display>>(
        name: &'static str,
        placeholder: &'static str,
        help: &'static str,
        set: impl Fn(&mut Call, T) + 'static,
    ) -> Self {
        let words = PossibleValuesParser::new(T::value_variants().iter().filter_map(T::to_possible_value));
        Self::value(name, placeholder, help, set).with(|arg| arg.value_parser(words))
    }

    pub(super) fn column(
        name: &'static str,
        help: &'static str,
        field: fn(&mut ColumnOptions) -> &mut Option<String>,
    ) -> Self {
        Self::value(name, "COLUMN", help, move |call, column| *field(&mut call.columns) = Some(column))
    }

    pub(super) fn path(
        name: &'static str,
        placeholder: &'static str,
        help: &'static str,
        field: fn(&mut Call) -> &mut Option<PathBuf>,
    ) -> Self {
        let set = move |call: &mut Call, values: &[OsString]| {
            *field(call) = Some(values.first().filter(|path| !path.is_empty()).ok_or("needs a path")?.into());
            Ok(())
        };
        Self::new(name, help, Box::new(set))
            .with(|arg| arg.value_name(placeholder).value_hint(clap::ValueHint::AnyPath))
    }

    /// Each table may have a value of its own. Only words for a missing cell add up.
    pub(super) fn for_tables<T: FromStr<Err: Display> + 'static>(
        name: &'static str,
        placeholder: &'static str,
        help: &'static str,
        setting: fn(T) -> TableSetting,
    ) -> Self {
        let set = move |call: &mut Call, values: &[OsString]| {
            let mut tables = Vec::new();
            for value in values {
                let ForTable { table, value } = parsed(value)?;
                let setting = setting(value);
                if tables.contains(&table) && !matches!(setting, TableSetting::NullWord(_)) {
                    return Err("is given twice: put intervals: or queries: before each value".into());
                }
                tables.push(table);
                call.read.set(table, setting);
            }
            Ok(())
        };
        Self::new(name, help, Box::new(set))
            .with(|arg| arg.value_name(placeholder).allow_negative_numbers(true))
            .repeated()
    }

    /// An option that `jobs` take only to say why they lack it.
    pub(super) fn refused(name: &'static str, jobs: &'static [JobKind], reason: &'static str) -> Self {
        let set = move |_: &mut Call, _: &[OsString]| Err(format!("has no meaning here: {reason}"));
        Self::new(name, "", Box::new(set)).with(|arg| arg.hide(true)).of(jobs)
    }

    pub(super) fn of(self, jobs: &'static [JobKind]) -> Self {
        Self { jobs, ..self }
    }

    pub(super) fn repeated(self) -> Self {
        self.with(|arg| arg.action(ArgAction::Append))
    }

    pub(super) fn with(self, change: impl FnOnce(Arg) -> Arg) -> Self {
        Self { arg: change(self.arg), ..self }
    }

    /// The values that a command line has given it, if any has. A switch has none.
    pub(crate) fn given(&self, arguments: &ArgMatches) -> Option<Vec<OsString>> {
        let name = self.arg.get_id().as_str();
        // clap gives a switch the value `true`, or else the default `false`.
        let is_switch = self.arg.get_num_args().is_some_and(|count| !count.takes_values());
        let values =
            arguments.get_raw(name).filter(|_| arguments.value_source(name) == Some(ValueSource::CommandLine))?;
        Some(values.filter(|_| !is_switch).map(OsString::from).collect())
    }

    pub(super) fn is_of(&self, job: JobKind) -> bool {
        self.jobs.is_empty() || self.jobs.contains(&job)
    }
}
