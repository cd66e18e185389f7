//! Every choice that the options leave open. A [`Profile`] of the system leads to a ranked list of recipes, and the
//! first is taken that can be built and, where there is doubt, passes a probe.

mod complete;
mod count;
mod coupled;
mod forecast;
mod probe;
mod profile;
mod proposal;
mod ranking;
mod shifts;
mod steps;
#[cfg(test)]
mod tests;
mod thresholds;
mod upkeep;
mod verdict;
mod watch;
mod work;

pub(crate) use upkeep::{Ledger, Prices, Upkeep};
pub(crate) use watch::Watch;

use profile::{FactorCosts, Profile};
use ranking::{Candidate, Confidence};
use thresholds::{ACCEPTABLE_STEPS, ALIKE};

use crate::inner::Kind;
use crate::method::{self, Boxed, Built, Resources};
use crate::notes::Notes;
use crate::options::Method;
use crate::recipe::Recipe;
use crate::system::{Measures, System};
use crate::{Error, ErrorKind, Options, Result, Scalar};

/// What one set-up leaves for the next on the same structure.
#[derive(Default)]
pub(crate) struct Decisions {
    costs: Option<FactorCosts>,
    choice: Option<Choice>,
}

/// The outcome of the latest search.
struct Choice {
    measures: Measures,
    list: Vec<Candidate>,
    /// The place on the list of the candidate in use.
    taken: usize,
    /// What solves have shown of the candidates that were given up, for the view.
    story: Vec<String>,
    /// Whether a solve has given up the candidate in use.
    abandoned: bool,
    /// The place of the candidate that a loop has bought.
    bought: Option<usize>,
    /// Whether every stronger candidate has failed to build.
    is_last: bool,
}

impl Decisions {
    /// Whether a solve has given up the recipe in use.
    pub(crate) fn has_moved_on(&self) -> bool {
        self.choice.as_ref().is_some_and(|choice| choice.abandoned)
    }

    /// Has the next set-up take a stronger recipe, for this `reason`.
    pub(crate) fn move_on(&mut self, reason: &str) {
        if let Some(choice) = self.choice.as_mut().filter(|choice| !choice.abandoned) {
            let candidate = choice.list[choice.taken];
            choice.story.push(format!("{candidate}: {reason}"));
            choice.abandoned = true;
        }
    }

    /// Has the next set-up take the recipe at this `place`, which a loop repays.
    pub(crate) fn buy(&mut self, place: usize) {
        self.move_on("a loop of solves repays a dearer set-up");
        self.choice.iter_mut().for_each(|choice| choice.bought = Some(place));
    }

    /// Drops the forecasts, which a failed set-up may have left on some processes only.
    pub(crate) fn forget_costs(&mut self) {
        self.costs = None;
    }
}

impl Choice {
    /// The places of the stronger candidates after the one in use, the cheapest first.
    fn successors<'a>(&'a self, profile: &'a Profile) -> impl Iterator<Item = usize> + 'a {
        let taken = self.list[self.taken];
        (self.taken + 1..self.list.len()).filter(move |&k| !self.is_last && self.list[k].outdoes(taken, profile))
    }
}

/// The preconditioner that was built.
pub(crate) struct Chosen<T: Scalar> {
    pub recipe: Recipe,
    pub inverse: Boxed<T>,
    /// The recipes of the whole list, in its order.
    pub ranked: Vec<Recipe>,
    pub verdict: String,
    /// How to tell that a solve should move on, if there is a stronger recipe.
    pub watch: Option<Watch>,
    pub prices: Prices,
    /// Whether the recipe is that of the previous set-up.
    pub is_as_before: bool,
}

/// A search down the list.
struct Search<'a, 's, 'r, T: Scalar> {
    system: &'a mut System<'s, T>,
    resources: &'a mut Resources<'r, T>,
    options: &'a Options,
    profile: Profile,
    notes: &'a mut Notes,
}

