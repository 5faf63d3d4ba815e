//! Single precision rounds the same paths, and is never the reason that an interval misses.

use pathfold::Precision::{Double, Single};
use pathfold::*;

use crate::support::*;

#[test]
fn both_precisions_give_the_same_prices_and_greeks_to_a_sliver_of_their_error() {
    let products: [Product; 3] = [
        Asian::call(100.0, 1.0, 12).into(),
        Lookback::put(Strike::Floating, 1.0).into(),
        European::put(70.0, 1.0).into(),
    ];
    for model in
        [Model::from(stock()), heston().into(), LocalVol::new(100.0, smile(100.0), 0.05).into()]
    {
        for (product, sampler) in
            products.iter().zip([Sampler::Sobol, Sampler::Pseudo, Sampler::Pseudo])
        {
            let method =
                Method::plain().sampler(sampler).paths(4096).greeks([Greek::Delta, Greek::Vega]);
            let [single, double] = [Single, Double]
                .map(|each| run(model.clone(), product.clone(), method.clone().precision(each)));
            assert!(
                single.price != double.price
                    && (single.price - double.price).abs() < 1e-3 * double.std_error,
                "{single} {double}"
            );
            for (single, double) in flat(&single.greeks).iter().zip(flat(&double.greeks)) {
                assert!(
                    (single.value - double.value).abs() < 0.02 * double.std_error,
                    "{single} {double}"
                );
            }
        }
    }
}

#[test]
fn a_far_tail_is_reached_in_single_precision() {
    for strike in [250.0, 500.0] {
        let digital = Digital::call(strike, 1.0);
        let truth = closed_form::price(stock(), digital.clone()).unwrap();
        let result = run(stock(), digital, Method::new().precision(Single));
        assert!(result.std_error < 1e-3 * truth, "{result}");
        assert_near(&result, truth, result.bias);
    }
}

#[test]
fn auto_takes_double_where_the_error_may_be_tiny_and_the_method_says_which() {
    let chosen = |model: Model, product: Product, method: Method| {
        let result = run(model.clone(), product.clone(), method);
        assert_eq!(run(model, product, result.method.clone()), result);
        result.method.precision.unwrap()
    };
    let (call, few) = (|| Product::from(European::call(100.0, 1.0)), Method::new().paths(1024));
    assert_eq!(chosen(stock().into(), call(), few.clone()), Double);
    assert_eq!(chosen(stock().into(), Asian::call(100.0, 1.0, 64).into(), few.clone()), Double);
    assert_eq!(chosen(stock().into(), call(), Method::plain().paths(1024)), Single);
    assert_eq!(
        chosen(BlackScholes::new(100.0, 1e-6, 0.05).into(), call(), Method::plain().paths(1024)),
        Double
    );
    assert_eq!(chosen(heston().into(), call(), few.clone()), Single);
    assert_eq!(chosen(heston().into(), call(), few.tolerance(1e-6)), Double);
}

#[test]
fn where_single_precision_shows_the_interval_allows_for_it() {
    let call = European::call(100.0, 1.0);
    for (model, method) in [
        (BlackScholes::new(100.0, 0.0, 0.05), Method::new()),
        (BlackScholes::new(100.0, 1e-9, 0.05), Method::plain().paths(4096)),
    ] {
        let truth = closed_form::price(model.clone(), call.clone()).unwrap();
        let result = run(model, call.clone(), method.precision(Single));
        assert_near(&result, truth, result.bias);
        assert!(
            result.bias < 1e-7
                && result.warnings.iter().any(|warning| warning.contains("precision")),
            "{result:?}"
        );
    }
}
