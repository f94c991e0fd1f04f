"""The command line: ``relmodels audit``."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from relmodels.audit import replicate
from relmodels.audit._replication import PAPERS


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. The exit status is 0 if it ran, whatever the verdicts."""
    parser = argparse.ArgumentParser(prog="relmodels")
    audit = parser.add_subparsers(dest="command", required=True).add_parser(
        "audit",
        help="recompute the published numbers",
        description="Recompute every number that the five papers report, and give each a verdict.",
    )
    audit.add_argument(
        "--paper", type=int, choices=PAPERS, action="append", help="audit this paper alone"
    )
    audit.add_argument("--csv", type=Path, metavar="FILE", help="write every claim to FILE")
    options = parser.parse_args(arguments)
    if options.csv and (options.csv.is_dir() or not options.csv.parent.is_dir()):
        audit.error(f"--csv needs the name of a file in a folder that exists; got {options.csv}")

    papers, claims = sorted(set(options.paper or PAPERS)), []
    for done, paper in enumerate(papers):
        print(f"[{done + 1}/{len(papers)}] Recomputing paper {paper} ...", file=sys.stderr)
        replication = replicate(paper)
        print(replication, end="\n\n", flush=True)
        claims.append(replication.claims)
    if options.csv:
        table = pd.concat(claims)
        try:
            table.to_csv(options.csv, index=False, float_format="%.10g")
        except OSError as error:
            audit.error(f"cannot write {options.csv}: {error.strerror}")
        print(f"Wrote {len(table)} claims to {options.csv}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
