//! Finite differences: which models to simulate, and how to combine their values.

use super::{Bumps, Decay, Greek, GreekRows, TimeShift};
use crate::model::{Model, Scheme};
use crate::path::{Grid, Level, Scenario, Scenarios, Schedule};
use crate::{Error, Result, check};

/// Something that a Greek is a derivative by.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Parameter {
    Spot(usize),
    Vol(usize),
    Rate,
    /// A model takes it as today moving forward.
    Time(Decay),
}

/// What decides the bumps for a job.
pub struct Situation<'a> {
    pub model: &'a Model,
    pub scheme: Scheme,
    pub grid: &'a Grid,
    pub schedule: &'a Schedule,
    /// Whether the value is continuous in the levels.
    pub is_continuous: bool,
    /// Whether conditioning has made it smooth as well.
    pub is_conditioned: bool,
    /// Levels today at which the price has a kink or a jump, and which no difference may span.
    pub edges: Vec<f64>,
    /// The first date of an exercise policy, whose rule holds only where its paths had spread to.
    pub first_exercise: Option<f64>,
    pub bumps: Bumps,
}

/// The most steps of one asset, over all scenarios. Their constants then take about a gigabyte.
const MOST_SCENARIO_STEPS: usize = 1 << 25;

/// Points, each a list of moves, with their weights.
type Stencil = Vec<(Vec<(Parameter, f64)>, f64)>;

/// Multiples of the bump with their weights, for first and second derivatives. All are of second
/// order. The one-sided ones serve next to an edge.
const CENTRAL: [&[(f64, f64)]; 2] =
    [&[(1.0, 0.5), (-1.0, -0.5)], &[(1.0, 1.0), (0.0, -2.0), (-1.0, 1.0)]];
const ONE_SIDED: [&[(f64, f64)]; 2] =
    [&[(0.0, -1.5), (1.0, 2.0), (2.0, -0.5)], &[(0.0, 2.0), (1.0, -5.0), (2.0, 4.0), (3.0, -1.0)]];

