//! Random scripts, compiled, against a plain reading of them on one path after another.

use pathfold::rand::{RngExt, SeedableRng};
use pathfold::*;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::support::cases;

/// The first is past, and the second is today.
const DATES: [f64; 5] = [-0.5, 0.0, 0.25, 0.5, 1.0];
const PAID: [f64; 5] = [0.1, 0.1, 0.3, 0.7, 1.5];
const PAST_SPOT: [f64; 2] = [1.125, 0.75];
const RATE: f64 = 0.3;
const PATHS: usize = 200;
const SCALARS: [&str; 2] = ["a", "b"];

#[derive(Clone)]
struct World {
    scalars: [f64; 2],
    list: [f64; 2],
    spot: [f64; 2],
    index: usize,
    has_stopped: bool,
    value: f64,
}

/// A piece of a script, and what it means.
struct Code<T>(String, Box<dyn Fn(&mut World) -> T>);

fn code<T>(text: impl Into<String>, run: impl Fn(&mut World) -> T + 'static) -> Code<T> {
    Code(text.into(), Box::new(run))
}

fn lesser(x: f64, y: f64) -> f64 {
    if x.is_nan() || y.is_nan() { f64::NAN } else { x.min(y) }
}

fn greater(x: f64, y: f64) -> f64 {
    -lesser(-x, -y)
}

type Operation = fn(f64, f64) -> f64;

struct Writer(Xoshiro256PlusPlus);

