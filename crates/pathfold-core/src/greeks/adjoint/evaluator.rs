//! Running a tape on a block of paths, forward and backward.

use std::collections::HashMap;
use std::sync::Arc;

use pathfold_kernels::arithmetic::{Binary, Lanes, Unary};
use pathfold_kernels::each_lane;
use pathfold_kernels::math::select;

use crate::contract::Decider;
use crate::contract::tape::{Input, Node, Tape, Value};
use crate::model::{MarketStepper, Stepper};
use crate::path::{Observations, PathBlock, exponential};
use crate::{Row, each_path};

/// A block's paths, with the state after every step.
pub struct StoredPaths<'a> {
    stepper: &'a MarketStepper,
    /// The number of normals for each step. The model's own come first.
    factors: usize,
    noise: &'a [Row],
    discounts: &'a [f64],
    pub states: &'a mut [Row],
}

impl<'a> StoredPaths<'a> {
    /// Simulates as many steps as `states` has room for.
    pub fn walk(
        stepper: &'a MarketStepper,
        factors: usize,
        noise: &'a [Row],
        discounts: &'a [f64],
        states: &'a mut [Row],
        scratch: &mut [Row],
    ) -> Self {
        let (width, own_factors) = (stepper.layout().state_rows, stepper.layout().factors());
        let mut block = PathBlock::new(stepper);
        states[..width].clone_from_slice(&block.state);
        for (step, stored) in states.chunks_exact_mut(width).skip(1).enumerate() {
            block.step(stepper, &noise[step * factors..][..own_factors], scratch);
            stored.clone_from_slice(&block.state);
        }
        Self { stepper, factors, noise, discounts, states }
    }

    pub fn state(&self, position: usize) -> &[Row] {
        let width = self.stepper.layout().state_rows;
        &self.states[position * width..][..width]
    }

    pub fn noise_of(&self, step: usize) -> &[Row] {
        &self.noise[step * self.factors..][..self.stepper.layout().factors()]
    }

    fn fill(&self, input: Input, out: &mut Row) {
        match input {
            Input::LogReturn { position, asset } => out.clone_from(&self.state(position)[asset]),
            Input::Deviation { step, asset } => {
                self.stepper.diffusion(step, asset, self.state(step + 1), out)
            }
            Input::Skew { step, asset } => out.fill(self.stepper.skew(step, asset)),
            Input::Spot(asset) => out.fill(self.stepper.layout().spots[asset]),
            Input::Discount(number) => out.fill(self.discounts[number]),
            // Choices are made later, in `work_out`.
            Input::Choice { .. } => {}
            Input::Normal(number) => out.clone_from(&self.noise[number]),
            Input::Exponential(number) => {
                let z = &self.noise[number];
                each_path!(|p| out[p] = exponential(z[p]));
            }
        }
    }
}

pub struct TapeEvaluator {
    pub nodes: Vec<Node>,
    /// For each choice node, the values that the policy decides from.
    shown: Vec<Vec<Value>>,
    pub value: Value,
    /// Whether each node depends smoothly on the path or the market, and so has an adjoint to propagate.
    pub is_moving: Vec<bool>,
    inputs: HashMap<Input, usize>,
    /// The nodes that are log-returns.
    pub log_returns: Vec<usize>,
    /// The exercise policy. Without one, no choice is taken.
    pub decider: Option<Arc<dyn Decider>>,
}

impl TapeEvaluator {
    pub fn new(tape: Tape, value: Value) -> Self {
        let (nodes, shown) = tape.into_parts();
        let (mut is_moving, mut inputs) = (Vec::<bool>::new(), HashMap::new());
        for (number, node) in nodes.iter().enumerate() {
            let moves = |value: &Value| value.node().is_some_and(|node| is_moving[node]);
            is_moving.push(match node {
                Node::Input(input) => {
                    inputs.insert(*input, number);
                    !matches!(
                        input,
                        Input::Normal(_) | Input::Exponential(_) | Input::Choice { .. }
                    )
                }
                Node::Unary(_, x) => moves(x),
                Node::Binary(operation, x, y) => {
                    !operation.is_comparison() && (moves(x) || moves(y))
                }
                Node::Select(_, x, y) => moves(x) || moves(y),
            });
        }
        let log_returns = (0..nodes.len())
            .filter(|&node| matches!(nodes[node], Node::Input(Input::LogReturn { .. })))
            .collect();
        Self { nodes, shown, value, is_moving, inputs, log_returns, decider: None }
    }

    pub fn node_of(&self, input: Input) -> Option<usize> {
        self.inputs.get(&input).copied()
    }

    pub fn scratch_rows(&self) -> usize {
        self.decider.as_ref().map_or(0, |decider| decider.scratch_rows())
    }

