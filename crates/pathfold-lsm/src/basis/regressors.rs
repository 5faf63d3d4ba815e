//! Which products of the variables' polynomials are regressed on.

use pathfold_core::contract::{BasisTerms, Variable};
use pathfold_core::{Row, each_path};
use pathfold_kernels::math::{max, polynomial, select};

use super::{Basis, CustomBasis, NormalEquations, Scale};

/// The inputs to an exercise decision at one event, for a block of paths.
#[derive(Clone, Copy)]
pub struct View<'a> {
    /// This field and the next three come from the contract's offer: see `OfferShape`.
    pub variables: &'a [Row],
    pub amount: &'a Row,
    pub open: &'a Row,
    pub is_unbounded: bool,
    /// The European value. Not filled unless the date has one.
    pub european: &'a Row,
    /// The asset prices. Not filled unless the contract, the hedge or the basis needs them.
    pub prices: &'a [Row],
}

/// How a regressor is computed from earlier ones, which are given by index.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Step {
    Polynomial {
        variable: usize,
        recurrence: [f64; 3],
        last: usize,
        before: usize,
    },
    Product(usize, usize),
    /// max(x - knot, 0) for the spline's variable x, both in standard deviations.
    Hinge(f64),
}

/// The basis for one contract. The first regressor is the constant.
#[derive(Debug, Clone, PartialEq)]
pub struct Regressors {
    pub basis: Basis,
    variables: usize,
    /// The index of the spline's variable, if any. A rule then has one more scale, which standardizes that variable.
    pub spline_variable: Option<usize>,
    steps: Vec<Step>,
    /// The user's functions, which follow the steps, and the number of hidden state variables passed to them.
    custom: Option<(CustomBasis, usize)>,
}

/// The most terms of a one-variable polynomial that are evaluated in registers, without a row for each power.
pub const MOST_POWERS: usize = 9;

/// The most major variables allowed: the number of their products grows as the degree to this power.
const MOST_MAJORS: usize = 6;

/// The spline's knots, in standard deviations from the mean, ordered so that any prefix is evenly spread.
const KNOTS: [f64; 19] = [
    0.0, 1.0, -1.0, 2.0, -2.0, 0.5, -0.5, 1.5, -1.5, 0.25, -0.25, 0.75, -0.75, 1.25, -1.25, 1.75,
    -1.75, 2.5, -2.5,
];

/// Pairs of (variable, power), sorted by variable.
type Monomial = Vec<(usize, usize)>;

impl Regressors {
    /// Whether the variables give a basis of reasonable size. Those of a corrupt stored policy may not.
    pub fn can_take(variables: &[Variable]) -> bool {
        let majors = variables
            .iter()
            .filter(|variable| matches!(variable.basis_terms, BasisTerms::Major(_)));
        let is_free = |variable: &Variable| variable.basis_terms == BasisTerms::Major(0);
        (1..=MOST_MAJORS).contains(&majors.count()) && !variables.iter().any(is_free)
    }

    /// Orders the regressors by degree, so that any prefix is itself a sensible basis. `level` is the index of
    /// the spline's variable, by default 0.
    pub fn new(basis: Basis, degree: usize, variables: &[Variable], level: Option<usize>) -> Self {
        let mut monomials = monomials(degree, variables);
        monomials.sort_by_key(|monomial| monomial.iter().map(|&(_, power)| power).sum::<usize>());
        let number = |wanted: &[(usize, usize)]| {
            monomials.iter().position(|monomial| monomial == wanted).unwrap_or(0)
        };
        let step = |monomial: &Monomial| match monomial[..] {
            [(variable, power)] => Step::Polynomial {
                variable,
                recurrence: basis.recurrence(power - 1),
                last: number(&[(variable, power - 1)]),
                before: number(&[(variable, power.saturating_sub(2))]),
            },
            _ => Step::Product(number(&monomial[..1]), number(&monomial[1..])),
        };

        let spline_variable = (basis == Basis::Spline).then(|| level.unwrap_or(0));
        // The audit's rival has one degree more, so this shift puts its knots between the policy's.
        let hinges = KNOTS.map(|knot| Step::Hinge(knot + 0.125 * (degree % 2) as f64));
        let hinges = hinges.into_iter().filter(|_| spline_variable.is_some());
        let steps = monomials[1..].iter().map(step).chain(hinges).collect();
        Self { variables: variables.len(), spline_variable, steps, basis, custom: None }
    }