/// Chooses a recipe within the `options`, and builds it.
pub(crate) fn build<T: Scalar>(
    system: &mut System<'_, T>,
    resources: &mut Resources<'_, T>,
    options: &Options,
    decisions: &mut Decisions,
    notes: &mut Notes,
) -> Result<Chosen<T>> {
    if !system.same_structure {
        *decisions = Decisions::default();
    }
    let costs = decisions.costs.map_or_else(|| FactorCosts::new(system, options), Ok)?;
    let mut profile = Profile::new(system, resources, options, costs)?;
    let mut list = ranking::rank(&profile, options)?;
    let given_up = decisions.choice.as_ref().filter(|choice| choice.abandoned);
    let rival = given_up.map_or(list.first(), |choice| choice.successors(&profile).next().map(|k| &choice.list[k]));
    if let Some(rival) = rival.filter(|_| list.iter().any(|candidate| work::factorizes(candidate.proposal))) {
        count::count_if_close(system, &mut profile, rival.proposal, given_up.is_some(), resources.available(system))?;
        list = ranking::rank(&profile, options)?;
    }
    decisions.costs = Some(profile.costs);
    describe(system, &profile, options.method, notes);

    let before = decisions.choice.as_ref().map(|choice| choice.list[choice.taken].proposal);
    before.inspect(|&at_hand| ranking::prefer(at_hand, &mut list, &profile));
    // A decision stands while the matrix stays much the same, so a time loop probes once.
    let standing = decisions.choice.take().filter(|choice| alike(choice.measures, profile.a));
    let mut search = Search { system, resources, options, profile, notes };
    let (choice, (recipe, built)) = match standing.and_then(|choice| search.resume(choice).ok()) {
        Some(resumed) => resumed,
        None => {
            let (taken, built) = search.walk(&list)?;
            (
                Choice {
                    measures: profile.a,
                    list,
                    taken,
                    story: Vec::new(),
                    abandoned: false,
                    bought: None,
                    is_last: false,
                },
                built,
            )
        }
    };
    describe_shifts(&recipe, options, system.is_saddle(), notes);
    notes.append(&built.notes);
    resources.parts.end_setup();
    let (taken, traffic) =
        (choice.list[choice.taken].proposal, system.backend.total(resources.parts.traffic() as f64)?);
    let stronger = || choice.successors(&profile).filter(|_| profile.native).map(|k| (k, choice.list[k].proposal));
    let chosen = Chosen {
        inverse: built.inverse,
        ranked: choice.list.iter().map(|candidate| candidate.proposal.complete(&profile, options)).collect(),
        verdict: verdict::verdict(&profile, &recipe),
        watch: stronger().next().map(|(_, next)| Watch::new(next, &profile, traffic)),
        prices: Prices::new(taken, stronger(), &profile, traffic),
        is_as_before: before == Some(taken),
        recipe,
    };
    decisions.choice = Some(choice);
    Ok(chosen)
}

