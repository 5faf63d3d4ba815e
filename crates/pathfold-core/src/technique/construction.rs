//! Path constructions, which put most of a path's variance in the first normals.
//!
//! A construction is an orthogonal map of the noise, so the law of the paths does not change.
//! Coordinate `k * factors + f` is the k-th most important shape in time of the f-th factor.

use std::collections::VecDeque;
use std::f64::consts::{FRAC_1_SQRT_2, PI};

use ndarray::Array2;
use pathfold_kernels::linalg::{Eigen, RowMap};
use pathfold_kernels::row::rows;

use crate::model::Dynamics;
use crate::process::{Grid, Role};
use crate::sampling::integrand::{BlockStream, Evaluator, Integrand};
use crate::stats::Shape;
use crate::{Error, Result, Row, each_path, keywords};

keywords! {
    /// How evenly spread points become paths.
    #[non_exhaustive]
    pub enum Construction {
        /// The end point first, then the midpoint, and so on by bisection.
        BrownianBridge = "brownian_bridge",
        /// By the principal components of time, and of the assets if there are at most 64. The cost
        /// grows with the square of the number of steps, which is limited to 512.
        PrincipalComponents = "principal_components",
    }
}

impl Construction {
    #[doc(hidden)]
    pub const MOST_COMPONENT_STEPS: usize = 512;
    const MOST_COMPONENT_ASSETS: usize = 64;
}

/// How many of a bridge's first points are rotated across the assets. The later ones carry little variance.
const ROTATED_POINTS: usize = 16;

pub struct Constructed {
    inner: Box<dyn Integrand>,
    steps: usize,
    factors: usize,
    /// The non-Brownian factors: jumps and extremes. They act step by step, which already suits
    /// quasi-random points, so they are not transformed.
    stepwise_factors: Vec<usize>,
    in_time: InTime,
    across_assets: Option<RowMap>,
}

enum InTime {
    Bridge(Vec<Bisection>),
    Components(RowMap),
}

/// One Brownian-bridge bisection, as a rotation. It maps the normalised increment over a run of steps,
/// stored at `first`, and a fresh normal to the normalised increments over the run's two parts.
struct Bisection {
    first: usize,
    middle: usize,
    cosine: f64,
    sine: f64,
}

impl Constructed {
    /// The integrand's noise must start with a row for each of the `roles`, on each step of the grid.
    ///
    /// With `leading_dates`, a bridge fills those dates before any other time, and by the assets' principal components.
    pub fn new(
        inner: Box<dyn Integrand>,
        (construction, leading_dates): (Construction, &[f64]),
        model: &Dynamics,
        grid: &Grid,
        roles: &[Role],
    ) -> Result<Self> {
        let factors = roles.len();
        let in_time = match construction {
            Construction::BrownianBridge => InTime::Bridge(bisections(grid, leading_dates)),
            Construction::PrincipalComponents => {
                InTime::Components(RowMap::new(&time_components(grid)?))
            }
        };
        let is_rotated = (construction == Construction::PrincipalComponents
            || !leading_dates.is_empty())
            && factors == model.assets()
            && (2..=Construction::MOST_COMPONENT_ASSETS).contains(&factors);
        let across_assets =
            is_rotated.then(|| model.principal_factors()).flatten().as_ref().map(RowMap::new);
        Ok(Self {
            inner,
            steps: grid.steps(),
            factors,
            stepwise_factors: (0..factors).filter(|&factor| !roles[factor].is_brownian()).collect(),
            in_time,
            across_assets,
        })
    }

    fn build(&self, noise: &[Row], out: &mut [Row], spare: &mut [Row]) {
        let (factors, path) = (self.factors, self.steps * self.factors);
        out[path..].clone_from_slice(&noise[path..]);
        if path == 0 {
            return;
        }
        match &self.in_time {
            InTime::Components(map) => {
                (0..factors).for_each(|f| map.apply_strided(&noise[f..], &mut out[f..], factors));
                if let Some(rotation) = &self.across_assets {
                    for step in out[..path].chunks_mut(factors) {
                        spare.clone_from_slice(step);
                        rotation.apply(spare, step);
                    }
                }
            }
            InTime::Bridge(bisections) => {
                out[..factors].clone_from_slice(self.point_noise(0, noise, spare));
                for (&Bisection { first, middle, cosine, sine }, point) in
                    bisections.iter().zip(1..)
                {
                    let fresh = self.point_noise(point, noise, spare);
                    let (early, late) = out.split_at_mut(middle * factors);
                    for ((early, late), z) in
                        early[first * factors..].iter_mut().zip(late).zip(fresh)
                    {
                        each_path!(|p| (early[p], late[p]) = (
                            early[p].mul_add(cosine, sine * z[p]),
                            early[p].mul_add(sine, -cosine * z[p])
                        ));
                    }
                }
            }
        }
        for &factor in &self.stepwise_factors {
            (factor..path).step_by(factors).for_each(|row| out[row].clone_from(&noise[row]));
        }
    }

    /// The normals for one of a bridge's points, in `spare` if they are rotated.
    fn point_noise<'a>(&self, point: usize, noise: &'a [Row], spare: &'a mut [Row]) -> &'a [Row] {
        let own = &noise[point * self.factors..][..self.factors];
        let Some(map) = self.across_assets.as_ref().filter(|_| point < ROTATED_POINTS) else {
            return own;
        };
        map.apply(own, spare);
        spare
    }
}

