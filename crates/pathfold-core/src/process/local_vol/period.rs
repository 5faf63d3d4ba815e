//! Fitting one period's local vol to the quotes at its end.
//!
//! The fit must be smooth in the quotes and the forward, since Greeks are finite differences of fits.

use ndarray::ArrayView2;
use pathfold_kernels::least_squares::{Linearization, Residuals, Search};
use pathfold_kernels::linalg::{LeastSquares, dot, times_transpose};
use pathfold_kernels::math::{black_slope, exp, implied_deviation, ln};

use super::forward::{Evolution, Evolved, Interpolation, LANES, Leg, Mesh};
use super::profile::VolProfile;

/// The most vol nodes in a period. Beyond this only some quotes get a node, so the cost is linear in the quotes.
const MOST_NODES: usize = 48;
/// A quote's weight falls linearly to 0 from `REACH - 1` to `REACH` standard deviations from the forward.
/// At that distance an option is worth under 1e-8 of the forward.
pub const REACH: f64 = 5.5;

/// The roughness penalty: a rise of 1 in log-vol over one standard deviation costs as much as this relative error
/// in one quote. Without it, noisy quotes would give a ragged vol, for a gain of a fraction of a basis point.
const ROUGHNESS_PENALTY: f64 = 1e-3;
/// The penalty on a local vol's distance from its quote's implied vol. An arbitrage would otherwise
/// drive it to 0 or infinity.
const DISTANCE_PENALTY: f64 = 2e-5;
const SEARCH: Search = Search { most_steps: 60, longest_step: 0.7, least_gain: 1e-5 };

/// A quote on a forward of 1.
#[derive(Clone, Copy)]
pub struct Quote {
    pub log_strike: f64,
    /// The total vol: implied vol × √expiry.
    pub deviation: f64,
}

impl Quote {
    pub fn weight(&self) -> f64 {
        (REACH - self.log_strike.abs() / self.deviation).clamp(0.0, 1.0)
    }
}

/// One period's least-squares problem. The residuals are the quotes' vol errors relative to their
/// mean vol, then the `ROUGHNESS_PENALTY` penalty between adjacent nodes, then each node's `DISTANCE_PENALTY` penalty.
pub struct Period<'a> {
    evolution: Evolution<'a>,
    quotes: Vec<(Quote, Interpolation)>,
    /// The quoted implied vols as a profile, from which the search starts.
    quoted: VolProfile,
    mean_deviation: f64,
    /// A cache of the last log-vols tried, their solution of the forward equation, and the total vols that it implies.
    tried: Option<(Vec<f64>, Evolved, Vec<f64>)>,
}

impl<'a> Period<'a> {
    /// At least one quote must have a positive weight.
    pub fn new(
        mesh: &'a Mesh,
        start: &'a [[f64; 1]],
        legs: &'a [Leg],
        expiry: f64,
        quotes: &[Quote],
    ) -> Self {
        let count = quotes.len().min(MOST_NODES);
        let mut with_nodes = Vec::from_iter(
            (0..count).map(|node| quotes[node * (quotes.len() - 1) / (count - 1).max(1)]),
        );
        with_nodes.dedup_by(|a, b| a.log_strike <= b.log_strike);
        let (nodes, log_vols) = with_nodes
            .iter()
            .map(|quote| (quote.log_strike, ln(quote.deviation / expiry.sqrt())))
            .unzip();
        let quoted = VolProfile { nodes, log_vols };
        let total = |of: fn(&Quote) -> f64| {
            quotes.iter().map(|quote| quote.weight() * of(quote)).sum::<f64>()
        };
        let counted = quotes.iter().filter(|quote| quote.weight() > 0.0);
        Self {
            evolution: Evolution {
                mesh,
                start,
                legs,
                places: mesh.logs.iter().map(|&x| quoted.place(x)).collect(),
            },
            quotes: counted
                .map(|&quote| (quote, mesh.interpolation(exp(quote.log_strike))))
                .collect(),
            mean_deviation: total(|quote| quote.deviation) / total(|_| 1.0),
            quoted,
            tried: None,
        }
    }

    /// The fitted local vol, and its solution of the forward equation.
    pub fn fit(mut self) -> (VolProfile, Evolved) {
        let start = self.quoted.log_vols.clone();
        let (log_vols, _) = SEARCH.minimize(&mut self, start);
        let profile = VolProfile { log_vols, ..self.quoted };
        let evolved = self.evolution.run(&profile);
        (profile, evolved)
    }

