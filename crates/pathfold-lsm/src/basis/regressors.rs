//! Which products of the variables' polynomials are regressed on.

use pathfold_core::math::{polynomial, select};
use pathfold_core::{Row, each_path};

use super::{Basis, CustomBasis, Scale};
use crate::lens::{Lens, View};

/// How much of the basis a variable gets.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// Every product with the other major variables, where each power counts this much towards
    /// the degree.
    Major(usize),
    /// The first one, two or three of: itself, its product with the first variable, its square.
    /// The basis then grows only linearly with the assets.
    Minor(usize),
}

/// How a regressor follows from earlier ones, which are given by their numbers.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Step {
    Polynomial { variable: usize, recurrence: [f64; 3], last: usize, before: usize },
    Product(usize, usize),
}

/// The basis for one kind of option. The first regressor is the constant.
#[derive(Debug, Clone, PartialEq)]
pub struct Regressors {
    pub basis: Basis,
    variables: usize,
    steps: Vec<Step>,
    /// For one variable and a usual degree: each regressor in powers of it. A fit is then one
    /// polynomial, which takes one pass over a row instead of two for each regressor.
    expansions: Option<Vec<Powers>>,
    /// Functions that come after the steps, and how many hidden variables they are shown.
    custom: Option<(CustomBasis, usize)>,
}

type Powers = [f64; 8];

/// Variables with their powers, in the order of the variables.
type Monomial = Vec<(usize, usize)>;

impl Regressors {
    /// Low degrees come first, so that any leading part is itself a sensible basis.
    pub fn new(basis: Basis, degree: usize, roles: &[Role]) -> Self {
        let mut monomials = monomials(degree, roles);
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
        let is_short = roles.len() == 1 && degree < Powers::default().len();
        let steps = monomials[1..].iter().map(step).collect();
        Self {
            variables: roles.len(),
            steps,
            expansions: is_short.then(|| expansions(basis, degree)),
            basis,
            custom: None,
        }
    }

    /// The constant, the depth, and the user's functions.
    pub fn custom(functions: CustomBasis, lens: &Lens) -> Self {
        Self {
            expansions: None,
            custom: Some((functions, lens.hidden)),
            ..Self::new(Basis::Monomial, 1, &[Role::Major(1)])
        }
    }

    pub fn is_custom(&self) -> bool {
        self.custom.is_some()
    }

    /// How many rows [`fill`](Self::fill) uses before the first regressor.
    pub fn first_row(&self) -> usize {
        self.variables
    }

    pub fn count(&self) -> usize {
        1 + self.steps.len() + self.custom.as_ref().map_or(0, |(functions, _)| functions.count)
    }

    /// How many rows [`fill`](Self::fill) needs.
    pub fn scratch_rows(&self) -> usize {
        self.variables + self.count()
    }

    /// The regressors times the coefficients, summed.
    pub fn combine(
        &self,
        view: View,
        scales: &[Scale],
        coefficients: &[f64],
        scratch: &mut [Row],
        out: &mut Row,
    ) {
        if let (Some(expansions), [depth]) = (&self.expansions, view.variables) {
            let apply =
                if expansions.len() <= 4 { apply_polynomial::<4> } else { apply_polynomial::<8> };
            return apply(expansions, coefficients, scales[0], depth, out);
        }
        out.set_weighted_sum(coefficients.iter().copied().zip(&*self.fill(view, scales, scratch)));
    }

    /// The regressors, which are all 0 where the first variable is not positive.
    pub fn fill<'a>(&self, view: View, scales: &[Scale], scratch: &'a mut [Row]) -> &'a mut [Row] {
        let (scaled, out) = scratch[..self.scratch_rows()].split_at_mut(self.variables);
        let (variables, depth) = (view.variables, view.depth());
        for ((scale, x), scaled) in scales.iter().zip(variables).zip(&mut *scaled) {
            scale.apply(x, depth, scaled, |mapped| mapped);
        }
        let constant = &mut out[0];
        each_path!(|p| constant[p] = if depth[p] > 0.0 { 1.0 } else { 0.0 });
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
            }
        }
        if let Some((functions, hidden)) = &self.custom {
            let own = &mut out[1 + self.steps.len()..];
            (functions.fill)(view.prices, &variables[1..=*hidden], own);
            own.iter_mut()
                .for_each(|row| each_path!(|p| row[p] = select(depth[p] > 0.0, row[p], 0.0)));
        }
        out
    }
}

