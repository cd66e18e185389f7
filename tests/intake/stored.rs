//! A clean problem as some code might store it, and the way back.

use hsspc::gallery::Problem;
use hsspc::krylov::{OneProcess, Operators, Settings, Stop, Workspace};
use hsspc::{Csr, Preconditioner, Result, Threads};

pub type Options<'a> = &'a [(&'a str, &'a str)];
pub const DEFAULT: Options = &[];
pub const MULTIGRID: Options = &[("method", "modified-hss-like"), ("inner", "amg")];

/// A seeded number in [0, 1).
pub fn random(seed: usize) -> f64 {
    let mixed = (0..3).fold(seed as u64 + 1, |z, _| (z ^ (z >> 31)).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    (mixed >> 11) as f64 / (1u64 << 53) as f64
}

#[derive(Clone)]
pub struct Stored {
    pub entries: Vec<(usize, usize, f64)>,
    pub rhs: Vec<f64>,
    pub is_pressure: Vec<bool>,
    pub declared: bool,
    /// For each clean unknown: its place, the factor of its row, and that of its column.
    clean: Vec<(usize, f64, f64)>,
}

impl Stored {
    pub fn new(problem: &Problem) -> Self {
        let n = problem.size();
        Self {
            entries: problem.matrix.view().triplets().collect(),
            rhs: problem.rhs.clone(),
            is_pressure: (0..n).map(|i| i >= problem.velocities).collect(),
            declared: true,
            clean: (0..n).map(|i| (i, 1.0, 1.0)).collect(),
        }
    }

    /// A system without constraints and without entries so far, whose right-hand side is all ones.
    pub fn empty(n: usize) -> Self {
        Self { entries: Vec::new(), rhs: vec![1.0; n], is_pressure: vec![false; n], declared: true, clean: Vec::new() }
    }

    pub fn size(&self) -> usize {
        self.rhs.len()
    }

    pub fn field(&self, pressure: bool) -> Vec<usize> {
        (0..self.size()).filter(|&i| self.is_pressure[i] == pressure).collect()
    }

    pub fn undeclared(self) -> Self {
        Self { declared: false, ..self }
    }

    /// Multiplies the rows and the columns of the velocities and of the pressures.
    pub fn scaled(self, rows: [f64; 2], columns: [f64; 2]) -> Self {
        let field: Vec<usize> = self.is_pressure.iter().map(|&p| usize::from(p)).collect();
        self.scaled_by(|i| rows[field[i]], |j| columns[field[j]])
    }

    pub fn scaled_by(mut self, row: impl Fn(usize) -> f64, column: impl Fn(usize) -> f64) -> Self {
        self.entries.iter_mut().for_each(|(i, j, v)| *v *= row(*i) * column(*j));
        self.rhs.iter_mut().enumerate().for_each(|(i, b)| *b *= row(i));
        self.clean.iter_mut().for_each(|(i, r, c)| (*r, *c) = (*r * row(*i), *c * column(*i)));
        self
    }

    /// Sorts the unknowns by `key`.
    pub fn ordered(mut self, key: impl Fn(usize) -> f64) -> Self {
        let mut order: Vec<usize> = (0..self.size()).collect();
        order.sort_by(|&i, &j| key(i).total_cmp(&key(j)));
        let mut place = order.clone();
        order.iter().enumerate().for_each(|(k, &i)| place[i] = k);
        self.entries.iter_mut().for_each(|(i, j, _)| (*i, *j) = (place[*i], place[*j]));
        self.clean.iter_mut().for_each(|(i, ..)| *i = place[*i]);
        self.rhs = order.iter().map(|&i| self.rhs[i]).collect();
        self.is_pressure = order.iter().map(|&i| self.is_pressure[i]).collect();
        self
    }

    pub fn append(&mut self, is_pressure: bool, rhs: f64) -> usize {
        self.is_pressure.push(is_pressure);
        self.rhs.push(rhs);
        self.size() - 1
    }

    /// Adds prescribed velocities, which act on some rows if they keep their `columns`, and are
    /// acted on if they keep their `rows`, as penalties do.
    pub fn with_dirichlet(mut self, diagonal: f64, columns: bool, rows: bool) -> Self {
        let gradient = self.entries.iter().filter(|entry| !self.is_pressure[entry.0] && self.is_pressure[entry.1]);
        let neighbours: Vec<(usize, usize)> = gradient.map(|entry| (entry.0, entry.1)).collect();
        for k in 0..60 {
            let (velocity, pressure) = neighbours[(random(k + 100) * neighbours.len() as f64) as usize];
            let value = random(k);
            let fixed = self.append(false, diagonal * value);
            self.entries.push((fixed, fixed, diagonal));
            for (i, coupling, mirror) in [(velocity, -0.5, -0.5), (pressure, 0.01, -0.01)] {
                if columns {
                    self.entries.push((i, fixed, coupling));
                    self.rhs[i] += coupling * value;
                }
                if rows {
                    self.entries.push((fixed, i, mirror));
                }
            }
        }
        self
    }

    /// Replaces the equation of one pressure by p = 0.
    pub fn pinned(mut self, keep_column: bool) -> Self {
        let pressures = self.field(true);
        let pin = pressures[pressures.len() / 3];
        self.entries.retain(|&(i, j, _)| i != pin && (keep_column || j != pin));
        self.entries.push((pin, pin, 1.0));
        self.rhs[pin] = 0.0;
        self.clean.iter_mut().filter(|entry| entry.0 == pin).for_each(|entry| entry.1 = 0.0);
        self
    }

    /// Adds a multiplier that holds a weighted mean of the pressure at zero.
    pub fn with_mean_value(mut self, as_pressure: bool) -> Self {
        let (pressures, multiplier) = (self.field(true), self.append(as_pressure, 0.0));
        for &i in &pressures {
            let weight = (1.0 + random(i)) / pressures.len() as f64;
            self.entries.extend([(i, multiplier, weight), (multiplier, i, weight)]);
        }
        self
    }

    /// Gives the system a solution, whatever was done to its matrix.
    pub fn with_consistent_rhs(mut self) -> Self {
        self.rhs.fill(0.0);
        self.entries.iter().for_each(|&(i, j, v)| self.rhs[i] += v * (random(j) - 0.5));
        self
    }

    pub fn matrix(&self) -> Csr<f64> {
        Csr::from_triplets(self.size(), self.size(), self.entries.iter().copied()).unwrap()
    }

    pub fn preconditioner(&self, options: Options) -> Preconditioner<f64> {
        let mut pc = Preconditioner::new();
        options.iter().for_each(|(name, value)| pc.set_option(name, value).unwrap());
        pc.set_matrix(self.matrix()).unwrap();
        pc.set_pressure(self.declared.then(|| self.field(true)).as_deref()).unwrap();
        pc
    }

    pub fn residual(&self, x: &[f64]) -> f64 {
        let mut r = self.rhs.clone();
        self.entries.iter().for_each(|&(i, j, v)| r[i] -= v * x[j]);
        let norm = |v: &[f64]| v.iter().map(|v| v * v).sum::<f64>().sqrt();
        norm(&r) / norm(&self.rhs)
    }

    /// Solves to 1e-8 within `limit` steps, and returns the preconditioner for questions.
    #[track_caller]
    pub fn solved(&self, name: &str, options: Options, limit: usize) -> Preconditioner<f64> {
        let (mut pc, mut x) = (self.preconditioner(options), vec![0.0; self.size()]);
        let outcome = pc.solve(&self.rhs, &mut x);
        let (steps, residual) = (pc.statistics().iterations, self.residual(&x));
        println!("{name} {options:?}: {steps} steps");
        assert!(
            outcome.is_ok() && steps <= limit && residual < 1.1e-8,
            "{name}: {outcome:?}, {residual:e}\n{}",
            pc.view()
        );
        pc
    }

    /// The same where the residual passes within `limit` steps, but the multipliers need up to `further` ones.
    pub fn solved_and_refined(&self, name: &str, limit: usize, further: usize) {
        let pc = self.solved(name, DEFAULT, limit + further);
        assert!(pc.history().iter().take(limit + 1).any(|&residual| residual <= 1e-8), "{name}: {:?}", pc.history());
    }

    pub fn clean_part(&self, x: &[f64]) -> Vec<f64> {
        self.clean.iter().map(|&(i, _, column)| column * x[i]).collect()
    }

    /// The steps of GMRES on the clean problem, preconditioned through the stored one.
    pub fn clean_steps(&self, clean: &Problem, pc: &mut Preconditioner<f64>) -> Option<usize> {
        let settings = Settings { max_iterations: 200, restart: 0, ..Settings::default() };
        let (mut through, mut x) = (Through { stored: self, clean, pc }, vec![0.0; clean.size()]);
        let outcome =
            Workspace::new(Threads::default()).solve(&settings, &OneProcess, &mut through, &clean.rhs, &mut x);
        outcome.ok().filter(|outcome| outcome.stop == Stop::Converged).map(|outcome| outcome.iterations)
    }
}

struct Through<'a> {
    stored: &'a Stored,
    clean: &'a Problem,
    pc: &'a mut Preconditioner<f64>,
}

impl Operators<f64> for Through<'_> {
    fn multiply(&mut self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.clean.matrix.view().multiply(x, y);
        Ok(())
    }

    fn precondition(&mut self, r: &[f64], z: &mut [f64]) -> Result<()> {
        let mut vector = vec![0.0; self.stored.size()];
        self.stored.clean.iter().zip(r).for_each(|(&(i, row, _), r)| vector[i] = row * r);
        self.pc.apply_in_place(false, &mut vector)?;
        z.copy_from_slice(&self.stored.clean_part(&vector));
        Ok(())
    }
}
