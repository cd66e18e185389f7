//! One set-up: what it keeps of the one before, and what it makes.

use std::sync::Arc;
use std::time::Instant;

use super::drift::Sketch;
use super::ready::{Inputs, Ready};
use super::{Given, Preconditioner, Stale, Statistics};
use crate::auto::Upkeep;
use crate::backend::{Backend, MatrixView};
use crate::memory::Pool;
use crate::notes::Notes;
use crate::options::Method;
use crate::system::{BYTES_PER_ROW, FreeConstants};
use crate::{ErrorKind, Result, Scalar, memory};

const UPKEEP: &str = "new values";
/// Arrays are kept from one refresh to the next if the memory limit is this many times what the analysis needs.
const POOL_ROOM: usize = 8;

impl<T: Scalar> Preconditioner<T> {
    pub(super) fn build(
        &mut self,
        backend: Arc<dyn Backend<T>>,
        matrix: MatrixView<'_, T>,
        given: Given<'_, T>,
    ) -> Result<()> {
        let start = Instant::now();
        let outcome = self.keep_or_make(&backend, matrix, given);
        let found = backend.together_if_short(outcome).map_err(|error| {
            self.ready = None;
            self.carried.pool.clear();
            self.carried.decisions.forget_costs();
            match error.kind() {
                ErrorKind::Breakdown | ErrorKind::OutOfMemory => self.explain(error),
                ErrorKind::InvalidOption if self.options.for_setup().definite != self.options.definite => {
                    error.and("solver=minres implies definite=true, and solver=fgmres does not")
                }
                _ => error,
            }
        })?;
        let Statistics { setups, analyses, kept, .. } = self.statistics;
        let (setups, analyses, kept) = (setups + 1, analyses + found.analyses, kept + found.kept);
        self.statistics = Statistics { setups, analyses, kept, setup_seconds: start.elapsed().as_secs_f64(), ..found };
        self.stale = Stale::Nothing;
        Ok(())
    }

    /// Returns the statistics of this set-up alone.
    fn keep_or_make(
        &mut self,
        backend: &Arc<dyn Backend<T>>,
        matrix: MatrixView<'_, T>,
        given: Given<'_, T>,
    ) -> Result<Statistics> {
        let sharing = backend.communicator().map_or(1, |communicator| communicator.ranks_on_node());
        let memory_limit = memory::limit(self.options.memory_limit, sharing);
        let has_room = POOL_ROOM * (matrix.local.bytes() + BYTES_PER_ROW * matrix.rows.owned) <= memory_limit;
        let loan = Pool::lend((has_room && self.ready.is_some()).then_some(&self.carried.pool));
        let sketch = Sketch::new(&**backend, matrix, given, memory_limit)?;
        let (action, drift) = self.choose_upkeep(backend, matrix, &sketch)?;
        if let Some((ready, drift)) = self.ready.as_mut().filter(|_| action == Upkeep::Keep).zip(drift) {
            self.carried.ledger.begin(action, drift, ready.prices);
            self.notes.replace(UPKEEP, format!("{action}, at a drift of {drift:.1e}"));
            ready.parts.reset_counts();
            return Ok(Statistics { analyses: 0, kept: 1, ..ready.statistics.clone() });
        }

        if action == Upkeep::Build || drift.is_none() || !has_room {
            self.carried.pool.clear();
            Pool::abandon();
        }
        self.notes = Notes::default();
        let (declared, options) = (&self.declared, &self.options.for_setup());
        let inputs = Inputs { backend, matrix, given, declared, options, memory_limit, action };
        let previous = self.ready.take().filter(|previous| Arc::ptr_eq(&previous.parts.backend, backend));
        let was_pooled = Pool::current().is_some();
        let mut ready = Ready::new(inputs, previous, &mut self.carried, &mut self.notes)?;
        // A solver that refuses the new values gives up the pool.
        let was_refused = was_pooled && Pool::current().is_none() && ready.is_as_before;
        ready.sketch = sketch;
        self.input.clear();
        memory::reserve(&mut self.input, matrix.rows.owned)?;
        drop(loan);
        self.carried.pool.end_refresh();
        let action = if ready.is_as_before { action } else { Upkeep::Build };
        self.carried.ledger.begin(action, 0.0, ready.prices);
        if ready.statistics.analyses == 0 {
            let exception = if was_refused { ", but a solver could not take them and was built anew" } else { "" };
            self.notes.add(UPKEEP, format!("{action}{exception}"));
        }
        Ok(self.ready.insert(ready).statistics.clone())
    }

    /// What to do for the matrix with this `sketch`, and its drift if the pattern is as before. All processes choose alike.
    fn choose_upkeep(
        &mut self,
        backend: &Arc<dyn Backend<T>>,
        matrix: MatrixView<'_, T>,
        sketch: &Sketch,
    ) -> Result<(Upkeep, Option<f64>)> {
        let ready = self.ready.as_ref().filter(|ready| Arc::ptr_eq(&ready.parts.backend, backend));
        let ready = ready.filter(|_| self.stale < Stale::Settings);
        let ready = ready.filter(|ready| ready.sketch.has_pattern_of(sketch));
        // The check takes memory before the limit is tested, so a first set-up makes it only to serve other processes.
        let fit = match ready {
            Some(ready) => ready.free_constants.stay_free(matrix)?,
            None => backend.processes() == 1 || FreeConstants::default().stay_free(matrix)?,
        };
        let Some(drift) = sketch.drift_from(ready.map(|ready| &ready.sketch), fit, &**backend)? else {
            if !backend.everywhere(self.stale < Stale::Settings)? {
                self.carried.analysis.forget_fields();
            }
            (self.carried.placement, self.carried.ledger, self.singularity) = Default::default();
            return Ok((Upkeep::Refresh, None));
        };
        let action = match self.carried.ledger.decide(drift) {
            _ if self.carried.decisions.has_moved_on() => Upkeep::Build,
            // A named method is what it says for the values at hand.
            _ if drift > 0.0 && self.options.method != Method::Auto => Upkeep::Refresh,
            action => action,
        };
        Ok((action, Some(drift)))
    }
}
