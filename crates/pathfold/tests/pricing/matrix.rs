//! Every model with every product, underlying, sampler, technique and Greek method. Each agrees with
//! plain sampling, or is refused with a reason. docs/support.md has the same rules as a table.

use std::collections::BTreeMap;

use pathfold::GreekMethod::*;
use pathfold::*;

use crate::support::*;

struct Case {
    model: Model,
    scheme: Scheme,
    name: &'static str,
    product: Product,
}

fn script(block: &str) -> Product {
    Script::new(&format!("on dates:\n {block}"))
        .dates("dates", [0.5, 1.0])
        .dates("paid", [0.6, 1.2])
        .into()
}

fn products(on: &Underlying) -> [(&'static str, Product); 13] {
    let barrier = Barrier::call(95.0, 1.0, BarrierKind::DownOut, 85.0).on(on.clone());
    let lookback = Lookback::put(Strike::Floating, 1.0).on(on.clone());
    [
        ("european", European::put(102.0, 1.0).on(on.clone()).into()),
        ("digital", Digital::call(102.0, 1.0).on(on.clone()).into()),
        ("asian", Asian::call(100.0, 1.0, 2).on(on.clone()).into()),
        ("discrete barrier", barrier.clone().monitoring(2).rebate(1.0).into()),
        ("continuous barrier", barrier.into()),
        ("discrete lookback", lookback.clone().monitoring(2).into()),
        ("continuous lookback", lookback.into()),
        ("bermudan", Bermudan::put(102.0, 1.0, 2).on(on.clone()).into()),
        ("american", American::put(102.0, 1.0).on(on.clone()).into()),
        ("note", script("if min(spot) > 98:\n  pay(3)\n  stop\n pay(min(spot) / 50, paid)")),
        ("knock-in", script("pay(max(102 - spot[0], 0) if min(low) < 90 else 0)")),
        ("callable", script("pay(mean(spot) - 100)\n issuer_may_pay(1)")),
        ("bond", ZeroCouponBond::new(1.0).into()),
    ]
}

fn all_cases() -> Vec<Case> {
    let mut markets: Vec<_> = equity_models()
        .into_iter()
        .map(|(model, scheme)| (model, scheme, Underlying::basket()))
        .collect();
    markets.extend(
        [Scheme::Qe, Scheme::Euler]
            .map(|scheme| (Cir::new(0.05, 1.0, 0.04, 0.2).into(), scheme, Underlying::basket())),
    );
    let pair = BlackScholes::basket([100.0, 97.0], [0.2, 0.3], 0.05, 0.3);
    let underlyings = [
        Underlying::basket(),
        Underlying::basket().weights([1.5, -0.5]),
        Underlying::geometric(),
        Underlying::max(),
        Underlying::min(),
    ];
    markets.extend(underlyings.map(|on| (pair.clone().into(), Scheme::Exact, on)));
    markets.push((pair.into(), Scheme::Milstein, Underlying::basket()));
    let bates = Bates::new(100.0, 0.06, 0.05)
        .vol_of_vol(0.4, -0.6)
        .and_asset(97.0, 0.04)
        .jumps(1.5, -0.1, 0.12);
    let bates = bates.correlation(0.3).dividend(0.3, 2.0, 0).quanto(1, Quanto::new(0.02, 0.1, 0.4));
    markets.push((bates.into(), Scheme::Qe, Underlying::basket()));
    let heston = heston().and_asset(97.0, 0.04).correlation(0.3).dividend(0.3, 2.0, 0);
    markets.push((
        heston.quanto(1, Quanto::new(0.02, 0.1, 0.4)).into(),
        Scheme::Qe,
        Underlying::max(),
    ));
    let local_vol =
        LocalVol::new(100.0, smile(100.0), 0.05).and_asset(97.0, smile(97.0)).correlation(0.3);
    markets.push((
        local_vol.future(0).dividend(0.3, 2.0, 1).into(),
        Scheme::Euler,
        Underlying::min(),
    ));
    let of_market = |(model, scheme, on): (Model, Scheme, Underlying)| {
        products(&on).map(|(name, product)| Case { model: model.clone(), scheme, name, product })
    };
    markets.into_iter().flat_map(of_market).collect()
}

impl Case {
    /// The field that a refusal must name, if the combination is not supported.
    fn refusal(
        &self,
        technique: Option<Technique>,
        greek_method: Option<GreekMethod>,
    ) -> Option<&'static str> {
        let is_lognormal =
            matches!(self.model, Model::BlackScholes(_)) && self.scheme == Scheme::Exact;
        let is_single =
            serde_json::to_value(&self.model).map_or(true, |model| model["spot"][1].is_null());
        let has_one_trigger = ["european", "digital", "asian"].contains(&self.name);
        let is_conditioned = technique == Some(Technique::Conditioning);
        let has_greek_method = match greek_method {
            None | Some(Bump) => true,
            Some(Adjoint) => {
                let is_reversible = is_lognormal
                    || matches!(
                        (&self.model, self.scheme),
                        (Model::LocalVol(_), _) | (Model::Heston(_), Scheme::Qe)
                    );
                let has_tape =
                    self.name != "bond" && (is_single || !self.name.starts_with("continuous"));
                is_reversible && has_tape && !(is_conditioned && has_one_trigger)
            }
            Some(LikelihoodRatio) if self.name == "note" && self.scheme == Scheme::Milstein => {
                matches!(self.model, Model::LocalVol(_)) && !is_conditioned
            }
            _ if !is_lognormal || is_conditioned => false,
            Some(LikelihoodRatio) => {
                has_one_trigger || ["discrete barrier", "note"].contains(&self.name)
            }
            Some(Mixed) => has_one_trigger || is_single && self.name.ends_with("barrier"),
            _ => {
                has_one_trigger
                    || is_single
                        && (self.name.ends_with("barrier") || self.name.ends_with("lookback"))
            }
        };
        let is_cir = matches!(self.model, Model::Cir(_));
        let can_condition = (has_one_trigger || self.name == "note")
            && (is_lognormal
                || is_single
                    && !matches!(
                        self.model,
                        Model::BlackScholes(_) | Model::LocalVol(_) | Model::Sde(_)
                    ));
        if is_cir && self.name != "bond" {
            Some("product.type")
        } else if !has_greek_method {
            Some("method.greek_method")
        } else if is_conditioned && !can_condition && (is_cir || self.name != "bond") {
            Some("method.variance_reduction")
        } else {
            None
        }
    }

    fn job(&self, method: Method) -> Job {
        let mut greeks = match self.model {
            Model::Cir(_) => vec![Greek::Vega, Greek::Rho, Greek::Theta],
            Model::Sde(_) => vec![Greek::Delta, Greek::Gamma, Greek::Theta],
            _ => vec![Greek::Delta, Greek::Gamma, Greek::Vega, Greek::Rho, Greek::Theta],
        };
        // A lookback has no pathwise gamma, but it has the other Greeks.
        if self.name.ends_with("lookback") && method.greek_method == Some(Pathwise) {
            greeks.retain(|&greek| greek != Greek::Gamma);
        }
        greeks.retain(|_| method.greek_method.is_some());
        Job::new(self.model.clone(), self.product.clone())
            .method(method.scheme(self.scheme).steps(4).greeks(greeks))
    }
}

