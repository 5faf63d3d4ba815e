//! Finite differences: which models to simulate, and how to combine their values.

use super::BumpError;
use super::ladder::{LadderSizing, RUNGS};
use crate::contract::Contract;
use crate::greeks::{Bumps, Greek, GreekRows, TimeShift};
use crate::model::Conditioning;
use crate::model::{Dynamics, Parameter};
use crate::path::{PathSetup, Schedule};
use crate::process::{Fitter, Grid, Scheme};
use crate::simulation::{BumpedModel, BumpedModels};
use crate::stats::{BumpLadder, RowSum};
use crate::{Error, Result, check};

/// Chooses a job's bump sizes and finite-difference stencils.
pub struct FiniteDifferences<'a> {
    model: &'a Dynamics,
    scheme: Scheme,
    grid: &'a Grid,
    contract: &'a dyn Contract,
    schedule: &'a Schedule,
    /// Whether conditioning has made the value smooth.
    is_conditioned: bool,
    bumps: Bumps,
    /// Whether the differences are of a model's coefficients, which have no noise.
    is_of_coefficients: bool,
    /// If the spots are bumped by a ladder of sizes, the smallest bump as a share of the log-price's
    /// standard deviation.
    ladder_share: Option<f64>,
}

/// The cap on steps × assets over all bumped models, whose coefficients then take about a gigabyte.
const MOST_BUMPED_STEPS: usize = 1 << 25;

/// A finite-difference stencil: points, each a list of parameter bumps, with their weights.
type Stencil = Vec<(Vec<(Parameter, f64)>, f64)>;

/// (Multiple of the bump, weight) pairs for first and for second derivatives, all accurate to second
/// order. The one-sided stencils serve next to an edge, such as a barrier.
const CENTRAL: [&[(f64, f64)]; 2] =
    [&[(1.0, 0.5), (-1.0, -0.5)], &[(1.0, 1.0), (0.0, -2.0), (-1.0, 1.0)]];
const ONE_SIDED: [&[(f64, f64)]; 2] =
    [&[(0.0, -1.5), (1.0, 2.0), (2.0, -0.5)], &[(0.0, 2.0), (1.0, -5.0), (2.0, 4.0), (3.0, -1.0)]];

impl<'a> FiniteDifferences<'a> {
    pub fn new(setup: PathSetup<'a>, contract: &'a dyn Contract, bumps: Bumps) -> Self {
        let PathSetup { model, scheme, grid, .. } = setup;
        let (schedule, is_conditioned) =
            (contract.schedule(), setup.conditioning.is_some_and(Conditioning::is_smoothing));
        Self {
            model,
            scheme,
            grid,
            contract,
            schedule,
            is_conditioned,
            bumps,
            is_of_coefficients: false,
            ladder_share: None,
        }
    }

    pub(crate) fn of_coefficients(setup: PathSetup<'a>, contract: &'a dyn Contract) -> Self {
        Self { is_of_coefficients: true, ..Self::new(setup, contract, Bumps::new()) }
    }

    /// Bumps the spots by a ladder of sizes, if `rows` has delta or gamma and the price may bend sharply.
    pub fn with_ladder(self, rows: GreekRows) -> Self {
        let (model, maturity) = (self.model, self.schedule.maturity());
        let is_wanted = (rows.has(Greek::Delta) || rows.has(Greek::Gamma))
            && self.bumps == Bumps::new()
            && self.scheme != Scheme::Tree
            && !self.is_conditioned
            && model.bumped(Parameter::Spot(0), 0.0).is_some();
        let deviations = (0..model.assets()).map(|asset| self.deviation(asset)).collect();
        let sizing = LadderSizing::new(model, self.contract, deviations);
        let widest =
            self.first_choice().map_or(f64::INFINITY, |first| policy_share(first, maturity));
        let ladder_share = is_wanted.then(|| sizing.share()).flatten();
        Self { ladder_share: ladder_share.map(|share| share.min(widest / RUNGS[1])), ..self }
    }

