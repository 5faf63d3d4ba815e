//! The standard jobs, by plain sampling on one thread.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use pathfold_benches::timing::engine;
use pathfold_benches::workload::Workload;

fn workloads(criterion: &mut Criterion) {
    let (engine, mut group) = (engine(1), criterion.benchmark_group("workloads"));
    for workload in Workload::ALL {
        let job = workload.plain_job(workload.paths());
        group.throughput(Throughput::Elements(workload.paths() * workload.steps()));
        group.bench_function(workload.name(), |b| b.iter(|| engine.price(&job)));
    }
}

criterion_group!(benches, workloads);
criterion_main!(benches);
