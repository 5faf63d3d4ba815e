//! Tests of stochastic discounting, and of one simulation serving trades on different assets.

use std::sync::Arc;

use pathfold_kernels::math::{black, exp};
use pathfold_kernels::random::{Purpose, Streams};

use super::{Claim, ClaimPart, Simulation};
use crate::closed_form::Formula;
use crate::contract::{Contract, InPlace, Payoff, PayoffContract};
use crate::model::{BlackScholes, Layout, Model, Stepper};
use crate::path::{PathSetup, Schedule, Underlying};
use crate::process::{Role, Scheme};
use crate::product::{Barrier, BarrierKind, European};
use crate::sampling::Experiment;
use crate::sampling::driver::Driver;
use crate::sampling::sampler::{Noise, Sampler};
use crate::stats::Estimate;
use crate::{Row, each_path};

fn contract(payoff: impl Payoff + 'static) -> Arc<dyn Contract> {
    PayoffContract::of(InPlace(payoff)).unwrap()
}

fn means(simulation: Simulation) -> Vec<Estimate> {
    let (claims, dimension) = (simulation.shapes.len(), super::Integrand::dimension(&simulation));
    let noise = Noise::new(Sampler::Sobol, dimension, Streams::new(0, Purpose::Pricing));
    let (experiment, driver) =
        (Experiment { noise, integrand: Box::new(simulation), extra_cost: 0 }, Driver::default());
    let mut sampling = experiment.sampling(&driver);
    sampling.extend_to(1 << 17).unwrap();
    (0..claims).map(|claim| sampling.summary(claim).unwrap().mean).collect()
}

#[track_caller]
fn assert_near(estimate: Estimate, truth: f64) {
    assert!((estimate.value - truth).abs() < 4.0 * estimate.std_error, "{estimate} is not {truth}");
    assert!(estimate.std_error < 2e-3 * truth, "{estimate}");
}

/// One lognormal share in one step, under a Gaussian rate whose integral has this `deviation` and this
/// `correlation` with the share. The last row of the state is the log of the discount's random factor.
struct GaussianRate {
    share: Box<dyn Stepper>,
    layout: Layout,
    deviation: f64,
    correlation: f64,
}

impl Stepper for GaussianRate {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn start(&self, state: &mut [Row]) {
        state.iter_mut().for_each(|row| row.fill(0.0));
    }

    fn advance(&self, step: usize, noise: &[Row], state: &mut [Row], scratch: &mut [Row]) {
        let Self { deviation, correlation, .. } = *self;
        self.share.advance(step, &noise[..1], &mut state[..1], scratch);
        let ([log_return, log_factor], rest) = (state, (1.0 - correlation * correlation).sqrt())
        else {
            unreachable!()
        };
        each_path!(|p| {
            let integral =
                deviation * (correlation * noise[0][p] + rest * noise[1][p] + 0.5 * deviation);
            (log_return[p], log_factor[p]) = (log_return[p] + integral, -integral)
        });
    }

    fn random_discount(&self, state: &[Row], out: &mut Row) {
        each_path!(|p| out[p] = exp(state[1][p]));
    }
}

#[test]
fn a_call_is_discounted_along_each_path() {
    let model = Model::from(BlackScholes::new(100.0, 0.2, 0.03)).dynamics().unwrap();
    let grid = Schedule::new([5.0]).grid(&model, 1).unwrap();
    let setup = PathSetup::new(&model, Scheme::Exact, &grid);
    let simulate = |contract: &Arc<dyn Contract>| {
        let share = setup.stepper().unwrap();
        let layout = Layout {
            roles: vec![Role::Price, Role::Variance],
            state_rows: 2,
            has_random_discount: true,
            ..share.layout().clone()
        };
        let stepper = Box::new(GaussianRate { share, layout, deviation: 0.15, correlation: 0.4 });
        Simulation::on_stepper(setup, stepper, [&Claim::plain(ClaimPart::contract(contract))])
    };
    // Merton (1973): Black's formula, with the variance of the share over the bond.
    let (discount, own) = ((-0.15f64).exp(), 0.2 * 5f64.sqrt());
    let deviation = (own * own + 2.0 * 0.4 * own * 0.15 + 0.15 * 0.15).sqrt();
    let call = means(simulate(&contract(European::call(110.0, 5.0))).unwrap())[0];
    assert_near(call, discount * black(100.0 / discount, 110.0, deviation, 1.0));

    // The discount to a later payment would need the price of a bond.
    assert!(simulate(&contract(European::call(110.0, 5.0).payment(5.5))).is_err());
}

#[test]
fn one_simulation_serves_trades_on_different_assets() {
    let (spots, vols) = ([100.0, 50.0, 80.0], [0.2, 0.35, 0.3]);
    let correlation = [[1.0, 0.2, -0.3], [0.2, 1.0, 0.7], [-0.3, 0.7, 1.0]];
    let market = BlackScholes::basket(spots, vols, 0.04, ndarray::arr2(&correlation));
    let model = Model::from(market).dynamics().unwrap();

    let barrier = Barrier::call(50.0, 1.0, BarrierKind::DownOut, 42.0);
    let basket = European::put(65.0, 0.5).on(Underlying::geometric().weights([0.25, 0.75]));
    let grid = Schedule::new([0.5, 1.0]).grid(&model, 1).unwrap();
    let claims = [(contract(barrier.clone()), &[1][..]), (contract(basket.clone()), &[2, 1])]
        .map(|(contract, assets)| Claim::plain(ClaimPart::contract(&contract).on_assets(assets)));
    let values =
        means(Simulation::new(PathSetup::new(&model, Scheme::Exact, &grid), &claims).unwrap());

    let alone = [
        BlackScholes::new(50.0, 0.35, 0.04),
        BlackScholes::basket([80.0, 50.0], [0.3, 0.35], 0.04, 0.7),
    ];
    let [one, two] = alone.map(Model::from);
    assert_near(values[0], barrier.closed_form(&one).unwrap());
    assert_near(values[1], basket.closed_form(&two).unwrap());
}