    fn is_on_ladder(&self, parameter: Parameter) -> bool {
        self.ladder_share.is_some() && matches!(parameter, Parameter::Spot(_))
    }

    /// The bumped models and their weights. The first rows are the Greeks, and each Greek on the ladder
    /// adds three rows after those.
    pub fn bumped_models(&self, rows: GreekRows, fitter: &Fitter) -> Result<BumpedModels> {
        // Each bumped model has a stepper of its own, and there are up to four models for each row and rung.
        let rungs = if self.ladder_share.is_some() { RUNGS.len() } else { 1 };
        let size = 4 * rungs * rows.count() * self.grid.steps().max(1) * rows.assets;
        if size > MOST_BUMPED_STEPS {
            let reason = "would take too much memory to bump, with so many assets and steps; ask for fewer Greeks, or leave out gamma";
            return Err(Error::invalid("method.greeks", reason));
        }
        let (mut stencils, mut further) = (Vec::new(), Vec::new());
        for (greek, first, second) in rows.derivatives() {
            let at = |rung: f64| match second {
                None => self.stencil(greek, first, 1, rung),
                Some(second) if second == first => self.stencil(greek, first, 2, rung),
                Some(second) => Ok(product(
                    &self.stencil(greek, first, 1, rung)?,
                    &self.stencil(greek, second, 1, rung)?,
                )),
            };
            if self.is_on_ladder(first) {
                let rungs: Vec<Stencil> = RUNGS.into_iter().map(at).collect::<Result<_>>()?;
                let [own, rest @ ..] =
                    BumpLadder::WEIGHTS.map(|weights| weighted_sum(&rungs, weights));
                stencils.push(own);
                further.extend(rest);
            } else {
                stencils.push(at(1.0)?);
            }
        }

        let (mut list, count) = (Vec::<BumpedModel>::new(), stencils.len() + further.len());
        for (row, stencil) in stencils.into_iter().chain(further).enumerate() {
            for (moves, weight) in stencil {
                let index =
                    list.iter().position(|known| known.bumps == moves).unwrap_or(list.len());
                if index == list.len() {
                    list.push(self.bumped_model(&moves).ok_or_else(|| no_room(moves[0].0))?);
                }
                list[index].weights.push((row, weight));
            }
        }
        let models = fitter.map(&list, |bumped_model| bumped_model.model.fitted(fitter))?;
        list.iter_mut().zip(models).for_each(|(bumped_model, model)| bumped_model.model = model);
        Ok(BumpedModels { list, rows: count, may_jump: self.may_jump() })
    }

    /// How each Greek is read from the bumped models' rows, which begin at the extra row `first_row`.
    pub fn row_sums(&self, rows: GreekRows, first_row: usize) -> Vec<RowSum> {
        let mut further = (first_row + rows.count()..).step_by(BumpLadder::WEIGHTS.len() - 1);
        let row_sum = |(row, (_, parameter, _))| {
            let first_row = self.is_on_ladder(parameter).then(|| further.next()).flatten();
            RowSum {
                ladder: first_row.map(|first_row| BumpLadder { first_row }),
                ..RowSum::of_row(row)
            }
        };
        (first_row..).zip(rows.derivatives()).map(row_sum).collect()
    }

    /// The truncation error model of each row, or `None` if the user has sized any bump.
    pub fn errors(&self, rows: GreekRows) -> Vec<Option<BumpError>> {
        let error = |(_, first, second): (Greek, Parameter, Option<Parameter>)| {
            let share = self.share(first, second.is_some());
            let scale = |parameter| {
                let on_an_eve = if let Parameter::Spot(_) = parameter {
                    self.first_exercise_scale()
                } else {
                    1.0
                };
                on_an_eve * self.size(parameter, second.is_some()) / share
            };
            BumpError {
                // A ladder measures its own bias.
                share: if self.is_on_ladder(first) { 0.0 } else { share },
                scale: scale(first) * second.map_or(1.0, scale),
                is_second: second.is_some(),
            }
        };
        rows.derivatives().map(|row| (self.bumps == Bumps::new()).then(|| error(row))).collect()
    }

