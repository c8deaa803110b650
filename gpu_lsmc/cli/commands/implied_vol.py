"""Find the volatility at which each option of a chain is worth its quote.

  gpu-lsmc implied-vol chain.csv --spot 100 --rate 0.05
  gpu-lsmc implied-vol --quote 4.49 --type put --spot 36 --strike 40 --rate 0.06 --maturity 1

Columns are recognised by their usual names, and a flag gives what the file lacks. The quote is the
book's quote column, or else the middle of its bid and ask, or else its mark or last price.
The engine is fixed_point; closed_form for a European; and grid with dividends or curves.
"""

import argparse

from gpu_lsmc.base.errors import InputError
from gpu_lsmc.books.spool import Spool
from gpu_lsmc.cli.book_flags import add_book_flags, book_files, book_from, plot_from
from gpu_lsmc.cli.messages import say
from gpu_lsmc.cli.output import add_output_flags, output_from, summarise
from gpu_lsmc.cli.parser import Parser
from gpu_lsmc.cli.progress import show_progress
from gpu_lsmc.cli.record_flags import add_record_flags, record_from
from gpu_lsmc.lsmc.method import LSMC
from gpu_lsmc.tools.chains.book import WANTED, imply_book
from gpu_lsmc.tools.chains.screening import Screen
from gpu_lsmc.tools.chains.smile import smile
from gpu_lsmc.tools.figures import save_figure


def configure(parser: Parser) -> None:
    parser.usage = "%(prog)s [BOOK] [-o FILE] [--FIELD VALUE ...]"
    parser.add_argument("--quote", metavar="X", help="The price of a contract given by flags.")
    add = parser.add_argument_group("the chain").add_argument
    add("--imply-yield", action="store_true", help="Take each expiry's yield from its own quotes.")
    add("--screen", action="store_true", help="Leave out bad quotes, and say why.")
    add("--min-quote", metavar="X", help="Screen out cheaper options too.")
    add("--min-days", metavar="X", help="Screen out shorter options too.")
    add("--plot", metavar="FILE", help="Draw the smile, as PNG, SVG or PDF.")
    simulation = LSMC.model_fields.keys() - {"engine", "steps", "greeks", "backend"}
    add_record_flags(parser, without={"vol", *simulation})
    add_book_flags(parser)
    add_output_flags(parser)


def run(args: argparse.Namespace) -> int:
    if (args.book is None) == (args.quote is None):
        raise InputError("name a book of quotes, or give one contract as flags with --quote")
    fields = record_from(args)
    screen = Screen.asked(args.screen, min_quote=args.min_quote, min_days=args.min_days)
    alone = fields | {"quote": args.quote}
    with book_from(args, fields if args.book else {}, alone, WANTED) as book, Spool() as rows:
        output = output_from(args, book_files(args), len(book))
        plot = plot_from(args, output)
        with show_progress(len(book), "solving", args.quiet) as progress:
            imply_book(book, rows, progress, screen, args.imply_yield)
        output.write(rows)
        if screen:
            screened = sum(cells["status"] == "screened" for _, cells, _ in rows.entries())
            say(f"{screened:,} of {len(rows):,} quotes were screened out")
        code = summarise(rows)
        if plot:
            save_figure(smile(rows), plot)
        return code
