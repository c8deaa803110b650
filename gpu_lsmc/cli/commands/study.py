"""Compare methods by their bias, RMSE and time, against reference prices.

  gpu-lsmc study book.csv --vary 'estimator=in_sample|loo' --vary 'paths=1000|4000|16000' \\
      -o study.csv --plot study.png

Every combination of the varied fields is a method, and each method prices each contract many
times over. The reference is the book's reference column, or else the closed form or a fine grid.
Other flags fill their fields in the rows that leave them empty and can use them.
"""

import argparse

from gpu_lsmc.base.errors import InputError
from gpu_lsmc.base.fields import quoted
from gpu_lsmc.cli.book_flags import add_book_flags, book_files, book_from, plot_from
from gpu_lsmc.cli.output import add_output_flags, output_from, summarise
from gpu_lsmc.cli.parser import Parser
from gpu_lsmc.cli.progress import show_progress
from gpu_lsmc.cli.record_flags import add_record_flags, record_from
from gpu_lsmc.engines.records import parse_record
from gpu_lsmc.tools.figures import save_figure
from gpu_lsmc.tools.studies.design import DEFAULTS, LEAST_REPLICATIONS, Design, less_method
from gpu_lsmc.tools.studies.plot import draw
from gpu_lsmc.tools.studies.references import WANTED
from gpu_lsmc.tools.studies.rows import brief_rows, full_rows, message_rows
from gpu_lsmc.tools.studies.run import run_study

_SIZES = {
    "paths": "Paths in each replication, unless they are varied",
    "replications": f"Runs of each method on each contract, {LEAST_REPLICATIONS} or more",
}


def configure(parser: Parser) -> None:
    parser.usage = "%(prog)s [BOOK] [--vary FIELD=A|B ...] [-o FILE] [--FIELD VALUE ...]"
    add = parser.add_argument_group("the study").add_argument
    add(
        "--vary",
        action="append",
        default=[],
        metavar="FIELD=A|B",
        help="The values of a method field to try. May be repeated.",
    )
    for name, text in _SIZES.items():
        add(f"--{name}", metavar="N", help=f"{text}; default {DEFAULTS[name]}.")
    add("--plot", metavar="FILE", help="Draw the overall figures, as PNG, SVG or PDF.")
    add_record_flags(parser, without=_SIZES)
    add_book_flags(parser)
    add_output_flags(parser)


def run(args: argparse.Namespace) -> int:
    fields = record_from(args)
    design = Design.parse(_varied(args.vary), fields | {n: getattr(args, n) for n in _SIZES})
    if args.book is None and not fields:
        raise InputError("name a book, or give a contract as flags; see gpu-lsmc study --help")
    if args.book is None:
        # With no other row to serve, a flag that the contract cannot use is a mistake.
        parse_record(less_method(fields))
    with book_from(args, fields, {"id": 1}, WANTED) as book:
        output = output_from(args, book_files(args), (len(book) + 1) * len(design.methods))
        plot = plot_from(args, output)
        with show_progress(len(book) * len(design.methods), "studying", args.quiet) as progress:
            trials = run_study(book, design, progress)
    with (brief_rows if output.format == "table" else full_rows)(trials) as rows:
        output.write(rows)
    with message_rows(trials) as messages:
        code = summarise(messages)
    if plot:
        save_figure(draw(trials), plot)
    return code


def _varied(flags: list[str]) -> dict[str, str]:
    varied: dict[str, str] = {}
    for flag in flags:
        title, equals, values = flag.partition("=")
        name = title.strip().lower().replace("-", "_")
        if not (name and equals):
            raise InputError(f"--vary: {quoted(flag)} is not like 'regression=ols|wls'")
        if name in varied:
            raise InputError(f"{name}: is varied twice; list its values once, as {name}=A|B")
        varied[name] = values
    return varied