    /// The constant, the first variable, and the user's functions.
    pub fn custom(functions: CustomBasis, hidden: usize) -> Self {
        let first = Variable { basis_terms: BasisTerms::Major(1), is_distance: true };
        Self { custom: Some((functions, hidden)), ..Self::new(Basis::Monomial, 1, &[first], None) }
    }

    pub fn is_custom(&self) -> bool {
        self.custom.is_some()
    }

    /// How many scales a rule has.
    pub fn scales(&self) -> usize {
        self.variables + usize::from(self.spline_variable.is_some())
    }

    pub fn count(&self) -> usize {
        1 + self.steps.len() + self.custom.as_ref().map_or(0, |(functions, _)| functions.count)
    }

    /// How many rows [`combine`](Self::combine) and [`add_to`](Self::add_to) need.
    pub fn scratch_rows(&self) -> usize {
        self.variables + self.count() + 1
    }

    /// Whether the basis is a few powers of one variable, as it is for most options on one asset.
    pub fn is_few_powers(&self) -> bool {
        let is_powers = matches!(self.basis, Basis::Rational | Basis::Monomial);
        is_powers && self.variables == 1 && self.count() <= MOST_POWERS && !self.is_custom()
    }

    /// Adds a block to a regression. `set_target` fills the row that is to be fitted.
    pub fn add_to(
        &self,
        equations: &mut NormalEquations,
        view: View,
        scales: &[Scale],
        scratch: &mut [Row],
        set_target: impl FnOnce(&mut Row),
    ) {
        let (count, end) = (self.count(), self.scratch_rows());
        if let (true, [scaled, target, ..]) = (self.is_few_powers(), &mut *scratch) {
            scales[0].apply(&view.variables[0], view.open, scaled, |mapped| mapped);
            set_target(target);
            let (products, rows) = (equations.products(), [view.open, scaled, target]);
            return match count {
                ..=4 => products.add_powers::<4>(count, rows),
                5..=8 => products.add_powers::<8>(count, rows),
                _ => products.add_powers::<MOST_POWERS>(count, rows),
            };
        }
        self.fill(view, scales, scratch);
        set_target(&mut scratch[end - 1]);
        equations.products().add(&scratch[self.variables..end]);
    }

    /// Sets `out` to the fitted value: the sum of each coefficient times its regressor.
    pub fn combine(
        &self,
        view: View,
        scales: &[Scale],
        coefficients: &[f64],
        scratch: &mut [Row],
        out: &mut Row,
    ) {
        if self.is_few_powers() {
            return match coefficients.len() {
                ..=4 => apply_polynomial::<4>(coefficients, scales[0], view, out),
                5..=8 => apply_polynomial::<8>(coefficients, scales[0], view, out),
                _ => apply_polynomial::<MOST_POWERS>(coefficients, scales[0], view, out),
            };
        }
        out.set_weighted_sum(coefficients.iter().copied().zip(&*self.fill(view, scales, scratch)));
    }

    /// The regressors, which are all 0 where the choice is not open.
    fn fill<'a>(&self, view: View, scales: &[Scale], scratch: &'a mut [Row]) -> &'a mut [Row] {
        let (scaled, out) = scratch[..self.scratch_rows() - 1].split_at_mut(self.variables);
        let View { variables, open, .. } = view;
        for ((scale, x), scaled) in scales.iter().zip(variables).zip(&mut *scaled) {
            scale.apply(x, open, scaled, |mapped| mapped);
        }
        let constant = &mut out[0];
        each_path!(|p| constant[p] = if open[p] > 0.0 { 1.0 } else { 0.0 });
        for (index, &step) in self.steps.iter().enumerate() {
            let (earlier, later) = out.split_at_mut(index + 1);
            let next = &mut later[0];
            match step {
                Step::Polynomial { variable, recurrence: [a, b, c], last, before } => {
                    let c = if last == 0 { 0.0 } else { -c };
                    let (x, last, before) = (&scaled[variable], &earlier[last], &earlier[before]);
                    each_path!(|p| next[p] = x[p].mul_add(a, b).mul_add(last[p], c * before[p]));
                }
                Step::Product(left, right) => {
                    let (left, right) = (&earlier[left], &earlier[right]);
                    each_path!(|p| next[p] = left[p] * right[p]);
                }
                Step::Hinge(knot) => {
                    let (x, constant) = (&scaled[self.spline_variable.unwrap_or(0)], &earlier[0]);
                    let inverse = 1.0 / scales[self.variables].width;
                    each_path!(|p| next[p] = constant[p] * max(x[p].mul_add(inverse, -knot), 0.0));
                }
            }
        }
        if let Some((functions, hidden)) = &self.custom {
            let own = &mut out[1 + self.steps.len()..];
            (functions.fill)(view.prices, &variables[1..=*hidden], own);
            own.iter_mut()
                .for_each(|row| each_path!(|p| row[p] = select(open[p] > 0.0, row[p], 0.0)));
        }
        out
    }
}