    /// Whether the value may jump under a bump. A change of exercise date does not count: at the
    /// boundary, exercise and continuation are worth about the same.
    pub fn may_jump(&self) -> bool {
        self.contract.may_jump() && !self.is_conditioned
    }

    /// Just before an exercise date, the policy's loss varies with the spot on a shorter scale. The
    /// factor is min(1, √(t1 / (t2 - t1))), for the first two exercise dates t1 and t2.
    fn first_exercise_scale(&self) -> f64 {
        let Some(first) =
            self.first_choice().filter(|_| !self.schedule.stands_for_continuous_exercise)
        else {
            return 1.0;
        };
        let next = self.choice_after(first).unwrap_or(self.schedule.maturity());
        (first / (next - first)).sqrt().min(1.0)
    }

    fn first_choice(&self) -> Option<f64> {
        self.choice_after(0.0)
    }

    fn choice_after(&self, start: f64) -> Option<f64> {
        let choices = self.contract.events().iter().filter(|event| event.choice.is_some());
        choices.map(|event| self.schedule.dates[event.date]).find(|&time| time > start)
    }

    /// The stencil for a derivative of this `order`, at `rung` times the parameter's bump.
    fn stencil(
        &self,
        greek: Greek,
        parameter: Parameter,
        order: usize,
        rung: f64,
    ) -> Result<Stencil> {
        let has_meaning = match parameter {
            Parameter::Today if self.schedule.maturity() == 0.0 => {
                return Ok(vec![(Vec::new(), 0.0)]);
            }
            Parameter::Maturity => self.schedule.maturity() > 0.0,
            _ => self.model.bumped(parameter, 0.0).is_some(),
        };
        if !has_meaning {
            let reason = format!(
                "{greek} has no meaning for this model and maturity; maturity_theta needs time to run, cir has no delta or gamma, and an own SDE has no vega or rho, and by_v0 to by_rho are for heston and bates"
            );
            return Err(Error::invalid("method.greeks", reason));
        }
        let size = self.size(parameter, greek == Greek::Gamma);
        // A cross-gamma moves two spots at once, and a ladder's rungs must be all central or all one-sided.
        let spots = if greek == Greek::Gamma && self.model.assets() > 1 { 2.0 } else { 1.0 };
        let reach = spots * size * if self.is_on_ladder(parameter) { RUNGS[2] } else { 1.0 };
        let size = rung * size;
        let (size, points) = match [1.0, -1.0].map(|side| self.has_room(parameter, side * reach)) {
            [true, true] => (size, CENTRAL),
            [true, false] => (size, ONE_SIDED),
            [false, true] => (-size, ONE_SIDED),
            [false, false] => return Err(no_room(parameter)),
        };
        let scale = 1.0 / if order == 1 { size } else { size * size };
        let point = |&(multiple, weight): &(f64, f64)| {
            (
                Vec::from_iter((multiple != 0.0).then_some((parameter, multiple * size))),
                weight * scale,
            )
        };
        Ok(points[order - 1].iter().map(point).collect())
    }