/// A fit in one variable, as a polynomial of `N` terms.
fn apply_polynomial<const N: usize>(
    expansions: &[Powers],
    coefficients: &[f64],
    scale: Scale,
    depth: &Row,
    out: &mut Row,
) {
    let mut powers = [0.0; N];
    for (expansion, coefficient) in expansions.iter().zip(coefficients) {
        powers.iter_mut().zip(expansion).for_each(|(power, term)| *power += coefficient * term);
    }
    scale.apply(
        depth,
        depth,
        out,
        #[inline(always)]
        move |x| polynomial(x, &powers),
    );
}

fn expansions(basis: Basis, degree: usize) -> Vec<Powers> {
    let mut found = vec![Powers::default(), std::array::from_fn(|k| f64::from(k == 0))];
    for n in 0..degree {
        let ([a, b, c], before, last) = (basis.recurrence(n), found[n], found[n + 1]);
        found.push(std::array::from_fn(|k| {
            b * last[k] - c * before[k] + if k > 0 { a * last[k - 1] } else { 0.0 }
        }));
    }
    found.split_off(1)
}

fn monomials(degree: usize, roles: &[Role]) -> Vec<Monomial> {
    let mut major: Vec<(Monomial, usize)> = vec![(Vec::new(), degree)];
    let mut minor = Vec::new();
    for (variable, &role) in roles.iter().enumerate() {
        match role {
            Role::Major(cost) => {
                for (monomial, room) in major.clone() {
                    let times = |power| {
                        ([&monomial[..], &[(variable, power)]].concat(), room - cost * power)
                    };
                    major.extend((1..=room / cost).map(times));
                }
            }
            Role::Minor(count) => {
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
    use pathfold_core::row::rows;

    use super::*;
    use crate::basis::Spread;

    fn view(variables: &[Row]) -> View<'_> {
        View { variables, european: &Row::ZERO, prices: &[] }
    }

    #[test]
    fn products_are_those_of_the_variables_and_vanish_out_of_the_money() {
        let regressors =
            Regressors::new(Basis::Monomial, 3, &[Role::Major(1), Role::Major(2), Role::Minor(3)]);
        let mut variables = [Row::splat(2.0), Row::splat(3.0), Row::splat(5.0)];
        variables[0][1] = -1.0;
        let mut standard = Spread::default();
        [-1.0, 1.0].into_iter().for_each(|x| standard.add(x, 1.0));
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
        let (depth, coefficients) = ([Row::splat(0.7)], [0.5, -1.0, 2.0, 0.25, -3.0, 1.5]);
        let mut spread = Spread::default();
        [0.1, 0.9].into_iter().for_each(|x| spread.add(x, 1.0));
        for basis in [Basis::Rational, Basis::Laguerre, Basis::Chebyshev, Basis::Jacobi] {
            let (regressors, scales) =
                (Regressors::new(basis, 5, &[Role::Major(1)]), [Scale::new(basis, &spread, 1.0)]);
            let (mut scratch, mut combined) = (rows(regressors.scratch_rows()), Row::ZERO);
            regressors.combine(view(&depth), &scales, &coefficients, &mut scratch, &mut combined);
            let filled = regressors.fill(view(&depth), &scales, &mut scratch);
            let expected: f64 = filled.iter().zip(coefficients).map(|(row, c)| c * row[0]).sum();
            assert!((combined[0] - expected).abs() < 1e-12, "{basis}");
        }
    }
}