impl Writer {
    fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count)
    }

    /// The text has an `x` and a `y` for its operands.
    fn operation(&mut self) -> (&'static str, Operation) {
        let operations: [(_, Operation); _] = [
            ("(x + y)", |x, y| x + y),
            ("(x - y)", |x, y| x - y),
            ("(x * y)", |x, y| x * y),
            ("(x / (abs(y) + 0.375))", |x, y| x / (y.abs() + 0.375)),
            ("(-x ** 2 + y)", |x, y| -(x * x) + y),
            ("(sqrt(x) + y / 3)", |x, y| x.sqrt() + y / 3.0),
            ("(x < y)", |x, y| f64::from(x < y)),
            ("(x >= y)", |x, y| f64::from(x >= y)),
            ("(x == y)", |x, y| f64::from(x == y)),
            ("(0.5 < x <= y)", |x, y| f64::from(0.5 < x && x <= y)),
            ("(x > 1 and y)", |x, y| f64::from(x > 1.0 && y != 0.0)),
            ("(not x or y > 1)", |x, y| f64::from(x == 0.0 || y > 1.0)),
            ("(log(x) if x > 0.25 else y)", |x, y| if x > 0.25 { math::ln(x) } else { y }),
            ("min(x, y)", lesser),
            ("-min(-x, -y)", greater),
        ];
        operations[self.below(operations.len())]
    }

    fn number(&mut self, depth: usize) -> Code<f64> {
        let (which, constant) = (self.below(2), [0.0, 1.0, 0.5, 0.875, 1.25, 3.0][self.below(6)]);
        match self.below(if depth == 0 { 6 } else { 14 }) {
            0 => code(constant.to_string(), move |_| constant),
            1 | 2 => code(SCALARS[which], move |world| world.scalars[which]),
            3 | 4 => code(format!("spot[{which}]"), move |world| world.spot[which]),
            5 if which == 0 => code("index", |world| world.index as f64),
            5 => code("time", |world| DATES[world.index]),
            6..=8 => {
                let reductions: [(_, Operation); _] = [
                    ("min(x)", lesser),
                    ("max(x)", greater),
                    ("sum(x)", |x, y| x + y),
                    ("mean(x)", |x, y| (x + y) / 2.0),
                    ("sorted(x)[-1]", greater),
                ];
                let ((text, reduce), Code(list, run)) =
                    (reductions[self.below(5)], self.list(depth - 1));
                code(text.replace("(x)", &format!("({list})")), move |world| {
                    let [x, y] = run(world);
                    reduce(x, y)
                })
            }
            _ => {
                let ((text, apply), x, y) =
                    (self.operation(), self.number(depth - 1), self.number(depth - 1));
                code(filled(text, &x.0, &y.0), move |world| apply(x.1(world), y.1(world)))
            }
        }
    }

    fn list(&mut self, depth: usize) -> Code<[f64; 2]> {
        match self.below(if depth == 0 { 2 } else { 5 }) {
            0 => code("spot", |world| world.spot),
            1 => code("v", |world| world.list),
            2 => {
                let (x, y) = (self.number(depth - 1), self.number(depth - 1));
                code(format!("[{}, {}]", x.0, y.0), move |world| [x.1(world), y.1(world)])
            }
            _ => {
                let ((text, apply), x, y) =
                    (self.operation(), self.list(depth - 1), self.number(depth - 1));
                code(filled(text, &x.0, &y.0), move |world| {
                    x.1(world).map(|x| apply(x, y.1(world)))
                })
            }
        }
    }

    fn statement(&mut self, depth: usize) -> Code<()> {
        let (which, Code(text, number), indent) =
            (self.below(2), self.number(2), "  ".repeat(depth));
        match self.below(if depth < 4 { 10 } else { 7 }) {
            0 => code(format!("{} = {text}", SCALARS[which]), move |world| {
                world.scalars[which] = number(world)
            }),
            1 => code(format!("{} += {text}", SCALARS[which]), move |world| {
                world.scalars[which] += number(world)
            }),
            2 => {
                let Code(text, list) = self.list(2);
                code(format!("v = {text}"), move |world| world.list = list(world))
            }
            3..=5 => code(format!("pay({text}{})", ["", ", paid"][which]), move |world| {
                let time = [DATES, PAID][which][world.index];
                if time >= 0.0 {
                    world.value += (-RATE * time).exp() * number(world);
                }
            }),
            6 if depth > 1 => code("stop", |world| world.has_stopped = true),
            6 => code("pass", |_| ()),
            _ => {
                let (other, [first, second, last]) =
                    (self.number(1), [(); 3].map(|()| self.block(depth + 1)));
                let rest = format!(
                    "\n{indent}elif {} < 0.9:{}\n{indent}else:{}",
                    other.0, second.0, last.0
                );
                code(format!("if {text} > 1:{}{}", first.0, ["", &rest][which]), move |world| {
                    if number(world) > 1.0 {
                        first.1(world)
                    } else if which == 1 {
                        (if other.1(world) < 0.9 { &second } else { &last }).1(world)
                    }
                })
            }
        }
    }

    fn block(&mut self, depth: usize) -> Code<()> {
        let count = 1 + self.below(if depth == 1 { 5 } else { 2 });
        let statements = Vec::from_iter((0..count).map(|_| self.statement(depth)));
        let text: String =
            statements.iter().map(|line| format!("\n{}{}", "  ".repeat(depth), line.0)).collect();
        code(text, move |world| {
            for statement in &statements {
                if !world.has_stopped {
                    statement.1(world)
                }
            }
        })
    }
}

fn filled(text: &str, x: &str, y: &str) -> String {
    let operand = |letter| match letter {
        'x' => format!("({x})"),
        'y' => format!("({y})"),
        other => other.to_string(),
    };
    text.chars().map(operand).collect()
}

/// A random script, and what a date does on one path.
fn script(seed: u64) -> (String, impl Fn(&mut World)) {
    let mut writer = Writer(Xoshiro256PlusPlus::seed_from_u64(seed));
    let [first, second] = [(); 2].map(|()| writer.block(1));
    let text = format!("a = 0\nb = 1\nv = [1, 2]\non dates:{}\non dates:{}\n", first.0, second.0);
    (text, move |world: &mut World| [&first, &second].into_iter().for_each(|block| block.1(world)))
}

fn job(text: &str) -> Job {
    let script =
        Script::new(text).dates("dates", DATES).dates("paid", PAID).past_spot(DATES[0], PAST_SPOT);
    Job::new(BlackScholes::basket([1.0, 0.875], 0.5, RATE, 0.3), script)
        .method(Method::plain().paths(PATHS as u64))
}