    /// The bump, as a share of the scale on which the price varies with the parameter.
    ///
    /// A difference across a jump is noisy unless the bump is large, and one across a kink is too
    /// if it is a second difference. Otherwise a tiny bump costs nothing and leaves no bias.
    fn share(&self, parameter: Parameter, is_second: bool) -> f64 {
        if self.is_of_coefficients {
            // A surface is fitted to only so many digits.
            return if self.model.has_local_vol() { 0.01 } else { 1e-3 };
        }
        if let Some(share) = self.ladder_share.filter(|_| self.is_on_ladder(parameter)) {
            return share;
        }
        if self.scheme == Scheme::Tree {
            // Between its nodes a tree's value is a straight line.
            return 2.0 / (self.grid.steps().max(16) as f64).sqrt();
        }
        // Conditioning does not smooth the kink where one asset takes the lead from another.
        let has_kink = self.schedule.underlying().combination().is_rainbow(self.model.assets());
        if self.is_conditioned && is_second && !has_kink {
            return 4e-3;
        }
        let only_scales = matches!(
            parameter,
            Parameter::Spot(_) | Parameter::Rate | Parameter::RatePoint(_) | Parameter::Yield(_)
        ) && !self.model.has_random_rate()
            && !self.model.has_local_vol();
        let is_continuous = !self.may_jump() && self.contract.choices().is_none();
        let is_smooth = is_continuous && (only_scales || self.model.has_deterministic_vols());
        let share: f64 = [1e-3, 0.02, 0.1][usize::from(!is_smooth) + usize::from(is_second)];
        // Paths that start close together drift apart under a ragged local vol, which is as noisy as a jump.
        let share = if self.model.roughness(self.schedule.maturity()) > 1.0 { 0.1 } else { share };
        match (parameter, self.first_choice()) {
            (Parameter::Spot(_), Some(first)) => {
                share.min(policy_share(first, self.schedule.maturity()))
            }
            _ => share,
        }
    }

    /// The vol that sets the scale of the price's curvature in this parameter.
    fn vol(&self, parameter: Parameter) -> f64 {
        let model = self.model;
        // Paths with no jump spread by the diffusion vol alone, so the price bends on that scale.
        let vol = match parameter {
            Parameter::Vol(asset) | Parameter::Spot(asset) if model.has_jumps() => {
                model.vega_vol(asset)
            }
            Parameter::Vol(asset) => model.vega_vol(asset),
            _ if model.has_jumps() => model.vega_vol(0),
            _ => f64::INFINITY,
        };
        vol.min(model.typical_vol()).max(0.01)
    }

    /// Roughly the standard deviation of an asset's log-price at maturity, capped at 0.5.
    fn deviation(&self, asset: usize) -> f64 {
        (self.vol(Parameter::Spot(asset)) * self.schedule.maturity().max(1e-4).sqrt()).min(0.5)
    }

    fn size(&self, parameter: Parameter, is_second: bool) -> f64 {
        let (model, maturity) = (self.model, self.schedule.maturity());
        let share = self.share(parameter, is_second);
        let (vol, root) = (self.vol(parameter), maturity.max(1e-4).sqrt());
        match parameter {
            Parameter::Spot(asset) => {
                let spot =
                    Some(model.spots()[asset].abs()).filter(|&spot| spot > 0.0).unwrap_or(1.0);
                self.bumps.spot.unwrap_or(share * self.deviation(asset)) * spot
            }
            Parameter::Vol(_) => self.bumps.vol.unwrap_or(share * vol),
            Parameter::Expiry(number) => {
                self.bumps.vol.unwrap_or(share * vol) * model.room_of_expiry(number)
            }
            Parameter::Correlation(..) => 0.5 * share,
            Parameter::Own(name, asset) => {
                share * model.parameter_scale(name, asset).unwrap_or(1.0)
            }
            Parameter::Rate | Parameter::RatePoint(_) | Parameter::Yield(_) => {
                self.bumps.rate.unwrap_or_else(|| {
                    let usual = share * (vol / root).min(0.5);
                    // Early exercise trades interest against dividends, so its premium bends on the scale of the carry,
                    // which can be far below the vol's. A payoff that jumps needs the larger bump.
                    let by_carry =
                        0.05 * model.market.carry_with_dividends(maturity) * (vol * root).min(1.0);
                    let is_exercise = self.first_choice().is_some() && !self.may_jump();
                    if is_exercise { usual.min(by_carry.max(1e-6)) } else { usual }
                })
            }
            Parameter::Today | Parameter::Maturity => self.time_size(parameter, share),
        }
    }

