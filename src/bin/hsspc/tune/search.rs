//! The timing of trials, and the choice among them that noise in the timing does not sway.

use std::time::{Duration, Instant};

use hsspc::Scalar;

use super::trial::{Limits, Trial};
use crate::console::Console;
use crate::library_options::LibraryOptions;
use crate::system::System;

/// A trial is abandoned at this multiple of the best time so far, but never within so few seconds.
const CUTOFF: f64 = 4.0;
const LEAST_DEADLINE: f64 = 0.02;

/// Trials within this multiple of the best time are a tie, which goes to the earliest.
const TIE: f64 = 1.2;

/// Trials within the first multiple of the best time get a second timing, and those then within the other many more.
const CONTENTION: [f64; 2] = [2.0, 1.5];

/// The rounds of timing: at least so many, and more while they are quick.
const ROUNDS: std::ops::Range<usize> = 5..25;
const QUICK_SECONDS: f64 = 3.0;

/// The share of a time limit that new trials may take. The rest is for timing the fastest again.
const SEARCH_SHARE: f64 = 0.8;

fn best_time<'a>(trials: impl IntoIterator<Item = &'a Trial>) -> f64 {
    trials.into_iter().map(Trial::seconds).fold(f64::INFINITY, f64::min)
}

/// The earliest of the trials that tie for the best time. Earlier ones have fewer options set.
pub fn leader<'a>(trials: impl IntoIterator<Item = &'a Trial, IntoIter: Clone>) -> Option<&'a Trial> {
    let mut trials = trials.into_iter();
    let best = best_time(trials.clone());
    trials.find(|trial| trial.seconds() <= TIE * best)
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The time of each trial. Each timing counts as a share of its round, so that a slow spell of the machine cancels.
fn typical_times(rounds: &[Vec<f64>]) -> Vec<f64> {
    let totals = Vec::from_iter(rounds.iter().map(|round| round.iter().sum::<f64>().max(f64::MIN_POSITIVE)));
    let share = |k: usize| median(rounds.iter().zip(&totals).map(|(round, total)| round[k] / total));
    (0..rounds.first().map_or(0, Vec::len)).map(|k| share(k) * median(totals.iter().copied())).collect()
}

pub struct Search<'a, T> {
    system: &'a System<T>,
    pub trials: Vec<Trial>,
    /// Whether the time limit has cut the search short.
    pub is_cut_short: bool,
    console: &'a mut Console,
    /// Whether the user named the methods, and so wants to see them finish although `auto` is far ahead.
    is_by_name: bool,
    start: Instant,
    time_limit: Option<Duration>,
}

impl<'a, T: Scalar> Search<'a, T> {
    pub fn new(
        system: &'a System<T>,
        console: &'a mut Console,
        is_by_name: bool,
        time_limit: Option<Duration>,
    ) -> Self {
        Self { system, trials: Vec::new(), is_cut_short: false, console, is_by_name, start: Instant::now(), time_limit }
    }

    /// Limits that end a trial after these `seconds`, or at this `share` of the time limit.
    fn limits(&self, seconds: f64, share: f64) -> Limits {
        Limits { seconds, end: self.time_limit.and_then(|limit| self.start.checked_add(limit.mul_f64(share))) }
    }

    /// Runs a trial for each of the `candidates`, and reports it at once. Returns the new trials.
    pub fn run(&mut self, candidates: impl IntoIterator<Item = LibraryOptions>) -> &[Trial] {
        let before = self.trials.len();
        for options in candidates {
            let [first, others] = [best_time(self.trials.first()), best_time(self.trials.iter().skip(1))];
            let seconds = CUTOFF * others.min(if self.is_by_name { CUTOFF * first } else { first });
            let limits = self.limits(seconds.max(LEAST_DEADLINE), SEARCH_SHARE);
            if self.trials.is_empty() || !limits.is_over() {
                let trial = Trial::run(self.system, options, limits);
                let flags = Some(trial.options.flags()).filter(|flags| !flags.is_empty());
                let text = format!("{} ({})", trial.summary(), flags.as_deref().unwrap_or("the defaults"));
                self.console.log(&format!("trial {}", self.trials.len() + 1), &text);
                self.trials.push(trial);
            }
            self.is_cut_short |= limits.is_over();
        }
        &self.trials[before..]
    }

