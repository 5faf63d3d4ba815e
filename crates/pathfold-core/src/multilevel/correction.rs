//! One level's correction: the payoff on a fine path minus the payoff on the coupled coarse path.

use pathfold_kernels::row::rows;

use super::Coarsening;
use super::last_step::{LastStep, fill_chance_above};
use super::refine::Refiner;
use crate::model::Layout;
use crate::sampling::integrand::{BlockStream, Evaluator, Integrand};
use crate::simulation::{Simulation, Simulator};
use crate::stats::Shape;
use crate::{Row, each_path};

pub struct Correction {
    pub(super) fine: Simulation,
    pub(super) coarse: Option<(Simulation, Coarsening)>,
    pub(super) refinement: usize,
    /// For a payoff on Brownian bridges, the unit combination of a step's normals that drives the underlying.
    pub(super) direction: Option<Vec<f64>>,
    pub(super) last_step: LastStep,
    pub(super) shape: Shape,
}

impl Correction {
    pub fn layout(&self) -> &Layout {
        self.fine.layout()
    }

    fn factors(&self) -> usize {
        self.layout().factors()
    }
}

impl Integrand for Correction {
    fn dimension(&self) -> usize {
        self.fine.dimension()
            + if let LastStep::Split(times) = self.last_step {
                (times - 1) * self.factors()
            } else {
                0
            }
    }

    fn shapes(&self) -> &[Shape] {
        std::slice::from_ref(&self.shape)
    }

    fn evaluator(&self) -> Box<dyn Evaluator + '_> {
        let (coarse, coarsening) =
            self.coarse.as_ref().map(|(paths, noise)| (paths, noise)).unzip();
        let jumping = coarsening.filter(|noise| noise.is_strided).map(|_| self.fine.stepper());
        Box::new(CorrectionEvaluator {
            correction: self,
            fine: Simulator::new(&self.fine),
            coarse: coarse.map(Simulator::new),
            refiner: self
                .direction
                .as_ref()
                .map(|direction| Refiner::new(direction, jumping, self.refinement)),
            summed: rows(coarse.map_or(0, Integrand::dimension)),
            last_noise: rows(self.factors()),
            values: [Row::ZERO, Row::ZERO],
        })
    }
}

struct CorrectionEvaluator<'a> {
    correction: &'a Correction,
    fine: Simulator<'a>,
    coarse: Option<Simulator<'a>>,
    refiner: Option<Refiner<'a>>,
    /// The coarse path's noise.
    summed: Vec<Row>,
    last_noise: Vec<Row>,
    /// The payoff on the fine path and on the coarse path.
    values: [Row; 2],
}

impl CorrectionEvaluator<'_> {
    fn load_whole(&mut self, noise: &[Row], stream: &mut BlockStream) {
        let (fine_value, coarse_value) = self.values.split_at_mut(1);
        self.fine.load(noise, stream);
        self.fine.values(0, fine_value);
        let Some(coarse) = &mut self.coarse else { return };
        coarse.load(&self.summed, stream);
        let Some(refiner) = &mut self.refiner else { return coarse.values(0, coarse_value) };
        let (points, variances) = self.fine.bridges_mut();
        refiner.refine(coarse.observations(0).bridges(), noise, points, variances);
        self.fine.values(0, coarse_value);
    }

    /// Sets a path's value, smoothed by repeating its last step with other normals. On the coarse
    /// path only the last fine step's share of the noise is replaced.
    fn load_smoothed(&mut self, is_coarse: bool, noise: &[Row]) {
        let Correction { fine, refinement, last_step, .. } = self.correction;
        let (simulator, own_noise, share) = match &mut self.coarse {
            Some(coarse) if is_coarse => {
                (coarse, &self.summed[..], (*refinement as f64).sqrt().recip())
            }
            _ => (&mut self.fine, &noise[..fine.dimension()], 1.0),
        };
        let (factors, value, last_noise) = (
            fine.layout().factors(),
            &mut self.values[usize::from(is_coarse)],
            &mut self.last_noise,
        );
        let (drawn, own_drawn) = (
            &noise[fine.dimension() - factors..][..factors],
            &own_noise[own_noise.len() - factors..],
        );
        let replace = |last_noise: &mut [Row], factor: usize, by: &Row| {
            if !fine.layout().roles[factor].is_brownian() {
                return last_noise[factor].clone_from(&own_drawn[factor]);
            }
            last_noise[factor].set_weighted_sum([
                (1.0, &own_drawn[factor]),
                (-share, &drawn[factor]),
                (share, by),
            ]);
        };
        simulator.load_all_but_last_step(own_noise);
        match *last_step {
            LastStep::Integrated { threshold, sign, paid } => {
                last_noise.clone_from_slice(own_drawn);
                let ends = LastStep::PROBES.map(|z| {
                    replace(last_noise, fine.layout().price_factor(), &Row::splat(z));
                    simulator.take_last_step(last_noise)[0].clone()
                });
                fill_chance_above(&ends, threshold, value);
                each_path!(|p| value[p] = paid * (0.5 + sign * (value[p] - 0.5)));
            }
            _ => {
                let (takes, mut paid) =
                    (noise[fine.dimension() - factors..].chunks(factors), [Row::ZERO]);
                let weight = 1.0 / takes.len() as f64;
                value.fill(0.0);
                for take in takes {
                    take.iter()
                        .enumerate()
                        .for_each(|(factor, row)| replace(last_noise, factor, row));
                    simulator.take_last_step(last_noise);
                    simulator.values(0, &mut paid);
                    value.add_scaled(weight, &paid[0]);
                }
            }
        }
    }
}

impl Evaluator for CorrectionEvaluator<'_> {
    fn load(&mut self, noise: &[Row], stream: &mut BlockStream) {
        if let Some((_, coarsening)) = &self.correction.coarse {
            coarsening.apply(noise, &mut self.summed);
        }
        if matches!(self.correction.last_step, LastStep::Plain) {
            return self.load_whole(noise, stream);
        }
        self.load_smoothed(false, noise);
        if self.coarse.is_some() {
            self.load_smoothed(true, noise);
        }
    }

    fn values(&mut self, _: usize, out: &mut [Row]) {
        let ([fine, coarse], [correction, further @ ..]) = (&self.values, out) else {
            unreachable!("a claim has a row")
        };
        each_path!(|p| correction[p] = fine[p] - coarse[p]);
        if let [value, value_square, square, cube, fourth] = further {
            each_path!(|p| {
                (value[p], value_square[p], square[p]) =
                    (fine[p], fine[p] * fine[p], correction[p] * correction[p]);
                (cube[p], fourth[p]) = (square[p] * correction[p], square[p] * square[p])
            });
        }
    }
}