    /// The derivatives of the fitted log-vols, and then of the dividends' log-trims, for each set
    /// of `LANES` input directions, by the Gauss-Newton approximation. `slopes` holds the
    /// derivatives of the time values: at the period's start on entry, and at its end on return.
    /// `deviation_move(quote, set)` gives those of a weighted quote's total vol.
    pub fn respond(
        mut self,
        log_vols: &[f64],
        slopes: &mut [Vec<[f64; LANES]>],
        deviation_move: impl Fn(usize, usize) -> [f64; LANES],
    ) -> Option<Vec<Vec<[f64; LANES]>>> {
        let (nodes, jacobian) = (log_vols.len(), self.linearized(log_vols).slopes);
        let by_node = ArrayView2::from_shape((jacobian.len() / nodes, nodes), &jacobian)
            .ok()?
            .reversed_axes();
        let equations = LeastSquares::new(&times_transpose(&by_node.to_owned()))?;
        let (_, evolved, deviations) = self.tried.as_ref()?;
        let respond = |(set, slopes): (usize, &mut Vec<[f64; LANES]>)| {
            let unmet = self.evolution.carry(evolved, slopes.clone(), |_| [0.0; LANES]).values;
            let error = |(index, ((quote, interpolation), &deviation)): (
                usize,
                (&(Quote, Interpolation), &f64),
            )|
             -> [f64; LANES] {
                let (scale, values, moves) = (
                    self.error_scale(quote, deviation),
                    interpolation.of(&unmet),
                    deviation_move(index, set),
                );
                std::array::from_fn(|lane| {
                    scale * values[lane] - quote.weight() * moves[lane] / self.mean_deviation
                })
            };
            let errors = Vec::from_iter(self.quotes.iter().zip(deviations).enumerate().map(error));
            let mut moves = vec![[0.0; LANES]; nodes];
            for lane in 0..LANES {
                let pull = |row| -dot(row, errors.iter().map(|error| &error[lane]));
                let solved = equations.solve(&Vec::from_iter(by_node.rows().into_iter().map(pull)));
                moves.iter_mut().zip(solved).for_each(|(moves, solved)| moves[lane] = solved);
            }
            let carried = self
                .evolution
                .carry(evolved, std::mem::take(slopes), |node| moves[node.min(nodes - 1)]);
            *slopes = carried.values;
            [moves, carried.trims].concat()
        };
        Some(slopes.iter_mut().enumerate().map(respond).collect())
    }

    /// The derivative of a quote's residual with respect to the model's time value, at the total vol `deviation`.
    fn error_scale(&self, quote: &Quote, deviation: f64) -> f64 {
        let vega = black_slope(exp(quote.log_strike), deviation).max(1e-200);
        f64::from(deviation > 0.0) * quote.weight() / (vega * self.mean_deviation)
    }

    fn try_out(&mut self, log_vols: &[f64]) {
        if self.tried.as_ref().is_some_and(|(tried, ..)| tried == log_vols) {
            return;
        }
        let evolved =
            self.evolution.run(&VolProfile { nodes: Vec::new(), log_vols: log_vols.to_vec() });
        let implied = |(quote, interpolation): &(Quote, Interpolation)| {
            implied_deviation(
                interpolation.time_value(&evolved.values),
                exp(quote.log_strike),
                quote.deviation,
            )
        };
        let deviations = self.quotes.iter().map(implied).collect();
        self.tried = Some((log_vols.to_vec(), evolved, deviations));
    }

    fn stiffness(&self, node: usize) -> f64 {
        ROUGHNESS_PENALTY
            * (self.mean_deviation / (self.quoted.nodes[node + 1] - self.quoted.nodes[node])).sqrt()
    }

    /// A node's `DISTANCE_PENALTY` residual, and its derivative with respect to the log-vol.
    fn tether(&self, node: usize, log_vol: f64) -> (f64, f64) {
        let distance = log_vol - self.quoted.log_vols[node];
        let (rising, falling) = (exp(2.0 * distance), exp(-distance));
        (DISTANCE_PENALTY * (rising - falling), DISTANCE_PENALTY * (2.0 * rising + falling))
    }
}

impl Residuals for Period<'_> {
    fn at(&mut self, log_vols: &[f64]) -> Vec<f64> {
        self.try_out(log_vols);
        let deviations = self.tried.iter().flat_map(|(.., deviations)| deviations);
        let errors = self.quotes.iter().zip(deviations).map(|((quote, _), deviation)| {
            quote.weight() * (deviation - quote.deviation) / self.mean_deviation
        });
        let slopes = log_vols
            .windows(2)
            .enumerate()
            .map(|(node, pair)| self.stiffness(node) * (pair[1] - pair[0]));
        let distances =
            log_vols.iter().enumerate().map(|(node, &log_vol)| self.tether(node, log_vol).0);
        errors.chain(slopes).chain(distances).collect()
    }

    fn linearized(&mut self, log_vols: &[f64]) -> Linearization {
        let (residuals, nodes) = (self.at(log_vols), log_vols.len());
        let (_, evolved, deviations) = self.tried.as_ref().expect("they were just tried");
        let mut slopes = vec![0.0; residuals.len() * nodes];
        let (of_errors, of_penalties) = slopes.split_at_mut(self.quotes.len() * nodes);
        for first in (0..nodes).step_by(LANES) {
            let by_node = self.evolution.slopes(evolved, first);
            for (((quote, interpolation), &deviation), row) in
                self.quotes.iter().zip(deviations).zip(of_errors.chunks_mut(nodes))
            {
                let scale = self.error_scale(quote, deviation);
                row[first..]
                    .iter_mut()
                    .zip(interpolation.of(&by_node))
                    .for_each(|(slope, of_value)| *slope = scale * of_value);
            }
        }
        let (of_slopes, of_distances) = of_penalties.split_at_mut((nodes - 1) * nodes);
        for (node, row) in of_slopes.chunks_mut(nodes).enumerate() {
            (row[node], row[node + 1]) = (-self.stiffness(node), self.stiffness(node));
        }
        for (node, row) in of_distances.chunks_mut(nodes).enumerate() {
            row[node] = self.tether(node, log_vols[node]).1;
        }
        Linearization { residuals, slopes }
    }
}