    /// The time bump, halved until there is room for a central difference, or else for a one-sided one.
    fn time_size(&self, parameter: Parameter, share: f64) -> f64 {
        let Some(shift) = self.time_shift(parameter) else { return 0.0 };
        // A step's standard deviation goes as √Δt, so it bends even where the price does not.
        let most = if self.is_of_coefficients { 0.05 * shift.room() } else { f64::INFINITY };
        let horizon = shift.horizon;
        // A local vol's horizon is its first expiry, and a small share of a short one would be all noise.
        let scale = if self.model.has_local_vol() { self.schedule.maturity() } else { horizon };
        let wanted = self.bumps.maturity.unwrap_or(share * scale).min(0.1 * horizon).min(most);
        let halvings = || std::iter::successors(Some(wanted), |size| Some(0.5 * size)).take(12);
        let has_room = |size: f64| self.has_room(parameter, size);
        let central = halvings().find(|&size| has_room(size) && has_room(-size));
        let one_sided = || halvings().find(|&size| has_room(2.0 * size) || has_room(-2.0 * size));
        central.or_else(one_sided).unwrap_or(wanted)
    }

    fn time_shift(&self, parameter: Parameter) -> Option<TimeShift<'_>> {
        match parameter {
            Parameter::Today => Some(TimeShift::of_today(self.model, self.schedule, self.grid)),
            Parameter::Maturity => {
                Some(TimeShift::of_maturity(self.model, self.schedule, self.grid))
            }
            _ => None,
        }
    }

    /// Whether a bump leaves a valid model, and crosses no barrier, kink or knot of a curve. A maturity
    /// on a knot can only be shortened.
    fn has_room(&self, parameter: Parameter, size: f64) -> bool {
        let period = |delay: f64| {
            self.model
                .knots()
                .iter()
                .filter(|&&knot| {
                    knot < (self.schedule.maturity() + delay) * (1.0 - check::SAME_TIME)
                })
                .count()
        };
        let stays_in_period = parameter != Parameter::Maturity || period(-size) == period(0.0);
        stays_in_period
            && self
                .bumped_model(&[(parameter, size)])
                .is_some_and(|moved| self.is_on_same_side(&moved.model))
    }

    /// Whether today's level is on the same side of every edge under another model.
    pub fn is_on_same_side(&self, other: &Dynamics) -> bool {
        self.contract.sides_today(self.model.spots()) == self.contract.sides_today(other.spots())
    }

    fn bumped_model(&self, moves: &[(Parameter, f64)]) -> Option<BumpedModel> {
        let (mut model, mut grid) = (self.model.clone(), self.grid.clone());
        for &(parameter, size) in moves {
            model = model.bumped(parameter, size)?;
            if let Some(shift) = self.time_shift(parameter) {
                grid = shift.grid_after(size)?;
            }
        }
        Some(BumpedModel { bumps: moves.to_vec(), model, grid, weights: Vec::new() })
    }
}

/// The largest share for a spot's bump: the first exercise rule is valid only over the range of its training paths.
fn policy_share(first_choice: f64, maturity: f64) -> f64 {
    (1.5 * (first_choice / maturity).sqrt()).max(0.02)
}

fn weighted_sum(stencils: &[Stencil], weights: [f64; 3]) -> Stencil {
    let mut sum = Stencil::new();
    for (stencil, factor) in stencils.iter().zip(weights).filter(|&(_, factor)| factor != 0.0) {
        for (moves, weight) in stencil {
            match sum.iter_mut().find(|(known, _)| known == moves) {
                Some((_, total)) => *total += factor * weight,
                None => sum.push((moves.clone(), factor * weight)),
            }
        }
    }
    sum
}

fn product(left: &Stencil, right: &Stencil) -> Stencil {
    left.iter()
        .flat_map(|(first, a)| {
            right.iter().map(move |(second, b)| ([&first[..], second].concat(), a * b))
        })
        .collect()
}

fn no_room(parameter: Parameter) -> Error {
    if let Parameter::Correlation(i, j) = parameter {
        let reason = format!(
            "by_correlation has no meaning for assets {j} and {i}: any move in their correlation leaves an invalid matrix"
        );
        return Error::invalid("method.greeks", reason);
    }
    Error::invalid(
        "method.bumps",
        format!("leave no valid job on either side of {parameter:?}; make them smaller")
            .to_lowercase(),
    )
}
