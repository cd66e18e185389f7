//! A flag for each entry in the library's table of options.

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};
use hsspc::Options;
use hsspc::options::{Entry, Group, table};

/// The options that were given, by the library's names.
#[derive(Clone, Default)]
pub struct LibraryOptions(Vec<(&'static str, String)>);

impl LibraryOptions {
    pub fn get(&self, name: &str) -> Option<&str> {
        self.iter().find(|option| option.0 == name).map(|option| option.1)
    }

    /// These options with one more, which replaces any of the same name.
    pub fn with(&self, name: &'static str, value: impl ToString) -> Self {
        let others = self.0.iter().filter(|option| option.0 != name).cloned();
        Self(others.chain([(name, value.to_string())]).collect())
    }

    /// These options as flags of this program.
    pub fn flags(&self) -> String {
        Vec::from_iter(self.iter().map(|(name, value)| as_flag(name, value))).join(" ")
    }

    pub fn parsed(&self) -> hsspc::Result<Options> {
        let mut options = Options::default();
        self.iter().try_for_each(|(name, value)| options.set(name, value)).map(|()| options)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&'static str, &str)> {
        self.0.iter().map(|(name, value)| (*name, value.as_str()))
    }
}

impl From<&Options> for LibraryOptions {
    fn from(options: &Options) -> Self {
        Self(options.changed().collect())
    }
}

/// An option as a flag of this program.
pub fn as_flag(name: &str, value: &str) -> String {
    format!("{} {value}", flag_name(name))
}

pub fn flag_name(name: &str) -> String {
    format!("--{}", name.replace('_', "-"))
}

/// `--schur` is left to the description of the system, since it also takes a file.
fn entries() -> impl Iterator<Item = &'static Entry> {
    table().filter(|entry| entry.name() != "schur")
}

fn flag(entry: &'static Entry) -> Arg {
    let heading = match entry.group() {
        Group::Inner => "Inner solvers",
        Group::Block(_) => "Inner solver of one block",
        Group::Outer => "Outer iteration",
        _ => "Preconditioner",
    };
    let flag = Arg::new(entry.name())
        .long(entry.name().replace('_', "-"))
        .value_name("VALUE")
        .allow_negative_numbers(true)
        .overrides_with(entry.name())
        .help(format!("{} [default: {}]", entry.help(), entry.default_value()))
        .long_help(format!("{}.\nTakes {} [default: {}]", entry.help(), entry.accepts(), entry.default_value()))
        .help_heading(heading)
        .hide_short_help(matches!(entry.group(), Group::Block(_)));
    if entry.name().contains('_') { flag.alias(entry.name()) } else { flag }
}

impl Args for LibraryOptions {
    fn augment_args(command: Command) -> Command {
        command.args(entries().map(flag))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for LibraryOptions {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = |entry: &Entry| Some((entry.name(), matches.get_one::<String>(entry.name())?.clone()));
        Ok(Self(entries().filter_map(given).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}
