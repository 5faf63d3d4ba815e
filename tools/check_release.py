"""Holds today's library, command and Python package to what each release promised.

Each release's own examples, snippets, tests, jobs and policy are taken out of git and given to
today's product. Name parts to check only those: `rust`, `command`, `python`. The last needs the
package installed, with pandas and distributed.
"""

import ast
import importlib
import inspect
import json
import math
import os
import re
import shutil
import subprocess
import sys
import textwrap
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields
from functools import cache
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
SECONDS_FOR_A_PROGRAM = 900

PRICING_TESTS = "crates/pathfold/tests/pricing"
JOB_FILES = ["crates/pathfold-cli/jobs/*", f"{PRICING_TESTS}/varied_jobs.json"]

# Examples that are no jobs by themselves. The manual's commands use them.
NO_JOBS = {"market.json", "scenarios.json", "trades.csv", "quotes.csv", "worst_of.toml"}

JOB_FLAGS = (
    "--paths --tolerance --seed --confidence --sampler --greeks --valuation-date --day-count"
)
BOOK_FLAGS = f"{JOB_FLAGS} --rename --keep --keep-rest --sheet --set --model --market --cash-flows"


@dataclass(frozen=True)
class Promises:
    commands: Mapping[str, str]
    """The flags and the fixed choices that each command's help first listed in this release."""
    corrected_greeks: frozenset[str] = frozenset()
    """Those whose stored numbers docs/support.md lists as corrected."""


# By commit. `releases/` has what each one's command printed for JOB_FILES, with `--format jsonl`.
RELEASES = {
    "bbc8d4c": Promises(
        {
            "price": f"--format --threads --output --keep {JOB_FLAGS} table csv json jsonl",
            "example": "basket american book heston dividends multilevel",
            "plot": f"--output --id {JOB_FLAGS} convergence paths boundary levels",
            "policy": f"--id {JOB_FLAGS}",
        },
        frozenset({"theta"}),
    ),
    "757986d": Promises(
        {
            "price": BOOK_FLAGS,
            "total": f"--by --scenarios --format --threads --output {BOOK_FLAGS}",
            "calibrate": "--model --set --sheet --valuation-date --output --plot",
            "example": "autocallable reverse-convertible cliquet target-redemption accumulator "
            "double-no-touch variance-swap himalaya quotes worst-of market trades scenarios",
            "plot": f"--scenarios {BOOK_FLAGS} cash-flows smile vega scenarios",
            "policy": BOOK_FLAGS,
            "fields": "",
            "completions": "",
        }
    ),
}

Breaks = Iterator[str]


class BreakError(Exception):
    """A program failed, so what depends on it cannot be checked."""


def run(*words: str | Path, folder: Path = ROOT, env: Mapping[str, str] | None = None) -> str:
    finished = subprocess.run(
        words,
        cwd=folder,
        env={**os.environ, **(env or {})},
        capture_output=True,
        encoding="utf-8",
        timeout=SECONDS_FOR_A_PROGRAM,
    )
    if finished.returncode != 0:
        said = f"{finished.stdout[-4000:]}{finished.stderr[-4000:]}"
        raise BreakError(f"{' '.join(map(str, words))}\n{said}")
    return finished.stdout