/// The price and each Greek, with no estimates where it was not asked for.
fn numbers(result: &Valuation) -> Vec<Vec<(f64, f64)>> {
    let Greeks { delta, gamma, vega, rho, theta, .. } = &result.greeks;
    let greeks = [&delta[..], &gamma.concat(), vega, rho.as_slice(), theta.as_slice()]
        .map(|list| list.iter().map(|greek| (greek.value, greek.std_error)).collect());
    [vec![(result.price, result.std_error)]].into_iter().chain(greeks).collect()
}

/// There are some 80,000 comparisons, so the bound is wide.
fn agrees(result: &Valuation, reference: &Valuation) -> bool {
    let (ours, theirs) = (numbers(result), numbers(reference));
    // A result that disowns its error bar is held to that of plain sampling on as few paths.
    let is_disowned = result.warnings.iter().any(|warning| warning.contains("cannot be trusted"));
    let scale = f64::from(is_disowned) * (reference.paths as f64 / result.paths as f64).sqrt();
    let is_near = |(a, b): (&(f64, f64), &(f64, f64))| {
        (a.0 - b.0).abs() <= 6.0 * a.1.max(scale * b.1).hypot(b.1) + 1e-8
    };
    let given = ours.iter().zip(&theirs).filter(|(ours, _)| !ours.is_empty());
    given.clone().count() == 1 + result.method.greeks.len()
        && given.into_iter().all(|(ours, theirs)| {
            ours.len() == theirs.len() && ours.iter().zip(theirs).all(is_near)
        })
}