impl Situation<'_> {
    pub fn scenarios(&self, rows: GreekRows) -> Result<Scenarios> {
        // Each scenario has a stepper of its own, and there are up to four for each row.
        let size = 4 * rows.count() * self.grid.steps().max(1) * rows.assets;
        if size > MOST_SCENARIO_STEPS {
            let reason = "would take too much memory to bump, with so many assets and steps; ask for fewer Greeks, or leave out gamma";
            return Err(Error::invalid("method.greeks", reason));
        }
        let each = |greek, parameter: fn(usize) -> Parameter, count| {
            (0..count)
                .filter(move |_| rows.has(greek))
                .map(move |index| self.stencil(greek, parameter(index), 1))
        };
        let gamma = |(i, j)| {
            let along = |asset, order| self.stencil(Greek::Gamma, Parameter::Spot(asset), order);
            if i == j { along(i, 2) } else { Ok(product(&along(i, 1)?, &along(j, 1)?)) }
        };
        let stencils = each(Greek::Delta, Parameter::Spot, rows.assets)
            .chain(rows.pairs().map(gamma))
            .chain(each(Greek::Vega, Parameter::Vol, rows.assets))
            .chain(each(Greek::Rho, |_| Parameter::Rate, 1))
            .chain(each(Greek::Theta, |_| Parameter::Time(Decay::Today), 1))
            .chain(each(Greek::MaturityTheta, |_| Parameter::Time(Decay::Maturity), 1));

        let (mut points, mut scenarios) = (
            Vec::new(),
            Scenarios { list: Vec::new(), rows: rows.count(), may_jump: self.may_jump() },
        );
        for (row, stencil) in stencils.enumerate() {
            for (moves, weight) in stencil? {
                let index = points.iter().position(|known| *known == moves).unwrap_or(points.len());
                if index == points.len() {
                    scenarios.list.push(self.scenario(&moves).ok_or_else(|| no_room(moves[0].0))?);
                    points.push(moves);
                }
                scenarios.list[index].weights.push((row, weight));
            }
        }
        Ok(scenarios)
    }

    /// A change of exercise date is no such jump: both choices are worth about the same.
    pub fn may_jump(&self) -> bool {
        !self.is_continuous && self.first_exercise.is_none()
    }

    fn stencil(&self, greek: Greek, parameter: Parameter, order: usize) -> Result<Stencil> {
        let has_meaning = match parameter {
            Parameter::Time(Decay::Today) if self.schedule.maturity() == 0.0 => {
                return Ok(vec![(Vec::new(), 0.0)]);
            }
            Parameter::Time(_) => self.schedule.maturity() > 0.0,
            _ => self.model.dynamics().bumped(parameter, 0.0).is_some(),
        };
        if !has_meaning {
            let reason = format!(
                "{greek} has no meaning for this model and maturity; maturity_theta needs time to run, cir has no delta or gamma, and an own SDE has no vega or rho"
            );
            return Err(Error::invalid("method.greeks", reason));
        }
        let size = self.size(parameter, greek == Greek::Gamma);
        // A cross-gamma moves two spots at once.
        let reach = if greek == Greek::Gamma && self.model.dynamics().assets() > 1 {
            2.0 * size
        } else {
            size
        };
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

    /// A difference across a jump is noisy unless the bump is large, and one across a kink is too
    /// if it is a second difference. Otherwise a tiny bump costs nothing and leaves no bias.
    fn size(&self, parameter: Parameter, is_second: bool) -> f64 {
        let (model, maturity) = (self.model.dynamics(), self.schedule.maturity());
        let is_scaling =
            matches!(parameter, Parameter::Spot(_) | Parameter::Rate) && model.rate().is_some();
        let is_smooth =
            self.is_continuous && (is_scaling || matches!(self.model, Model::BlackScholes(_)));
        let mut share: f64 = [1e-3, 0.02, 0.1][usize::from(!is_smooth) + usize::from(is_second)];
        // Conditioning leaves the kink where one asset takes the lead from another.
        let has_kink = self.schedule.underlying().combination().has_rivals(model.assets());
        if self.is_conditioned && is_second && !has_kink {
            share = 4e-3;
        }
        if let (Parameter::Spot(_), Some(first)) = (parameter, self.first_exercise) {
            share = share.min((1.5 * (first / maturity).sqrt()).max(0.02));
        }
        if self.scheme == Scheme::Tree {
            // Between its nodes a tree's value is a straight line.
            share = 2.0 / (self.grid.steps().max(16) as f64).sqrt();
        }
        // The paths that do not jump spread by their own vol alone, and the price bends on that scale.
        let vol = match parameter {
            Parameter::Vol(asset) => model.own_vol(asset),
            _ if model.has_jumps() => model.own_vol(0),
            _ => f64::INFINITY,
        };
        let (vol, root) = (vol.min(model.typical_vol()).max(0.01), maturity.max(1e-4).sqrt());
        match parameter {
            Parameter::Spot(asset) => {
                let spot = model.spots()[asset].abs();
                self.bumps.spot.unwrap_or(share * (vol * root).min(0.5))
                    * if spot > 0.0 { spot } else { 1.0 }
            }
            Parameter::Vol(_) => self.bumps.vol.unwrap_or(share * vol),
            Parameter::Rate => self.bumps.rate.unwrap_or_else(|| {
                let usual = share * (vol / root).min(0.5);
                // Early exercise is a trade of interest against dividends, so its worth bends on
                // their scale, which can be far below the vol's.
                let by_carry = 0.05 * model.carry_with_dividends(maturity) * (vol * root).min(1.0);
                if self.first_exercise.is_some() { usual.min(by_carry.max(1e-6)) } else { usual }
            }),
            Parameter::Time(decay) => {
                let horizon = self.time_shift(decay).horizon;
                let wanted = self.bumps.maturity.unwrap_or(share * horizon).min(0.1 * horizon);
                let halvings =
                    || std::iter::successors(Some(wanted), |size| Some(0.5 * size)).take(12);
                let has_room = |size: f64| self.has_room(parameter, size);
                let central = halvings().find(|&size| has_room(size) && has_room(-size));
                central
                    .or_else(|| {
                        halvings().find(|&size| has_room(2.0 * size) || has_room(-2.0 * size))
                    })
                    .unwrap_or(wanted)
            }
        }
    }

    fn time_shift(&self, decay: Decay) -> TimeShift<'_> {
        TimeShift::new(decay, self.model.dynamics(), self.schedule, self.grid)
    }

    /// Whether a move leaves a valid model, and crosses no edge and no knot of a curve. A maturity
    /// on a knot can only come closer.
    fn has_room(&self, parameter: Parameter, size: f64) -> bool {
        let period = |delay: f64| {
            self.model
                .dynamics()
                .knots()
                .iter()
                .filter(|&&knot| {
                    knot < (self.schedule.maturity() + delay) * (1.0 - check::SAME_TIME)
                })
                .count()
        };
        let stays_in_period =
            parameter != Parameter::Time(Decay::Maturity) || period(-size) == period(0.0);
        stays_in_period
            && self
                .scenario(&[(parameter, size)])
                .is_some_and(|moved| self.is_on_same_side(&moved.model))
    }

    /// Whether today's level is on the same side of every edge under another model.
    pub fn is_on_same_side(&self, other: &Model) -> bool {
        let [own, moved] = [self.model, other]
            .map(|model| Level::new(self.schedule.underlying(), model.dynamics().spots()).today());
        self.edges.iter().all(|&edge| (own > edge) == (moved > edge))
    }

    fn scenario(&self, moves: &[(Parameter, f64)]) -> Option<Scenario> {
        let mut scenario =
            Scenario { model: self.model.clone(), grid: self.grid.clone(), weights: Vec::new() };
        for &(parameter, size) in moves {
            if let Parameter::Time(decay) = parameter {
                scenario.grid = self.time_shift(decay).grid_after(size)?;
            }
            if parameter != Parameter::Time(Decay::Maturity) {
                scenario.model = scenario.model.dynamics().bumped(parameter, size)?;
            }
        }
        scenario.model.dynamics().check().is_ok().then_some(scenario)
    }
}

fn product(left: &Stencil, right: &Stencil) -> Stencil {
    left.iter()
        .flat_map(|(first, a)| {
            right.iter().map(move |(second, b)| ([&first[..], second].concat(), a * b))
        })
        .collect()
}

fn no_room(parameter: Parameter) -> Error {
    Error::invalid(
        "method.bumps",
        format!("leave no valid job on either side of {parameter:?}; make them smaller")
            .to_lowercase(),
    )
}