    /// The first trial, against which the winner is measured, and those within a multiple of the best time.
    fn contenders(&self, multiple: f64) -> Vec<usize> {
        let limit = multiple * best_time(&self.trials);
        let contends = |&k: &usize| self.trials[k].result.is_ok() && (k == 0 || self.trials[k].seconds() <= limit);
        (0..self.trials.len()).filter(contends).collect()
    }

    /// A new timing of each trial, unless the time runs out.
    fn time_again(&mut self, contenders: &[usize]) -> Option<Vec<f64>> {
        let limits = self.limits(f64::INFINITY, 1.0);
        let time = |&k: &usize| Trial::run(self.system, self.trials[k].options.clone(), limits).result.ok();
        let times = contenders.iter().map(|k| Some(time(k)?.seconds)).collect::<Option<Vec<_>>>()?;
        let words = contenders.iter().zip(&times).map(|(k, seconds)| format!("trial {} {seconds:.4} s", k + 1));
        self.console.log("timed again", &Vec::from_iter(words).join(", "));
        contenders.iter().for_each(|&k| self.trials[k].result.iter_mut().for_each(|measured| measured.timings += 1));
        Some(times)
    }

    fn set_seconds(&mut self, k: usize, seconds: f64) {
        self.trials[k].result.iter_mut().for_each(|measured| measured.seconds = seconds);
    }

    /// Times the fastest trials repeatedly, in turns, and returns which they were.
    pub fn time_fastest(&mut self) -> Vec<usize> {
        let near = self.contenders(CONTENTION[0]);
        if near.len() < 2 {
            return near;
        }
        for (&k, seconds) in near.iter().zip(self.time_again(&near).unwrap_or_default()) {
            self.set_seconds(k, seconds.min(self.trials[k].seconds()));
        }
        let (fastest, start, mut rounds) = (self.contenders(CONTENTION[1]), Instant::now(), Vec::new());
        let is_quick = || fastest.len() > 1 && start.elapsed().as_secs_f64() < QUICK_SECONDS;
        while (rounds.len() < ROUNDS.start || rounds.len() < ROUNDS.end && is_quick())
            && let Some(round) = self.time_again(&fastest)
        {
            rounds.push(round);
        }
        fastest.iter().zip(typical_times(&rounds)).for_each(|(&k, seconds)| self.set_seconds(k, seconds));
        fastest
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tune::trial::Measurement;

    fn leader_of(times: &[f64]) -> usize {
        let trial = |(iterations, &seconds)| Trial {
            options: LibraryOptions::default(),
            result: Ok(Measurement { iterations, seconds, timings: 1, alpha: 0.0, pressures: 0 }),
            alternatives: Vec::new(),
        };
        leader(&Vec::from_iter(times.iter().enumerate().map(trial))).unwrap().result.as_ref().unwrap().iterations
    }

    #[test]
    fn only_a_clear_lead_displaces_an_earlier_trial() {
        assert_eq!(leader_of(&[1.0, 0.9, 0.95]), 0);
        assert_eq!(leader_of(&[1.0, 0.55, 0.5]), 1);
        assert_eq!(leader_of(&[1.0, 0.5, 0.55]), 1);
        assert_eq!(leader_of(&[1.0, 0.7, 0.5]), 2);
    }

    #[test]
    fn neither_a_slow_spell_nor_one_lucky_timing_changes_the_order() {
        let rounds = [vec![1.0, 3.0], vec![2.0, 6.0], vec![1.0, 0.5], vec![3.0, 9.0], vec![1.0, 3.0]];
        assert_eq!(typical_times(&rounds), [1.0, 3.0]);
    }
}