/// Any value agrees if its error is large enough, so errors have bounds too. One error from few paths
/// is noisy and has a wide bound, and the median of its kind has a close one.
#[derive(Default)]
struct ErrorSizes {
    /// Each kind's sizes, as shares of the bound on their median.
    by_kind: BTreeMap<String, Vec<f64>>,
    faults: Vec<String>,
}

impl ErrorSizes {
    const NUMBERS: [&str; 6] = ["price", "delta", "gamma", "vega", "rho", "theta"];
    /// For each of those, the reference's median error as a share of its value.
    const MOST_SHARES: [f64; 6] = [0.03, 0.05, 0.4, 0.1, 0.04, 0.1];
    const MOST_RATIO: f64 = 30.0;
    const LEAST_FOR_MEDIAN: usize = 16;

    fn add(&mut self, kind: String, size: f64, most_median: f64) {
        self.by_kind.entry(kind).or_default().push(size / most_median);
    }

    /// Takes the ratio of an error to a yardstick's.
    fn add_ratio(&mut self, case: &Case, kind: &str, ratio: f64, most_median: f64) {
        if !(0.0..=Self::MOST_RATIO).contains(&ratio) {
            let Case { name, scheme, .. } = case;
            self.faults.push(format!("{name} {scheme:?} {kind}: has {ratio} times the error"));
        }
        self.add(kind.to_owned(), ratio, most_median);
        self.add(format!("{} {kind}", case.name), ratio, most_median);
    }

    fn add_reference(&mut self, reference: &Valuation) {
        for (index, estimates) in numbers(reference).into_iter().enumerate() {
            for (value, error) in estimates {
                let kind = format!("the reference's {}", Self::NUMBERS[index]);
                self.add(kind, error / (value.abs() + 1e-8), Self::MOST_SHARES[index]);
            }
        }
    }

    /// The yardstick is the reference's error on as few paths.
    fn add_result(&mut self, case: &Case, result: &Valuation, reference: &Valuation) {
        let scale = (reference.paths as f64 / result.paths as f64).sqrt();
        let way = result.method.greek_method;
        let most_median = if way == Some(LikelihoodRatio) { 8.0 } else { 4.0 };
        let pairs = numbers(result).into_iter().zip(numbers(reference));
        for (name, (ours, theirs)) in Self::NUMBERS.into_iter().zip(pairs) {
            for ((_, ours), (_, theirs)) in ours.into_iter().zip(theirs) {
                let ratio = ours / (scale * theirs + 1e-8);
                self.add_ratio(case, &format!("{name} by {way:?}"), ratio, most_median);
            }
        }
    }

    fn into_faults(mut self) -> Vec<String> {
        for (kind, mut sizes) in self.by_kind {
            sizes.sort_by(f64::total_cmp);
            let median = sizes[sizes.len() / 2];
            if sizes.len() >= Self::LEAST_FOR_MEDIAN && median > 1.0 {
                self.faults.push(format!("{kind}: the median error is {median} times its bound"));
            }
        }
        self.faults
    }
}

#[test]
fn some_of_the_combinations_agree_with_plain_sampling_or_are_refused() {
    assert_combinations(19);
}

#[test]
#[ignore = "is slow"]
fn every_combination_agrees_with_plain_sampling_or_is_refused() {
    assert_combinations(1);
}