/// A fit in one variable, as a polynomial of `N` terms.
fn apply_polynomial<const N: usize>(coefficients: &[f64], scale: Scale, view: View, out: &mut Row) {
    let powers: [f64; N] = std::array::from_fn(|k| coefficients.get(k).copied().unwrap_or(0.0));
    scale.apply(
        &view.variables[0],
        view.open,
        out,
        #[inline(always)]
        move |x| polynomial(x, &powers),
    );
}

fn monomials(degree: usize, variables: &[Variable]) -> Vec<Monomial> {
    let mut major: Vec<(Monomial, usize)> = vec![(Vec::new(), degree)];
    let mut minor = Vec::new();
    for (variable, Variable { basis_terms, .. }) in variables.iter().enumerate() {
        match *basis_terms {
            BasisTerms::Major(cost) => {
                for (monomial, room) in major.clone() {
                    let times = |power| {
                        ([&monomial[..], &[(variable, power)]].concat(), room - cost * power)
                    };
                    major.extend((1..=room / cost).map(times));
                }
            }
            BasisTerms::Minor(count) => {
                let choices =
                    [vec![(variable, 1)], vec![(0, 1), (variable, 1)], vec![(variable, 2)]];
                minor.extend(choices.into_iter().take(if degree == 1 { 1 } else { count }));
            }
        }
    }
    major.into_iter().map(|(monomial, _)| monomial).chain(minor).collect()
}

#[cfg(test)]
mod tests {
    use pathfold_kernels::row::rows;

    use super::*;
    use crate::basis::Dispersion;

    fn dispersion(low: f64, high: f64) -> Dispersion {
        let mut values = Row::splat(low);
        values[..pathfold_core::BLOCK / 2].fill(high);
        Dispersion::of(&values, &Row::splat(1.0))
    }

    fn view(variables: &[Row]) -> View<'_> {
        let (first, european) = (&variables[0], &Row::ZERO);
        View { variables, amount: first, open: first, is_unbounded: false, european, prices: &[] }
    }

    fn with(basis_terms: BasisTerms) -> Variable {
        Variable { basis_terms, is_distance: false }
    }

    #[test]
    fn products_are_those_of_the_variables_and_vanish_out_of_the_money() {
        let regressors = Regressors::new(
            Basis::Monomial,
            3,
            &[BasisTerms::Major(1), BasisTerms::Major(2), BasisTerms::Minor(3)].map(with),
            None,
        );
        let mut variables = [Row::splat(2.0), Row::splat(3.0), Row::splat(5.0)];
        variables[0][1] = -1.0;
        let standard = dispersion(-1.0, 1.0);
        let mut scratch = rows(regressors.scratch_rows());
        let filled = regressors.fill(
            view(&variables),
            &[Scale::new(Basis::Monomial, &standard, 1.0); 3],
            &mut scratch,
        );
        let values: Vec<_> = filled.iter().map(|row| row[0]).collect();
        assert_eq!(values, [1.0, 2.0, 3.0, 5.0, 4.0, 6.0, 10.0, 25.0, 8.0]);
        assert!(filled.iter().all(|row| row[1] == 0.0));
    }

    #[test]
    fn one_polynomial_equals_the_sum_of_the_regressors() {
        let (first, coefficients) = ([Row::splat(0.7)], [0.5, -1.0, 2.0, 0.25, -3.0, 1.5]);
        let dispersion = dispersion(0.1, 0.9);
        for basis in [Basis::Rational, Basis::Monomial] {
            let (regressors, scales) = (
                Regressors::new(basis, 5, &[with(BasisTerms::Major(1))], None),
                [Scale::new(basis, &dispersion, 1.0)],
            );
            let (mut scratch, mut combined) = (rows(regressors.scratch_rows()), Row::ZERO);
            regressors.combine(view(&first), &scales, &coefficients, &mut scratch, &mut combined);
            let filled = regressors.fill(view(&first), &scales, &mut scratch);
            let expected: f64 = filled.iter().zip(coefficients).map(|(row, c)| c * row[0]).sum();
            assert!((combined[0] - expected).abs() < 1e-12, "{basis}");
        }
    }
}