fn bisections(grid: &Grid, leading_dates: &[f64]) -> Vec<Bisection> {
    let (times, mut bisections) = (grid.times(), Vec::new());
    let mut leading = Vec::from_iter(leading_dates.iter().map(|&date| grid.position(date)));
    leading.dedup();
    // A run waits in the second queue once no leading date lies inside it.
    let mut runs = [VecDeque::from([(0, times.len() - 1)]), VecDeque::new()];
    while let Some((queue, (first, end))) =
        (0..2).find_map(|queue| Some((queue, runs[queue].pop_front()?)))
    {
        let inside = &leading[leading.partition_point(|&date| date <= first)..];
        let inside = &inside[..inside.partition_point(|&date| date < end)];
        if queue == 0 && inside.is_empty() {
            runs[1].push_back((first, end));
        } else if end - first > 1 {
            let middle = inside
                .get(inside.len().saturating_sub(1) / 2)
                .map_or(first.midpoint(end), |&date| date);
            let share = |from: usize, to: usize| {
                let whole = times[end] - times[first];
                if whole > 0.0 { ((times[to] - times[from]) / whole).sqrt() } else { FRAC_1_SQRT_2 }
            };
            bisections.push(Bisection {
                first,
                middle,
                cosine: share(first, middle),
                sine: share(middle, end),
            });
            runs[queue].extend([(first, middle), (middle, end)]);
        }
    }
    bisections
}

/// Column k has the normalised increments of Brownian motion's k-th principal component.
fn time_components(grid: &Grid) -> Result<Array2<f64>> {
    let (steps, most) = (grid.steps(), Construction::MOST_COMPONENT_STEPS);
    let refuse = || {
        Error::invalid(
            "method.construction",
            format!(
                "principal_components takes at most {most} steps, and there are {steps}; use brownian_bridge"
            ),
        )
    };
    if steps > most {
        return Err(refuse());
    }
    let lengths: Vec<f64> = grid.spans().map(|(start, end)| end - start).collect();
    if lengths.iter().all(|length| (length / lengths[0] - 1.0).abs() < 1e-6) {
        let period = 8 * steps + 4;
        let size = 2.0 / (2.0 * steps as f64 + 1.0).sqrt();
        let wave: Vec<f64> =
            (0..period).map(|m| size * libm::cos(2.0 * PI * m as f64 / period as f64)).collect();
        return Ok(Array2::from_shape_fn((steps, steps), |(j, k)| {
            wave[(2 * j + 1) * (2 * k + 1) % period]
        }));
    }
    let overlap =
        |(i, j): (usize, usize)| (lengths[i] * lengths[j]).sqrt() * (steps - i.max(j)) as f64;
    Ok(Eigen::of(&Array2::from_shape_fn((steps, steps), overlap)).ok_or_else(refuse)?.vectors)
}

impl Integrand for Constructed {
    fn dimension(&self) -> usize {
        self.inner.dimension()
    }

    fn shapes(&self) -> &[Shape] {
        self.inner.shapes()
    }

    fn evaluator(&self) -> Box<dyn Evaluator + '_> {
        let spare = rows(if self.across_assets.is_some() { self.factors } else { 0 });
        Box::new(ConstructedEvaluator {
            constructed: self,
            inner: self.inner.evaluator(),
            built: rows(self.dimension()),
            spare,
        })
    }
}

struct ConstructedEvaluator<'a> {
    constructed: &'a Constructed,
    inner: Box<dyn Evaluator + 'a>,
    built: Vec<Row>,
    spare: Vec<Row>,
}

impl Evaluator for ConstructedEvaluator<'_> {
    fn load(&mut self, noise: &[Row], stream: &mut BlockStream) {
        self.constructed.build(noise, &mut self.built, &mut self.spare);
        self.inner.load(&self.built, stream);
    }

    fn values(&mut self, claim: usize, out: &mut [Row]) {
        self.inner.values(claim, out);
    }
}

#[cfg(test)]
mod tests {
    use pathfold_kernels::linalg::dot;

    use super::*;
    use crate::model::BlackScholes;
    use crate::path::{PathSetup, Schedule};
    use crate::process::Scheme;
    use crate::simulation::Simulation;

    #[test]
    fn constructions_are_orthogonal_and_put_most_of_the_path_first() {
        let model = BlackScholes::basket([1.0; 3], [0.1, 0.2, 0.4], 0.0, 0.5).dynamics().unwrap();
        for dates in [vec![1.0], vec![1e-13, 0.1, 0.15, 0.6, 1.0], (1..=7).map(f64::from).collect()]
        {
            let grid = Schedule::new(dates).grid(&model, 1).unwrap();
            for construction in [Construction::BrownianBridge, Construction::PrincipalComponents] {
                let inner = Box::new(
                    Simulation::new(PathSetup::new(&model, Scheme::Exact, &grid), []).unwrap(),
                );
                let size = inner.dimension();
                let (mut units, mut map) = (rows(size), rows(size));
                (0..size).for_each(|i| units[i][i] = 1.0);
                Constructed::new(inner, (construction, &[]), &model, &grid, &[Role::Price; 3])
                    .unwrap()
                    .build(&units, &mut map, &mut rows(3));
                for (i, j) in (0..size).flat_map(|i| (0..size).map(move |j| (i, j))) {
                    assert!((dot(&*map[i], &*map[j]) - f64::from(i == j)).abs() < 1e-13);
                }
                let end = |k: usize| {
                    grid.spans()
                        .zip(map.chunks(3))
                        .map(|((a, b), step)| (b - a).sqrt() * step[0][k])
                        .sum::<f64>()
                };
                assert!(
                    (0..3).map(|k| end(k).powi(2)).sum::<f64>() > 0.8 * grid.times()[grid.steps()]
                );
            }
        }
    }
}
