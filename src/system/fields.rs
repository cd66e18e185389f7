//! The fields of a system: any number of named sets of unknowns, each primal or constraint.
//!
//! The primal fields together make A, and the constraints make C. Fields matter on their own where
//! their units are unrelated, as those of a velocity and a temperature are.

use std::fmt;

use super::roles::Role;
use super::scan::{net_share, total_size};
use crate::backend::{Backend, Blocks, MatrixView, Subset};
use crate::inner::Components;
use crate::memory::Array;
use crate::{Result, Scalar, memory};

/// Two fields are in the same units if their couplings in either direction differ by less than this factor.
/// Diffusion and convection give 1, up to the fluctuations of a mesh.
const SAME_UNITS: f64 = 1.25;

/// The sums of a trace within the components make more than this share of its absolute sum. For linear multipliers on
/// quadratic velocities they make over 0.75, and for a pressure away from the walls nothing.
const TRACE: f64 = 0.7;
/// By definition a velocity is held, by a wall or by its mass, if its row of A sums to this share of its absolute sum.
const HELD: f64 = 0.01;
/// The places of the detected fields, after the velocities.
const SCALARS: u8 = 1;
const PRESSURES: u8 = 2;
const MULTIPLIERS: u8 = 3;

/// The fields that a host declares.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct FieldLabels {
    /// The field of each owned unknown.
    pub label: Array<u8>,
    /// The name of each field, the same on every process.
    pub names: Vec<String>,
}

/// A set of unknowns with one meaning.
#[derive(Clone, Debug)]
pub(crate) struct Field {
    pub name: String,
    pub is_constraint: bool,
    /// Its unknowns on all processes, without boundary rows.
    pub size: u64,
    /// The first of the fields whose units are tied to this one's, through a constraint or a Hermitian coupling.
    pub family: usize,
    /// How strongly each primal field drives this one: the gain of that block of D^-½ A D^-½ on a random vector.
    pub driven_by: Vec<f64>,
}

/// All fields of a system.
#[derive(Clone, Debug, Default)]
pub(crate) struct Fields {
    pub list: Vec<Field>,
    /// The field of each owned unknown.
    pub label: Array<u8>,
    /// Whether the constraints act throughout the domain, as incompressibility does.
    pub is_flow: bool,
    declared: bool,
}

/// What the fields are found from.
pub(super) struct Evidence<'a, T> {
    pub backend: &'a dyn Backend<T>,
    pub roles: &'a [Role],
    pub named_pressure: &'a [bool],
    pub velocity: &'a Subset,
    pub blocks: &'a Blocks<T>,
    pub d: &'a [f64],
    /// Whether relaxation has scaled the unknowns, which hides the walls.
    pub is_smoothed: bool,
}

impl Fields {
    /// The host's fields, or else those that the matrix shows.
    pub(super) fn new<T: Scalar>(evidence: &Evidence<'_, T>, declared: Option<&FieldLabels>) -> Result<Self> {
        let Some(FieldLabels { label, names, .. }) = declared else { return Self::detect(evidence) };
        let counts = evidence.primal_and_constrained()?;
        let fields = Self::measure(evidence, memory::copied(label)?, names, true)?;
        // A host that declares only its pressures may have put a temperature with the velocities.
        let primal_fields = fields.list.iter().filter(|field| !field.is_constraint && field.size > 0).count();
        let (1, Ok(scalars)) = (primal_fields, u8::try_from(names.len())) else { return Ok(fields) };
        let names = [names, &["scalars".into()][..]].concat();
        Ok(Self::with_scalars(evidence, counts, label, &names, scalars, true)?.unwrap_or(fields))
    }

    /// These fields with the primal unknowns that no constraint touches moved to the field `scalars`, if they are many
    /// and have units of their own, or little to do with the rest.
    fn with_scalars<T: Scalar>(
        evidence: &Evidence<'_, T>,
        (primal, constrained): (f64, f64),
        label: &[u8],
        names: &[String],
        scalars: u8,
        declared: bool,
    ) -> Result<Option<Self>> {
        if !is_flow(primal, constrained) || 20.0 * (primal - constrained) <= primal {
            return Ok(None);
        }
        let mut split = memory::copied(label)?;
        let untouched = evidence.velocity.iter().enumerate().filter(|&(k, _)| !evidence.is_constrained(k));
        untouched.for_each(|(_, i)| split[i] = scalars);
        let mut fields = Self::measure(evidence, split, names, declared)?;
        let own = &mut fields.list[usize::from(scalars)];
        if own.family != usize::from(scalars) && evidence.are_untouched_tied()? {
            return Ok(None);
        }
        own.family = scalars.into();
        Ok(Some(fields))
    }