def snippets(text: str, language: str) -> list[str]:
    return re.findall(rf"^```{language}\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)


def manual(release: Path) -> list[Path]:
    return [release / "README.md", *sorted(release.glob("docs/*.md"))]


@dataclass(frozen=True)
class Build:
    """Today's command, and the flags with which rustc finds today's library."""

    command: Path
    libraries: list[str]


@cache
def build() -> Build:
    """Reuses what `cargo test` built. A project of its own would compile the engine again."""
    printed = run(
        "cargo",
        "test",
        "--locked",
        "--no-run",
        "--test=command",
        "--test=pricing",
        "--message-format=json",
    )
    made = [json.loads(line) for line in printed.splitlines()]
    made = [message for message in made if message["reason"] == "compiler-artifact"]
    [command] = [
        message["executable"]
        for message in made
        if message["target"]["kind"] == ["bin"] and message["target"]["name"] == "pathfold"
    ]
    rlibs = {
        message["target"]["name"]: Path(name)
        for message in made
        for name in message["filenames"]
        if name.endswith(".rlib")
    }
    names = ["pathfold", "pathfold_kernels", "proptest", "rand_xoshiro", "rayon", "serde_json"]
    libraries = [f"--extern={name}={rlibs[name]}" for name in names]
    return Build(Path(command), ["--edition=2024", f"-L{rlibs['pathfold'].parent}", *libraries])


def rust_tests_compile(release: Path) -> None:
    """They are not run, since they pin wording and choices that may change."""
    # A test may borrow the engine's internal mathematics, wherever that now is.
    for test in (release / PRICING_TESTS).rglob("*.rs"):
        test.write_text(test.read_text().replace("pathfold_core::kernels", "pathfold_kernels"))
    check = ["rustc", *build().libraries, "--emit=metadata", f"--out-dir={release}"]
    run(*check, "--test", release / PRICING_TESTS / "main.rs", env={"CARGO_PKG_VERSION": "0.1.0"})

    # The tests leave some of the exported names unused.
    root = (release / "crates/pathfold/src/lib.rs").read_text()
    exported = " ".join(re.findall(r"^pub use ([^;]*);", root, re.MULTILINE))
    names = re.findall(r"(\w+)\s*(?:[,}]|$)", exported.replace(" ", ",").replace("\n", ","))
    (release / "names.rs").write_text(f"pub use pathfold::{{{', '.join(names)}}};")
    run(*check, "--crate-type=lib", release / "names.rs")


def rust_examples_run(release: Path) -> None:
    for source in sorted(release.glob("examples/*.rs")):
        if source.name != "manual.rs":
            program = source.with_suffix(".exe")
            run("rustc", *build().libraries, source, "-o", program)
            run(program, folder=release)


def rust_snippets_run(release: Path) -> None:
    """Those of the manual, and those of the documentation of the crate's own items."""
    found = [code for page in manual(release) for code in snippets(page.read_text(), "rust")]
    for source in sorted(release.glob("crates/pathfold/src/**/*.rs")):
        comments = re.findall(r"^ *//[/!] ?(.*\n)", source.read_text(), re.MULTILINE)
        found += snippets("".join(comments), "")
    page = "".join(f"```\n{code}```\n" for code in found)
    # As a crate's doctests they are linked into one program, which saves most of the time.
    (release / "snippets.rs").write_text(textwrap.indent(page, "//! ", lambda _: True))
    run("rustdoc", "--test", *build().libraries, release / "snippets.rs")


def price(*files: Path) -> list[Any]:
    printed = run(build().command, "price", *files, "--format=jsonl")
    return [json.loads(line) for line in printed.splitlines()]


def price_jobs(jobs: list[Any], file: Path) -> list[Any]:
    file.write_text(json.dumps(jobs))
    return price(file)


def flat(numbers: Any) -> list[float]:
    return [x for part in numbers for x in flat(part)] if isinstance(numbers, list) else [numbers]


def differences(release: Path, then: Any, now: Any) -> Breaks:
    """The fields that a result has lost, and the numbers that have left their error bars."""
    if lost := then.keys() - now.keys():
        yield f"has lost {sorted(lost)}"
        return
    if lost := then.get("greeks", {}).keys() - now.get("greeks", {}).keys():
        yield f"has lost {sorted(lost)}"
        return

    def half_width(result: Any) -> float:
        return float(result["ci"][1] - result["ci"][0]) / 2

    # Today's interval holds the bias that the release's price had and did not allow for.
    if abs(now["price"] - then["price"]) > 3 * (half_width(then) + half_width(now)) + 1e-9:
        yield f"had the price {then['price']}, and has {now['price']}"
    for name in then.get("greeks", {}).keys() - RELEASES[release.name].corrected_greeks:
        old, new = then["greeks"][name], now["greeks"][name]
        columns = (flat(greek[part]) for greek in (old, new) for part in ("value", "std_error"))
        for was, old_error, value, error in zip(*columns, strict=True):
            # A Greek's error leaves out the bias of its bump and of its steps.
            if abs(value - was) > 5 * math.hypot(old_error, error) + 0.01 * abs(was) + 1e-9:
                yield f"had the {name} {was}, and has {value}"


def stored(name: str) -> Path:
    return Path(__file__).with_name("releases") / f"{name}.jsonl"


def stored_results(name: str) -> list[Any]:
    return [json.loads(line) for line in stored(name).read_text().splitlines()]


def jobs_price_as_they_did(release: Path) -> Breaks:
    files = [file for pattern in JOB_FILES for file in sorted(release.glob(pattern))]
    results = price(*(file for file in files if file.name not in NO_JOBS))
    for line, (then, now) in enumerate(zip(stored_results(release.name), results, strict=True), 1):
        yield from (f"result {line} {said}" for said in differences(release, then, now))

    price(release / "examples/american_put.csv")
    shown = [code for page in manual(release) for code in snippets(page.read_text(), "json")]
    price_jobs([json.loads(code) for code in shown if '"product"' in code], release / "manual.json")


def books_total_as_they_did(release: Path) -> Breaks:
    if not stored(f"{release.name}-totals").exists():
        return
    flags = ["--market=market.json", "--scenarios=scenarios.json", "--by=desk", "--format=jsonl"]
    folder = release / "crates/pathfold-cli/jobs"
    printed = run(build().command, "total", "trades.csv", *flags, folder=folder).splitlines()
    rows = zip(stored_results(f"{release.name}-totals"), map(json.loads, printed), strict=True)
    for line, pair in enumerate(rows, 1):
        then, now = (row | {"price": row["value"]} for row in pair)
        yield from (f"total {line} {said}" for said in differences(release, then, now))


def stored_methods_repeat(release: Path) -> Breaks:
    """A stored result's `method`, given back to its job, has to repeat the result."""
    jobs = json.loads((release / JOB_FILES[-1]).read_text())
    earlier = stored_results(release.name)[-len(jobs) :]
    again = [job | {"method": then["method"]} for job, then in zip(jobs, earlier, strict=True)]
    results = price_jobs(again, release / "again.json")
    for number, (then, now) in enumerate(zip(earlier, results, strict=True), 1):
        yield from (f"varied job {number} {said}" for said in differences(release, then, now))


def stored_policy_prices(release: Path) -> Breaks:
    policy = json.loads((release / PRICING_TESTS / "policy_format_1.json").read_text())
    market = {"spot": [100, 100], "vol": 0.2, "rate": 0.05, "dividend_yield": 0.1, "correlation": 0}
    job = {
        "model": {"type": "black_scholes", **market},
        "product": {"type": "bermudan", "exercise": 3, **policy["option"]},
    }
    following = job | {"method": {"lsm": {"policy": policy}}}
    followed, fresh = price_jobs([following, job], release / "policy.json")
    if not math.isclose(followed["price"], fresh["price"], rel_tol=0.002):
        yield f"the stored policy gives {followed['price']}, and a fresh one {fresh['price']}"


def commands_remain(release: Path) -> Breaks:
    run(build().command, "--version")
    for command, words in RELEASES[release.name].commands.items():
        listed = re.findall(r"[\w-]+", run(build().command, command, "--help"))
        yield from (f"`{command}` has lost {word}" for word in words.split() if word not in listed)

    folder = release / "desk"
    folder.mkdir()
    # A manual takes this download to be the reader's own.
    (folder / "chain.csv").write_text("contractSymbol,strike,impliedVolatility\nC4800,4800,0.2\n")
    path = {"PATH": f"{build().command.parent}{os.pathsep}{os.environ['PATH']}"}
    for page in manual(release):
        for code in snippets(page.read_text(), "sh"):
            if code.startswith("pathfold "):
                run("bash", "-ec", code, folder=folder, env=path)


def lost_arguments(then: ast.arguments, function: Callable[..., Any]) -> Breaks:
    """The calls that the old signature took and that today's refuses."""
    now = inspect.signature(function)
    positional = [argument.arg for argument in then.posonlyargs + then.args]
    required = positional[: len(positional) - len(then.defaults)]
    keywords = dict.fromkeys(argument.arg for argument in then.kwonlyargs)
    by_name = dict.fromkeys(argument.arg for argument in then.args)
    try:
        now.bind(*required)
        now.bind(*positional, **keywords)
        now.bind(*then.posonlyargs, **by_name, **keywords)
    except TypeError as error:
        yield str(error)
    if list(now.parameters)[len(then.posonlyargs) : len(positional)] != list(by_name):
        yield "has its arguments in another order"


def python_names_remain(release: Path) -> Breaks:
    package = importlib.import_module("pathfold")
    sources = sorted(release.glob("crates/pathfold-py/python/pathfold/*.py"))
    modules = {source.stem: ast.parse(source.read_text()).body for source in sources}
    for statement in modules["__init__"]:
        if not isinstance(statement, ast.ImportFrom):
            continue
        # Of a function's overloads, the last is the one that runs.
        home = {getattr(node, "name", ""): node for node in modules.get(statement.module or "", [])}
        for name in (alias.name for alias in statement.names):
            then = home.get(name)
            if name not in package.__all__ or not hasattr(package, name):
                yield f"pathfold.{name} is gone"
            elif isinstance(then, ast.FunctionDef):
                lost = lost_arguments(then.args, getattr(package, name))
                yield from (f"pathfold.{name}: {said}" for said in lost)
            elif isinstance(then, ast.ClassDef):
                had = [ast.unparse(x.target) for x in then.body if isinstance(x, ast.AnnAssign)]
                if had and had != [x.name for x in fields(getattr(package, name))][: len(had)]:
                    yield f"the fields of pathfold.{name} no longer start with {had}"


def pickled_results_open(release: Path) -> None:
    # The release's module needs no extension, so it can stand in for its package while it pickles.
    write = """
        import pickle, sys
        from pathfold._result import to_result
        pickle.dump(list(map(to_result, open(sys.argv[1]))), open("../results.pickle", "wb"))
    """
    read = """
        import dataclasses, pickle
        for result in pickle.load(open("results.pickle", "rb")):
            assert repr(result) and result == dataclasses.replace(result)
    """
    package = release / "pickling/pathfold"
    package.mkdir(parents=True)
    (package / "__init__.py").touch()
    shutil.copy(release / "crates/pathfold-py/python/pathfold/_result.py", package)
    run(sys.executable, "-c", textwrap.dedent(write), stored(release.name), folder=package.parent)
    run(sys.executable, "-c", textwrap.dedent(read), folder=release)


def python_snippets_run(release: Path) -> None:
    for page in manual(release):
        # A page's snippets build on one another.
        if found := snippets(page.read_text(), "python"):
            program = release / f"page_{page.stem}.py"
            program.write_text("\n".join(found))
            run(sys.executable, program, folder=release)


def python_tests_pass(release: Path) -> None:
    run(
        *[sys.executable, "-m", "pytest", "--quiet", "--tb=short", "crates/pathfold-py/tests"],
        folder=release,
        env={"PATHFOLD_COMMAND": str(build().command)},
    )


# A check yields the breaks that it finds, or raises at the first program that fails.
Check = Callable[[Path], Breaks | None]
PARTS: dict[str, list[Check]] = {
    "rust": [rust_tests_compile, rust_examples_run, rust_snippets_run],
    "command": [
        jobs_price_as_they_did,
        books_total_as_they_did,
        stored_methods_repeat,
        stored_policy_prices,
        commands_remain,
    ],
    "python": [python_names_remain, pickled_results_open, python_snippets_run, python_tests_pass],
}


def holds(check: Check, release: Path) -> bool:
    breaks: list[str] = []
    try:
        breaks.extend(check(release) or ())
    except (BreakError, subprocess.TimeoutExpired) as error:
        breaks.append(str(error))
    verdict = f"{'BROKEN' if breaks else 'ok':6} {release.name}: {check.__name__.replace('_', ' ')}"
    print("\n".join([verdict, *(textwrap.indent(said, "    ") for said in breaks)]), flush=True)
    return not breaks


def main(parts: list[str]) -> int:
    if not set(parts) <= PARTS.keys():
        print(__doc__, file=sys.stderr)
        return 2
    for commit in RELEASES:
        try:
            run("git", "cat-file", "-e", f"{commit}^{{commit}}")
        except (BreakError, FileNotFoundError):
            print(f"A release's commit, {commit}, is not in this clone: skipped.")
            print("In a shallow clone, `git fetch --unshallow` brings it.")
            return 0

    try:
        build()
    except BreakError as error:
        print(f"The project does not build: {error}", file=sys.stderr)
        return 2
    with TemporaryDirectory() as folder:
        releases = [Path(folder) / commit for commit in RELEASES]
        for release in releases:
            release.mkdir()
            run("git", "archive", f"--output={release / 'release.tar'}", release.name)
            run("tar", "-xf", "release.tar", folder=release)
        checks = [check for part in dict.fromkeys(parts or PARTS) for check in PARTS[part]]
        # Two at a time, as the compiler and Python each leave a core idle.
        with ThreadPoolExecutor(2) as pool:
            verdicts = list(pool.map(lambda pair: holds(*pair), product(checks, releases)))
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
