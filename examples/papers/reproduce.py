"""Refit the tables of the five papers and rerun their simulations, printing the results as Markdown."""

import argparse
import re
import sys
from pathlib import Path

# Run as a script, the package that this file belongs to is not yet importable.
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from papers import aollow, et, gemo, gole, mo_wehl
from papers.refits import tally

PAPERS = {"gole": gole, "gemo": gemo, "et": et, "aollow": aollow, "mo-wehl": mo_wehl}
QUICK_REPLICATES = 50


def parsed_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, metavar="FOLDER", help="CSV files of the data sets that are not bundled")
    add("--replicates", type=int, default=QUICK_REPLICATES, metavar="N", help="default %(default)s; papers use 1000")
    add("--paper", action="append", choices=PAPERS, type=lambda name: name.lower().replace("_", "-"), help="repeatable")
    add("--jobs", type=int, default=1, metavar="N", help="worker processes; -1 for one a core")
    add("--write", type=Path, metavar="PAGE", help="also replace these papers' tables in a Markdown page")
    arguments = parser.parse_args()
    if arguments.data and not arguments.data.is_dir():
        parser.error(f"--data {arguments.data} is not a folder")
    if arguments.replicates < 2:
        parser.error("--replicates must be 2 or more")
    if arguments.jobs == 0:
        parser.error("--jobs cannot be 0")
    if arguments.write and (arguments.write.is_dir() or not arguments.write.parent.is_dir()):
        parser.error(f"--write {arguments.write} is not a file in an existing folder")
    return arguments


def write_block(path, name, text):
    """Replace what lies between a paper's markers, or append it. The rest of the page is left alone."""
    page = path.read_text(encoding="utf-8") if path.exists() else ""
    start, end = f"<!-- {name}: written by examples/papers/reproduce.py -->", f"<!-- end of {name} -->"
    block = f"{start}\n\n{text}\n\n{end}"
    page, found = re.subn(f"{re.escape(start)}.*?{re.escape(end)}", lambda _: block, page, flags=re.DOTALL)
    path.write_text(page if found else f"{page}\n## {name.upper()}\n\n{block}\n", encoding="utf-8")


def main():
    arguments, every_fit = parsed_arguments(), []
    for name in dict.fromkeys(arguments.paper or PAPERS):
        print(f"## {name.upper()}\n", flush=True)
        fits, missing = PAPERS[name].refits(arguments.data, arguments.jobs)
        sections = PAPERS[name].sections(fits, arguments.data, arguments.replicates, arguments.jobs)
        text = "\n\n".join([f"**{tally(fits)}**", *missing, *sections])
        print(text, end="\n\n", flush=True)
        if arguments.write:
            write_block(arguments.write, name, text)
        every_fit += fits
    print(f"In all, {tally(every_fit)}")


if __name__ == "__main__":
    main()