/// Takes every so-many-th way, each from another start, and then not every case either.
fn assert_combinations(stride: usize) {
    let (mut faults, mut errors) = (Vec::new(), ErrorSizes::default());
    for (number, case) in all_cases().into_iter().step_by(stride.min(4)).enumerate() {
        // One policy for all, so that they have one value to agree on.
        let mut base = Method::plain();
        base.lsm = Engine::new()
            .policy(&case.job(Method::new().lsm(Lsm::new().training_paths(4096))))
            .ok()
            .map(|report| Lsm::new().policy(report.policy));
        let reference = price(&case.job(base.clone().paths(1 << 14).seed(1).greek_method(Bump)));
        reference.iter().for_each(|reference| errors.add_reference(reference));
        let techniques = [None].into_iter().chain(TECHNIQUES.map(Some));
        let ways = techniques.flat_map(|technique| {
            [None, Some(Bump), Some(Adjoint), Some(Pathwise), Some(LikelihoodRatio), Some(Mixed)]
                .map(|greek_method| (technique, greek_method))
        });
        let ways: Vec<_> = ways
            .flat_map(|way| SAMPLERS.map(|sampler| (sampler, way)))
            .skip(number % stride)
            .step_by(stride)
            .collect();
        let job = |&(sampler, (technique, greek_method)): &(_, (Option<_>, _))| {
            let mut method = base
                .clone()
                .paths(1024)
                .sampler(sampler)
                .variance_reduction(Vec::from_iter(technique));
            method.greek_method = greek_method;
            case.job(method)
        };
        for (result, &(sampler, (technique, greek_method))) in
            price_batch(&ways.iter().map(job).collect::<Vec<_>>()).iter().zip(&ways)
        {
            let is_right = match (result, case.refusal(technique, greek_method)) {
                (Err(error), Some(field)) => error.to_string().starts_with(field),
                (Ok(result), None) => {
                    errors.add_result(&case, result, reference.as_ref().unwrap());
                    agrees(result, reference.as_ref().unwrap())
                }
                _ => false,
            };
            if !is_right {
                let found = result.as_ref().map(numbers);
                faults.push(format!(
                    "{} {:?} {sampler} {technique:?} {greek_method:?}: {found:?} against {:?}",
                    case.name,
                    case.scheme,
                    reference.as_ref().map(numbers)
                ));
            }
        }
    }
    faults.extend(errors.into_faults());
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.join("\n"));
}

/// Every first derivative by the model, one after another.
fn slopes(job: &Job) -> Vec<Estimate> {
    let greeks = price(job).unwrap_or_else(|error| panic!("{error}: {job:?}")).greeks;
    let (usual, pairs) = (flat(&greeks), greeks.by_correlation.concat());
    let Greeks { rho_by_point, by_yield, by_v0, by_kappa, by_theta, by_xi, by_rho, .. } = greeks;
    [usual, pairs, rho_by_point, by_yield, by_v0, by_kappa, by_theta, by_xi, by_rho].concat()
}

#[test]
#[ignore = "is slow"]
fn every_adjoint_greek_agrees_with_bumps_on_many_paths() {
    use Greek::*;
    let (mut faults, mut errors, mut count) = (Vec::new(), ErrorSizes::default(), 0);
    for case in all_cases().into_iter().filter(|case| case.refusal(None, Some(Adjoint)).is_none()) {
        let mut greeks = vec![Delta, Vega, Rho, Theta, MaturityTheta, RhoByPoint, ByYield];
        greeks.extend(
            [ByV0, ByKappa, ByTheta, ByXi, ByRho]
                .iter()
                .filter(|_| matches!(case.model, Model::Heston(_))),
        );
        greeks.extend(
            (!serde_json::to_value(&case.model).unwrap()["spot"][1].is_null())
                .then_some(ByCorrelation),
        );
        let mut method = Method::new()
            .paths(1 << 15)
            .scheme(case.scheme)
            .steps(16)
            .measure_bias(true)
            .greeks(greeks);
        if ["bermudan", "american", "callable"].contains(&case.name) {
            method = method.paths(1 << 13).lsm(Lsm::new().training_paths(4096));
        }
        let job = |way| {
            Job::new(case.model.clone(), case.product.clone())
                .method(method.clone().greek_method(way))
        };
        let [ours, bumped] = [Adjoint, Bump].map(|way| slopes(&job(way)));
        for (index, (ours, bumped)) in ours.iter().zip(&bumped).enumerate() {
            let bound =
                5.0 * ours.std_error.hypot(bumped.std_error) + ours.bias + bumped.bias + 1e-8;
            if (ours.value - bumped.value).abs() > bound {
                faults.push(format!(
                    "{} {:?} number {index} of {:?}: {ours} against {bumped}",
                    case.name, case.scheme, method.greeks
                ));
            }
            // Bumps of a conditioned payoff have next to no error, so the value is a yardstick too.
            let [own_error, bumps_error] = [ours, bumped].map(|each| each.std_error + each.bias);
            let size = bumped.value.abs() + 1e-6;
            errors.add_ratio(&case, "adjoint", own_error / (bumps_error + 0.01 * size), 2.0);
            errors.add("the gap that is allowed".to_owned(), bound / size, 0.25);
            count += 1;
        }
    }
    faults.extend(errors.into_faults());
    assert!(faults.is_empty() && count > 1000, "of {count}:\n{}", faults.join("\n"));
}