    /// The forward sweep: sets a row of `values` for each node.
    pub fn forward(
        &self,
        path: &StoredPaths,
        seen: Option<&Observations>,
        values: &mut [Row],
        scratch: &mut [Row],
    ) {
        self.fill_inputs(path, values);
        self.work_out(0..self.nodes.len(), seen, values, scratch, |_, _, _| {});
    }

    pub fn fill_inputs(&self, path: &StoredPaths, values: &mut [Row]) {
        for (node, row) in self.nodes.iter().zip(values) {
            if let Node::Input(input) = node {
                path.fill(*input, row);
            }
        }
    }

    /// Evaluates the nodes in `numbers` in order, leaving inputs other than choices as they are.
    /// `amend` then gets each node's index, the rows before it, and its own row to modify.
    pub fn work_out(
        &self,
        numbers: impl Iterator<Item = usize>,
        seen: Option<&Observations>,
        values: &mut [Row],
        scratch: &mut [Row],
        mut amend: impl FnMut(usize, &[Row], &mut Row),
    ) {
        for number in numbers {
            let (earlier, [out, ..]) = values.split_at_mut(number) else {
                unreachable!("each node has a row")
            };
            let node = self.nodes[number].map(|value| value.operand(earlier));
            node.fill(out, |input, out| {
                let Input::Choice { event, strategy, shown } = input else { return };
                let Some((decider, seen)) = self.decider.as_ref().zip(seen) else {
                    return out.fill(0.0);
                };
                let shown =
                    Vec::from_iter(self.shown[shown].iter().map(|value| value.operand(earlier)));
                decider.decide(seen, [event, strategy], &shown, out, scratch);
            });
            amend(number, earlier, out);
        }
    }

    /// The reverse sweep: seeds the value's adjoint with 1, and propagates it along with any adjoints
    /// already in `by_nodes`.
    pub fn backward(&self, values: &[Row], by_nodes: &mut [Row]) {
        self.value
            .node()
            .into_iter()
            .for_each(|node| by_nodes[node].add_scaled(1.0, &Row::splat(1.0)));
        for (number, node) in
            self.nodes.iter().enumerate().rev().filter(|&(number, _)| self.is_moving[number])
        {
            let (earlier, later) = by_nodes.split_at_mut(number);
            let (by, result, of) =
                (&later[0], &values[number], |value: Value| value.operand(values));
            // A branch that a path does not take has adjoint 0 and must pass on 0, even if its arithmetic gave NaN.
            macro_rules! pass_to {
                ($target:expr, $($name:ident),+ => |$p:ident| $passed:expr) => {
                    if let Some(sum) = $target.node().filter(|&node| self.is_moving[node]).map(|node| &mut earlier[node]) {
                        $(let $name = of($name);)+
                        each_lane!($($name),+ => |$p| sum[$p] += select(by[$p] != 0.0, $passed, 0.0))
                    }
                };
            }
            match *node {
                Node::Unary(Unary::Copy, _) | Node::Input(_) => {}
                Node::Unary(Unary::Abs, x) => {
                    pass_to!(x, x => |p| select(x.at(p) < 0.0, -by[p], by[p]))
                }
                Node::Unary(Unary::Exp, x) => {
                    pass_to!(x, x => |p| select(x.at(p) > -1e300, by[p] * result[p], 0.0))
                }
                Node::Unary(Unary::Log, x) => pass_to!(x, x => |p| by[p] / x.at(p)),
                Node::Unary(Unary::Sqrt, x) => {
                    pass_to!(x, x => |p| select(x.at(p) > 0.0, 0.5 * by[p] / result[p], 0.0))
                }
                Node::Binary(operation @ (Binary::Add | Binary::Subtract), x, y) => {
                    for (target, sign) in
                        [(x, 1.0), (y, if operation == Binary::Add { 1.0 } else { -1.0 })]
                    {
                        target
                            .node()
                            .into_iter()
                            .for_each(|node| earlier[node].add_scaled(sign, by));
                    }
                }
                Node::Binary(Binary::Multiply, x, y) => {
                    pass_to!(x, y => |p| by[p] * y.at(p));
                    pass_to!(y, x => |p| by[p] * x.at(p));
                }
                Node::Binary(Binary::Divide, x, y) => {
                    pass_to!(x, y => |p| by[p] / y.at(p));
                    pass_to!(y, y => |p| -by[p] * result[p] / y.at(p));
                }
                // The remaining operations are min and max. In a tie, the adjoint goes to the second operand.
                Node::Binary(_, x, y) => {
                    pass_to!(x, y => |p| select(result[p] == y.at(p), 0.0, by[p]));
                    pass_to!(y, y => |p| select(result[p] == y.at(p), by[p], 0.0));
                }
                Node::Select(flag, x, y) => {
                    pass_to!(x, flag => |p| select(flag.at(p) != 0.0, by[p], 0.0));
                    pass_to!(y, flag => |p| select(flag.at(p) != 0.0, 0.0, by[p]));
                }
            }
        }
    }
}