    /// Constraints that touch few unknowns, as on an interface, and dense ones are multipliers. The others are pressures.
    fn detect<T: Scalar>(evidence: &Evidence<'_, T>) -> Result<Self> {
        let Evidence { roles, named_pressure, blocks, .. } = *evidence;
        let ((primal, constrained), constraints) = (evidence.primal_and_constrained()?, blocks.c.rows.total);
        let is_flow = is_flow(primal, constrained);
        let names = [if is_flow { "velocities" } else { "unknowns" }, "scalars", "pressures", "multipliers"];
        let label = memory::collect(roles.iter().zip(named_pressure).map(|(role, &named)| match role {
            Role::Border => MULTIPLIERS,
            _ if named && constraints > 0 && is_flow => PRESSURES,
            _ if named && constraints > 0 => MULTIPLIERS,
            _ => 0,
        }))?;
        let names = names.map(String::from);
        match Self::with_scalars(evidence, (primal, constrained), &label, &names, SCALARS, false)? {
            Some(fields) => Ok(fields),
            None => Self::measure(evidence, label, &names, false),
        }
    }

    /// These fields with the multipliers of a boundary condition told from the pressures beside them. A divergence
    /// annihilates a translation, so its row sums to little within each component, while a trace does not. Neither does
    /// a divergence that has lost its velocities on a wall, so rows whose velocities are held stay pressures.
    pub(super) fn with_multipliers<T: Scalar>(
        self,
        evidence: &Evidence<'_, T>,
        components: &Components,
    ) -> Result<Self> {
        if self.declared || evidence.is_smoothed || !self.is_flow || components.count < 2 {
            return Ok(self);
        }
        let (lower, mut sums) = (evidence.blocks.lower.view(), vec![T::ZERO; components.count]);
        let component = memory::collect(components.label.iter().map(|&label| f64::from(label)))?;
        let component = lower.extend(&component)?;
        let a = evidence.blocks.a.view();
        let held = |j: usize| net_share(a.local.row(j).1);
        let mut is_trace = |k: usize| {
            sums.fill(T::ZERO);
            lower.local.row_entries(k).for_each(|(j, value)| sums[component[j] as usize] += value);
            let owned = || lower.local.row_entries(k).filter(|&(j, _)| j < a.rows.owned);
            total_size(&sums) > TRACE * total_size(lower.local.row(k).1)
                && owned().map(|(j, value)| value.modulus() * (held(j) - HELD)).sum::<f64>() < 0.0
        };
        let pressures = (0..evidence.roles.len()).filter(|&i| evidence.roles[i] == Role::Pressure);
        let traces = memory::collect(pressures.enumerate().filter(|&(k, _)| is_trace(k)).map(|(_, i)| i))?;
        let [found, all] = evidence.backend.totals([traces.len() as f64, lower.rows.owned as f64])?;
        if found == 0.0 || found == all {
            return Ok(self);
        }
        let Self { list, mut label, .. } = self;
        traces.into_iter().for_each(|i| label[i] = MULTIPLIERS);
        Self::measure(evidence, label, &Vec::from_iter(list.into_iter().map(|field| field.name)), false)
    }

    fn measure<T: Scalar>(
        evidence: &Evidence<'_, T>,
        label: Array<u8>,
        names: &[String],
        declared: bool,
    ) -> Result<Self> {
        let (backend, count) = (evidence.backend, names.len());
        // For each field: its primal unknowns, its constraints, and its unknowns that a constraint touches.
        let mut tally = vec![[0.0; 3]; count];
        for (role, &field) in evidence.roles.iter().zip(&label) {
            tally[usize::from(field)][0] += f64::from(*role == Role::Velocity);
            tally[usize::from(field)][1] += f64::from(matches!(role, Role::Pressure | Role::Border));
        }
        for (k, i) in evidence.velocity.iter().enumerate() {
            tally[usize::from(label[i])][2] += f64::from(evidence.is_constrained(k));
        }
        backend.sum(tally.as_flattened_mut())?;

        let several = tally.iter().filter(|tally| tally[0] > 0.0).count() > 1;
        let squares = match several {
            true => block_squares(evidence, &evidence.velocity.pick(&label)?, count)?,
            false => vec![0.0; count * count],
        };
        let in_constraint = |f: usize| tally[f][1] + tally[f][2] > 0.0;
        let tied = |f: usize, g: usize| {
            let ratio = (squares[f * count + g] / squares[g * count + f]).sqrt();
            in_constraint(f) && in_constraint(g) || (SAME_UNITS.recip()..SAME_UNITS).contains(&ratio)
        };
        let mut list: Vec<Field> = Vec::new();
        for (f, (name, &[primal, constraints, _])) in names.iter().zip(&tally).enumerate() {
            list.push(Field {
                name: name.clone(),
                is_constraint: constraints > primal,
                size: (primal + constraints) as u64,
                family: (0..f).find(|&g| tied(f, g)).map_or(f, |g| list[g].family),
                driven_by: (0..count).map(|g| (squares[f * count + g] / tally[g][0].max(1.0)).sqrt()).collect(),
            });
        }
        let [primal, constrained] = [0, 2].map(|k| tally.iter().map(|tally| tally[k]).sum::<f64>());
        Ok(Self { list, label, is_flow: is_flow(primal, constrained), declared })
    }