impl<T: Scalar> Search<'_, '_, '_, T> {
    /// Builds the candidate of an earlier search again or, if a solve has given it up, a stronger one.
    fn resume(&mut self, mut choice: Choice) -> Result<(Choice, (Recipe, Built<T>))> {
        let mut outcome = None;
        if std::mem::take(&mut choice.abandoned) {
            self.resources.parts.clear();
            let bought = choice.bought.take();
            let mut stronger = Vec::from_iter(choice.successors(&self.profile));
            // A count may have changed their order.
            let work = |k: usize| work::expected(choice.list[k].proposal, &self.profile);
            if self.profile.costs.system.is_counted {
                stronger.sort_by(|&a, &b| work(a).total_cmp(&work(b)));
            }
            outcome = bought.into_iter().chain(stronger).find_map(|k| Some((k, self.build(&choice.list[k]).ok()?)));
            choice.is_last = outcome.is_none();
        }
        let (taken, built) =
            outcome.map_or_else(|| self.build(&choice.list[choice.taken]).map(|built| (choice.taken, built)), Ok)?;
        choice.story.iter().for_each(|line| self.notes.add("given up", line));
        let reason = match choice.story.is_empty() {
            true => format!("as before, {}", choice.list[taken].reason),
            false if choice.is_last => "no stronger recipe could be built".into(),
            false => "it was the cheapest of the stronger recipes".into(),
        };
        self.announce(&choice.list[taken], &reason);
        Ok((Choice { taken, ..choice }, built))
    }

    /// Builds the first candidate that works or, if none does, the one that came nearest.
    fn walk(&mut self, list: &[Candidate]) -> Result<(usize, (Recipe, Built<T>))> {
        let (mut nearest, mut failure) = (None::<(usize, f64)>, None);
        for (k, candidate) in list.iter().enumerate() {
            let is_lean = |candidate: &Candidate| candidate.proposal.at_most != Kind::Direct;
            let short_of_memory = failure.as_ref().is_some_and(|error: &Error| error.kind() == ErrorKind::OutOfMemory);
            if is_lean(candidate) && !short_of_memory {
                continue;
            }
            let alone = nearest.is_none() && list[k + 1..].iter().all(is_lean);
            let confidence = if alone { Confidence::Sure } else { candidate.confidence };
            let attempt =
                self.build(candidate).and_then(|mut built| Ok((self.probe(&mut built.1, confidence)?, built)));
            let objection = match attempt {
                Ok((steps, built)) if steps.is_none_or(|steps| steps <= ACCEPTABLE_STEPS) => {
                    let probed = steps.map_or(String::new(), |steps| format!("; a probe expects {steps:.0} steps"));
                    self.announce(candidate, &format!("{}{probed}", candidate.reason));
                    return Ok((k, built));
                }
                Ok((steps, _)) => {
                    let steps = steps.unwrap_or(f64::INFINITY);
                    nearest = nearest.filter(|best| best.1 <= steps).or(Some((k, steps)));
                    format!("a probe expects {steps:.0} steps")
                }
                Err(error) if matches!(error.kind(), ErrorKind::OutOfMemory | ErrorKind::Breakdown) => {
                    failure.insert(error).to_string()
                }
                Err(error) => return Err(error),
            };
            self.notes.add("passed over", format!("{candidate}: {objection}"));
            self.resources.parts.clear();
        }
        let Some((k, _)) = nearest else {
            return Err(failure.unwrap_or_else(|| Error::new(ErrorKind::Internal, "auto has no method to try")));
        };
        self.announce(&list[k], "it did best on the probe");
        self.notes.warn(
            "no method that fits the options and the memory limit did well on a probe; allow inner=direct more memory",
        );
        Ok((k, self.build(&list[k])?))
    }

    fn build(&mut self, candidate: &Candidate) -> Result<(Recipe, Built<T>)> {
        let with_drag = |drag| candidate.proposal.complete(&Profile { drag, ..self.profile }, self.options);
        let mut recipe = with_drag(None);
        // The drag takes a solve with M, so it is measured only where it can change the recipe.
        if recipe != with_drag(Some(f64::INFINITY)) {
            recipe = with_drag(Some(method::mean_drag(&recipe, self.system, self.resources)?));
        }
        let built = method::build(&recipe, self.system, self.resources)?;
        Ok((recipe, built))
    }

    /// The steps that a probe expects, unless there is no cause or no memory for one.
    fn probe(&mut self, built: &mut Built<T>, confidence: Confidence) -> Result<Option<f64>> {
        let (backend, room) = (self.system.backend, self.resources.available(self.system));
        if confidence == Confidence::Sure || !backend.everywhere(probe::bytes(self.system) <= room)? {
            return Ok(None);
        }
        let trusted = confidence == Confidence::Likely;
        backend.together_if_short(probe::expected_steps(
            self.system,
            &mut *built.inverse,
            self.resources.parts,
            trusted,
        ))
    }

    fn announce(&mut self, candidate: &Candidate, reason: &str) {
        if self.options.method == Method::Auto {
            self.notes.add("choice", format!("{candidate}: {reason}"));
        }
    }
}

fn alike(before: Measures, now: Measures) -> bool {
    let close = |a: f64, b: f64| (a - b).abs() <= ALIKE * a.abs().max(b.abs()) + 1e-3;
    close(before.skew, now.skew)
        && close(before.kappa, now.kappa)
        && close(before.least_eigenvalue, now.least_eigenvalue)
        && close(before.rotation, now.rotation)
        && close(before.contrast.ln_1p(), now.contrast.ln_1p())
        && before.definiteness() == now.definiteness()
}

fn describe<T: Scalar>(system: &System<'_, T>, profile: &Profile, method: Method, notes: &mut Notes) {
    if method == Method::Auto {
        let forecast::FactorCost { flops_per_entry: flops, fill, dimension, is_counted, .. } = profile.costs.system;
        let text = format!("dimension {dimension:.1}; a factor has fill {fill:.1} and takes {flops:.0} flops an entry");
        notes.add("forecast", if is_counted { text + ", by a symbolic count" } else { text });
    }
    for hypothesis in system.failed_hypotheses() {
        match method {
            Method::Auto => notes.add("outside the theory", format!("it is not so that {hypothesis}")),
            Method::Shift => {}
            _ => notes.warn(format!("{method} assumes that {hypothesis}, which fails here; method=auto does not")),
        }
    }
}

fn describe_shifts(recipe: &Recipe, options: &Options, saddle: bool, notes: &mut Notes) {
    let ([u, p], origin) = (recipe.alpha, if options.alpha.is_some() { "given" } else { "estimated" });
    let on_pressure = if u == p || !saddle { String::new() } else { format!(", {p:.3e} on the pressures") };
    notes.add("alpha", format!("{u:.3e}{on_pressure} ({origin}, scaling {})", recipe.scaling));
}
