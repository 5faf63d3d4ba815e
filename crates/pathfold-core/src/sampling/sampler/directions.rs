//! Sobol's direction numbers, from the table of Joe and Kuo (2008), Constructing Sobol sequences with
//! better two-dimensional projections. The table is in `joe_kuo/`, with its licence.

pub const DIGITS: usize = 32;
/// How many dimensions the table has.
pub const TABLE_SIZE: usize = 21_201;

/// After a header, one line for each dimension but the first: its number, the degree s of its primitive
/// polynomial, that polynomial's inner coefficients as the bits of a number, and s starting numbers.
const TABLE: &str = include_str!("joe_kuo/new-joe-kuo-6.21201");

/// The direction numbers of the first dimensions, each with its most significant digit in the lowest bit.
pub fn reversed_directions(dimensions: usize) -> Vec<[u32; DIGITS]> {
    let van_der_corput = std::array::from_fn(|digit| 1 << digit);
    [van_der_corput]
        .into_iter()
        .chain(TABLE.lines().skip(1).map(of_line))
        .take(dimensions)
        .collect()
}

fn of_line(line: &str) -> [u32; DIGITS] {
    let parse = |word: &str| word.parse::<u32>().expect("the table has only whole numbers");
    let numbers = Vec::from_iter(line.split_ascii_whitespace().map(parse));
    let (coefficients, starts) = (numbers[2], &numbers[3..]);
    let (mut directions, degree) = ([0; DIGITS], starts.len());
    for digit in 0..DIGITS {
        directions[digit] = match starts.get(digit) {
            Some(start) => start << (DIGITS - 1 - digit),
            None => {
                let oldest = directions[digit - degree];
                let lags = (1..degree).filter(|lag| coefficients >> (degree - 1 - lag) & 1 == 1);
                lags.fold(oldest ^ (oldest >> degree), |sum, lag| sum ^ directions[digit - lag])
            }
        };
    }
    directions.map(u32::reverse_bits)
}