    /// Whether they hold how strongly one primal field drives another.
    pub(super) fn depend_on_values(&self) -> bool {
        self.list.iter().filter(|field| !field.is_constraint && field.size > 0).count() > 1
    }

    /// The field of owned unknown `i`.
    pub(crate) fn of(&self, i: usize) -> usize {
        usize::from(self.label[i])
    }
}

impl<T: Scalar> Evidence<'_, T> {
    /// Whether a constraint acts on the `k`-th primal unknown.
    fn is_constrained(&self, k: usize) -> bool {
        !self.blocks.upper.local.view().span(k).is_empty()
    }

    /// Whether any row that no constraint touches leans on the other unknowns, as the vertices of a quadratic velocity
    /// do, or a solid at its interface with a fluid.
    fn are_untouched_tied(&self) -> Result<bool> {
        let (a, n) = (self.blocks.a.view(), self.velocity.len());
        let is_touched = a.extend_flags(memory::collect((0..n).map(|k| self.is_constrained(k)))?)?;
        let across =
            |k: usize| a.local.row_entries(k).filter(|entry| is_touched[entry.0]).map(|entry| entry.1).sum::<T>();
        let is_loose = (0..n).filter(|&k| !is_touched[k]).all(|k| across(k).modulus() <= 0.1 * self.d[k]);
        Ok(!self.backend.everywhere(is_loose)?)
    }

    /// How many primal unknowns all processes have, and on how many of them a constraint acts.
    fn primal_and_constrained(&self) -> Result<(f64, f64)> {
        let constrained = (0..self.velocity.len()).filter(|&k| self.is_constrained(k)).count();
        Ok((self.velocity.layout.total as f64, self.backend.total(constrained as f64)?))
    }
}

/// Whether constraints that touch this many of the primal unknowns act throughout the domain. A third allows for
/// the bubbles of an element and for a temperature, while an interface holds a tenth at most of a large mesh.
fn is_flow(primal: f64, constrained: f64) -> bool {
    constrained > 0.0 && 3.0 * constrained >= primal
}

/// The sum of squares of each block of D^-½ A D^-½, row after row.
fn block_squares<T: Scalar>(evidence: &Evidence<'_, T>, label: &[u8], count: usize) -> Result<Vec<f64>> {
    let a: MatrixView<'_, T> = evidence.blocks.a.view();
    let own = memory::collect(label.iter().map(|&field| f64::from(field)))?;
    let (field, d) = (a.extend(&own)?, a.extend(evidence.d)?);
    let mut squares = vec![0.0; count * count];
    for (i, j, value) in a.local.triplets().filter(|&(i, j, _)| field[i] != field[j]) {
        squares[field[i] as usize * count + field[j] as usize] += value.modulus_squared() / d[i] / d[j];
    }
    evidence.backend.sum(&mut squares)?;
    Ok(squares)
}

impl fmt::Display for Fields {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let describe = |field: &Field| match (self.declared, field.is_constraint) {
            (false, _) => format!("{} {}", field.size, field.name),
            (true, false) => format!("{} ({} primal unknowns)", field.name, field.size),
            (true, true) => format!("{} ({} constraints)", field.name, field.size),
        };
        let mut parts: Vec<String> = self.list.iter().filter(|field| field.size > 0).map(describe).collect();
        let last = parts.pop().unwrap_or_else(|| "0 unknowns".into());
        if parts.is_empty() { f.write_str(&last) } else { write!(f, "{} and {last}", parts.join(", ")) }
    }
}
