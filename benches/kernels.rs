//! The vector kernels, on one row.

use std::hint::black_box;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use pathfold::{BLOCK, Row, each_path, math};
use pathfold_kernels::random::{Purpose, Streams};

fn kernels(criterion: &mut Criterion) {
    let streams = Streams::new(0, Purpose::Pricing);
    let (mut generator, mut input, mut out) = (streams.at(0), Row::ZERO, Row::ZERO);
    generator.fill_uniform(&mut input);
    criterion.bench_function("jump to a far chunk", |b| {
        b.iter(|| streams.at(black_box(0x12_3456_7800)))
    });

    let mut group = criterion.benchmark_group("kernels");
    group.throughput(Throughput::Elements(BLOCK as u64));
    let mut bench = |name: &str, kernel: &mut dyn FnMut(&Row, &mut Row)| {
        group.bench_function(name, |b| b.iter(|| kernel(black_box(&input), black_box(&mut out))));
    };
    bench("uniform", &mut |_, out| generator.fill_uniform(out));
    bench("normal", &mut |_, out| generator.fill_normal(std::slice::from_mut(out)));
    bench("single normal", &mut |_, out| generator.fill_single_normal(std::slice::from_mut(out)));
    bench("quick exp", &mut |x, out| pathfold_kernels::math::fill_quick_exp([1.0, 0.0], x, out));
    bench("exp", &mut |x, out| each_path!(|p| out[p] = math::exp(x[p])));
    bench("ln", &mut |x, out| each_path!(|p| out[p] = math::ln(x[p])));
    bench("normal cdf", &mut |x, out| each_path!(|p| out[p] = math::normal_cdf(x[p])));
    bench("normal quantile", &mut |x, out| each_path!(|p| out[p] = math::normal_quantile(x[p])));
}

criterion_group!(benches, kernels);
criterion_main!(benches);
