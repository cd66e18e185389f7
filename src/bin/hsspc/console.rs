//! What the program says: text for people or one JSON object for scripts, progress, and failures.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use hsspc::options::respell;
use hsspc::{Error, ErrorKind, Result};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::{Map, Value};

use crate::library_options::flag_name;

/// A fault in the arguments or in a file.
pub fn bad_input(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::InvalidInput, message)
}

pub fn is_bad_input(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::InvalidOption)
}

/// Text from the user, without the characters that steer a terminal or that XML forbids.
pub fn printable(text: impl Display) -> String {
    let is_unfit = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    text.to_string().replace(is_unfit, "\u{fffd}")
}

/// A bar of `length` steps. It shows only on a terminal, and leaves no trace.
pub fn progress(length: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:30} {elapsed:>4} {wide_msg}");
    let bar = ProgressBar::new(length as u64).with_finish(ProgressFinish::AndClear);
    bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}

pub struct Console {
    /// The object under construction, if JSON was asked for.
    json: Option<Map<String, Value>>,
    warnings: Vec<String>,
    write_failure: Option<io::Error>,
}

impl Console {
    pub fn new(json: bool) -> Self {
        Self { json: json.then(Map::new), warnings: Vec::new(), write_failure: None }
    }

    /// A line for people.
    pub fn say(&mut self, line: impl Display) {
        if self.json.is_none() {
            self.write(printable(line).trim_end());
        }
    }

    /// A labelled line for people.
    pub fn tell(&mut self, label: &str, text: impl Display) {
        self.say(format_args!("{:<17} {text}", format!("{label}:")));
    }

    /// A labelled line on work in progress. Beside JSON, which comes only at the end, it goes to standard error.
    pub fn log(&mut self, label: &str, text: &str) {
        if self.json.is_some() { to_standard_error(label, text) } else { self.tell(label, text) }
    }

    /// A field for scripts.
    pub fn record(&mut self, key: &str, value: impl Into<Value>) {
        if let Some(object) = &mut self.json {
            object.insert(key.into(), value.into());
        }
    }

    /// The library's account of what it found and chose. People get only the lines that are not `shown` already.
    pub fn show_view(&mut self, view: &str, shown: &str) {
        for line in view.lines().filter(|line| !shown.lines().any(|shown| shown == *line)) {
            match respell(line, flag_name).split_once(": ") {
                Some(("warning", text)) => self.warn(text.into()),
                Some((label, text)) => self.tell(label, text),
                None => self.say(line),
            }
        }
        self.record("view", view.lines().collect::<Vec<_>>());
    }

    pub fn warn(&mut self, warning: String) {
        to_standard_error("warning", &warning);
        self.warnings.push(warning);
    }

    /// Ends the output, and turns the outcome into the exit status.
    pub fn finish(mut self, outcome: Result<()>) -> ExitCode {
        // The program's own messages name flags already, and files that must stay as they are.
        let outcome = outcome.map_err(|error| match error.kind() {
            ErrorKind::InvalidInput => error,
            kind => Error::new(kind, respell(error.message(), flag_name)),
        });
        self.record("warnings", self.warnings.clone());
        self.record("error", outcome.as_ref().err().map(Error::message));
        if let Some(object) = self.json.take() {
            self.write(&format!("{:#}", Value::Object(object)));
        }
        let unwritten = self.write_failure.map(|cause| bad_input(format!("cannot write the report: {cause}")));
        let Some(error) = outcome.err().or(unwritten) else { return ExitCode::SUCCESS };
        to_standard_error("error", error.message());
        ExitCode::from(if is_bad_input(&error) { 2 } else { 1 })
    }

    /// A reader that has seen enough, such as `head`, is no failure.
    fn write(&mut self, text: &str) {
        match writeln!(io::stdout(), "{text}") {
            Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => self.write_failure = Some(cause),
            _ => {}
        }
    }
}

fn to_standard_error(label: &str, message: &str) {
    // There is nowhere left to report a failure of standard error.
    let _ = writeln!(io::stderr(), "{label}: {}", printable(message));
}
