"""The commands and their options."""

from __future__ import annotations

import argparse
import math
import re
import shlex
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from survgen import __version__
from survgen.cli.streams import readable

DATASETS = ("ball_bearings", "flood", "growth_hormone", "kevlar", "rainfall", "rock", "stanford")
_METHODS = "mle, mps, ad, cvm, ols, wls or moments"
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "pipe": "|"}
_EXAMPLES = """examples:
  survgen compare --dataset stanford --formula "age + surgery" --report report.html
  survgen fit trial.xlsx --time days --event status --formula "age + arm" --save model.json
  survgen predict model.json patients.csv --times 30 365

`survgen COMMAND --help` lists a command's options."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"survgen: error: {readable(message)}\nSee `{self.prog} --help`.\n")


def _number(kind: type, allowed: Callable[[Any], bool], wanted: str) -> Callable[[str], Any]:
    def read(text: str) -> Any:
        try:
            if allowed(value := kind(text)):
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"{text!r} is not {wanted}")

    return read


_count = _number(int, lambda value: value > 0, "a whole number above 0")
_finite = _number(float, math.isfinite, "a number")
_share = _number(float, lambda value: 0 < value < 1, "a share between 0 and 1, such as 0.95")


def _assignment(text: str) -> tuple[str, float]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE, such as shape=1")
    return name.strip(), _finite(value)


def _delimiter(text: str) -> str:
    if len(delimiter := _DELIMITERS.get(text.lower(), text)) != 1 or delimiter in '"\r\n':
        raise argparse.ArgumentTypeError("give one character, or tab or space")
    return delimiter


def _add_list(group: Any, *flags: str, item: Callable[[str], Any], many: bool = True, **keywords: Any) -> None:
    """An option that may be repeated, and whose values are parted by commas or (if ``many``) by spaces."""

    class Extend(argparse.Action):
        def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
            parts = [part.strip() for value in values for part in _outside_brackets(value) if part.strip()]
            try:
                setattr(namespace, self.dest, [*getattr(namespace, self.dest), *map(item, parts)])
            except argparse.ArgumentTypeError as error:
                raise argparse.ArgumentError(self, str(error)) from None

    group.add_argument(*flags, action=Extend, nargs="+" if many else 1, default=[], **keywords)


def _outside_brackets(text: str) -> list[str]:
    """The comma in series(W,LL) parts nothing."""
    parts: list[str] = []
    for piece in text.split(","):
        if parts and parts[-1].count("(") > parts[-1].count(")"):
            parts[-1] += f",{piece}"
        else:
            parts.append(piece)
    return parts


def _add_reading(command: argparse.ArgumentParser) -> Any:
    group = command.add_argument_group("reading the file (all are detected if left out)")
    group.add_argument("--sheet", type=readable, help="a workbook's sheet, by name or number")
    group.add_argument("--encoding", help="such as utf-8, cp1252 or shift_jis")
    group.add_argument("--delimiter", type=_delimiter, metavar="CHAR", help="one character, or tab or space")
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    return group


def _add_data(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", nargs="?", metavar="FILE", help="CSV, TSV, .xlsx or a list of numbers; - is stdin")
    group = command.add_argument_group("data")
    add = group.add_argument
    add("--dataset", type=_dataset, choices=DATASETS, metavar="NAME", help=f"in place of FILE: {', '.join(DATASETS)}")
    column: dict[str, Any] = {"type": readable, "metavar": "COLUMN"}
    add("--time", **column, help="the times; not needed if there is one column")
    add("--event", **column, help="1/0, true/false, yes/no or dead/alive")
    add(
        "--event-value",
        action="append",
        default=[],
        type=readable,
        metavar="VALUE",
        help="the event's code; repeatable",
    )
    add("--no-event", action="store_true", help="every time is an observed event")
    add("--left-censored", action="store_true", help="a row without the event had already had it by its time")
    add("--lower", **column, help="for interval censoring: the last time without the event")
    add("--upper", **column, help="the first time with it; empty or inf if it never came")
    add("--entry", **column, help="when each row came under observation")
    add("--weights", **column, help="how many individuals each row stands for")
    add("--cluster", **column, help="groups of rows that are not independent")
    add("--drop-missing", action="store_true", help="leave out rows with a missing value")
    add = _add_reading(command).add_argument
    add("--list", action="store_true", help="every number in the file is a time")
    add("--exact-levels", action="store_true", help="keep levels such as Male and male apart")


def _dataset(name: str) -> str:
    return re.sub(r"[- ]", "_", name.lower())


def _add_model(group: Any) -> None:
    add = group.add_argument
    add("--formula", type=readable, help='covariates, as in "age + C(stage)"; it is run as Python')
    add("--model", type=str.upper, choices=["AFT", "PH", "PO"], help="how covariates act (default: AFT)")
    add("--ancillary", action="append", default=[], type=readable, metavar="NAME=FORMULA", help="as in shape=surgery")
    add("--cure", action="store_true", help="add a share who never have the event")
    add("--cure-formula", type=readable, metavar="FORMULA", help="covariates of that share")
    _add_list(group, "--fixed", item=_assignment, many=False, metavar="NAME=VALUE", help="hold a parameter; repeatable")
    add("--method", type=str.lower, default="mle", help=f"{_METHODS} (default: mle)")
    add("--robust", action="store_true", help="sandwich standard errors")
    add("--shrinkage", type=_finite, default=0.0, metavar="X", help="pull generators towards neutral; try 0.1 to 1")
    add("--penalizer", type=_finite, default=0.0, metavar="X", help="a ridge penalty on the covariates")
    add("--search", choices=["default", "thorough"], default="default", help="thorough has eight times the starts")


def _add_results(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("output")
    add = group.add_argument
    add("--report", metavar="FILE.html", help="write a self-contained page")
    add("--save", metavar="FILE.json", help="write the model, for predict")
    add("--json", action="store_true", help="print one JSON object; all else goes to stderr")
    _add_list(group, "--times", item=_finite, metavar="T", help="give survival at these times")
    _add_confidence(group)


def _add_confidence(group: Any) -> None:
    group.add_argument("--confidence", type=_share, metavar="LEVEL", help="of intervals (default: 0.95)")


def _add_work(group: Any) -> None:
    seed = _number(int, lambda value: value >= 0, "a whole number, 0 or more")
    jobs = _number(int, lambda value: value == -1 or 0 < value <= 1024, "a number of processes, or -1 for all cores")
    group.add_argument("--seed", type=seed, default=0, metavar="N", help="for random numbers (default: 0)")
    group.add_argument("--jobs", type=jobs, metavar="N", help="worker processes; -1 is every core (default: 1)")


def _add_table_output(command: argparse.ArgumentParser) -> None:
    command.add_argument("-o", "--output", metavar="FILE.csv", help="write the table as CSV")
    command.add_argument("--json", action="store_true", help="print one JSON object")


def _fit(command: argparse.ArgumentParser) -> None:
    _add_data(command)
    group = command.add_argument_group("model")
    group.add_argument("--family", type=readable, default="W", help="such as AOLLOW-W (default: W, the Weibull)")
    _add_model(group)
    _add_results(command)


def _compare(command: argparse.ArgumentParser) -> None:
    _add_data(command)
    group = command.add_argument_group("models")
    _add_list(group, "--families", "--family", item=readable, metavar="NAME", help="or all (default: 36 common ones)")
    _add_model(group)
    group.add_argument("--criterion", choices=["AIC", "AICc", "BIC", "HQIC", "cv"], default="AIC", help="default: AIC")
    group.add_argument("--cv", type=_count, nargs="?", const=5, metavar="FOLDS", help="add a cross-validated score")
    _add_work(group)
    _add_results(command)


def _predict(command: argparse.ArgumentParser) -> None:
    command.add_argument("saved", metavar="MODEL", help="a file that --save wrote")
    command.add_argument("file", nargs="?", metavar="FILE", help="new rows, if the model has covariates; - is stdin")
    _add_list(command, "--times", item=_finite, metavar="T", help="give survival at these times")
    _add_list(command, "--quantiles", item=_share, metavar="Q", help="give the time by which this share have the event")
    command.add_argument("--mean", action="store_true", help="give the mean lifetime")
    _add_confidence(command)
    _add_table_output(command)
    _add_reading(command)


def _simulate(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("saved", nargs="?", metavar="MODEL", help="a saved model without covariates, in place of --family")
    add("--family", type=readable, help="the true family")
    _add_list(command, "--params", "--param", item=_assignment, metavar="NAME=VALUE", help="its true parameters")
    _add_list(command, "--fixed", item=_assignment, many=False, metavar="NAME=VALUE", help="hold a parameter in fits")
    _add_list(command, "--sizes", item=_count, metavar="N", help="sample sizes (default: 25 50 100 200)")
    add("--replicates", type=_count, default=1000, metavar="N", help="samples of each size (default: 1000)")
    _add_list(command, "--methods", "--method", item=str.lower, metavar="NAME", help=f"{_METHODS} (default: mle)")
    censoring = _number(float, lambda value: 0 <= value < 1, "a share below 1, such as 0.3")
    add("--censoring", type=censoring, default=0.0, metavar="SHARE", help="the expected share of censored rows")
    add("--start", choices=["search", "truth"], default="search", help="truth climbs from the true values alone")
    add("--checkpoint", metavar="FOLDER", help="keep finished batches there, and go on from them")
    add("--draw", type=_count, metavar="N", help="write one sample of N rows, and fit nothing")
    _add_work(command)
    _add_table_output(command)


def _families(command: argparse.ArgumentParser) -> None:
    command.add_argument("name", nargs="?", type=readable, metavar="NAME", help="describe one family, such as GEMO-W")
    command.add_argument("--json", action="store_true", help="print one JSON object")


_COMMANDS = {
    "fit": (_fit, "Fit one family, with or without covariates."),
    "compare": (_compare, "Fit many families, rank them, and describe the best."),
    "predict": (_predict, "Apply a saved model to new rows, and write CSV. The median is always given."),
    "simulate": (_simulate, "Study the bias, error and coverage of estimators, or draw a sample."),
    "families": (_families, "List the generators and baselines."),
}


def parsed(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="survgen",
        description="Fit and compare lifetime distributions, from a spreadsheet to a report.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"survgen {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (add_options, summary) in _COMMANDS.items():
        add_options(commands.add_parser(name, help=summary, description=summary, allow_abbrev=False))
    if argv and argv[0] in _COMMANDS:  # so that files may come before, between or after options
        options = commands.choices[argv[0]].parse_intermixed_args(argv[1:], argparse.Namespace(command=argv[0]))
    else:
        options = parser.parse_args(argv)
    options.typed = shlex.join(["survgen", *map(readable, argv)])
    return options