#[test]
fn a_compiled_script_pays_what_a_plain_reading_does() {
    let (mut random, mut broken) = (0, 0);
    for seed in 0..cases(3_000) {
        let (text, run_date) = script(seed);
        let job = job(&text);
        let result = price(&job.clone().method(job.method.clone().cash_flows(true)));
        // A script that has ended on all paths draws no more of them, and has no later dates.
        let is_drawn = |time: &f64| {
            result.iter().all(|result| result.cash_flows.iter().any(|flow| flow.time == *time))
        };
        let times =
            Vec::from_iter([0.0].into_iter().chain(DATES[2..].iter().copied().filter(is_drawn)));
        let paths = Engine::new().paths(job.model.clone(), &times, &job.method).unwrap();
        let value = |path: usize| {
            let mut world = World {
                scalars: [0.0, 1.0],
                list: [1.0, 2.0],
                spot: PAST_SPOT,
                index: 0,
                has_stopped: false,
                value: 0.0,
            };
            run_date(&mut world);
            for date in 0..times.len() {
                (world.index, world.spot) =
                    (date + 1, [0, 1].map(|asset| paths[(path, date, asset)]));
                run_date(&mut world);
            }
            assert!(world.has_stopped || times.len() == 4, "{text}");
            world.value
        };
        let (mean, size) = (0..PATHS).map(value).fold((0.0, 0.0), |(mean, size), value| {
            (mean + value / PATHS as f64, size + value.abs())
        });
        match result {
            Ok(result) => {
                assert!(
                    (result.price - mean).abs() <= 1e-12 * (1.0 + size),
                    "{} is not {mean}:\n{text}",
                    result.price
                );
                random += u64::from(result.std_error > 0.0);
            }
            // Sums of squares overflow from here.
            Err(_) if size > 1e150 => {}
            Err(error) => {
                assert!(
                    !mean.is_finite() && error.to_string().contains("not a finite number"),
                    "{error}\n{text}"
                );
                broken += 1;
            }
        }
    }
    assert!(random > cases(3_000) / 3 && broken > 0, "{random} and {broken}");
}

#[test]
fn a_damaged_script_is_priced_or_refused_with_its_place() {
    let pieces = Vec::from_iter(
        "( ) [ ] , : = += ** - \n \t \r\n \n\t # if elif else on stop pay( not and low high é 𝑥 \0 \" 1e999 1e-320 0 . dates paid sorted( len( \
        holder_may_take(a) \n\t\tissuer_may_pay(spot[0]) min()".split(' ').chain([" ", "\n  ", "\n  holder_may_take(a)\n  ", "\n  issuer_may_pay(max(high))\n  "]),
    );
    let mut priced = 0;
    for seed in 0..cases(6_000) {
        let (mut text, mut writer) = (
            Vec::from_iter(script(seed).0.chars()),
            Writer(Xoshiro256PlusPlus::seed_from_u64(!seed)),
        );
        for _ in 0..=writer.below(2) {
            let start = writer.below(text.len() + 1);
            let end = text.len().min(start + [0, 0, 1, 4, 60][writer.below(5)]);
            text.splice(
                start..end,
                pieces.get(writer.below(pieces.len() + 8)).unwrap_or(&"").chars(),
            );
        }
        let text = String::from_iter(text);
        let mut job = job(&text);
        job.method.lsm = text.contains("_may_").then(|| Lsm::new().training_paths(4_096));
        job.method.steps = Some(4);
        match price(&job) {
            Ok(result) => {
                assert!(result.price.is_finite() && result.std_error.is_finite(), "{text}");
                priced += 1;
            }
            Err(error) => {
                let error = error.to_string();
                let has_place =
                    error.starts_with("product.") && error.contains("line ") && error.contains('^');
                assert!(
                    has_place || error.starts_with("method.lsm") || error.contains("overflowed"),
                    "{error}\n{text}"
                );
            }
        }
    }
    assert!(priced > 200, "{priced}");
}
