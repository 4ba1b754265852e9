"""`diracfem reproduce`: run notebooks into a results folder."""

import argparse
import logging
import signal

from ..runner.kernel import import_without


def run(args: argparse.Namespace) -> None:
    # This parser of web addresses takes seconds to load, and no notebook is checked with it.
    import_without("jsonschema", "rfc3987_syntax")
    from ..runner.publish import reproduce

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # as cleanly as on Ctrl-C
    logging.disable()  # or papermill and asyncio would repeat the one-line error at length
    try:
        reproduce(args.words, args.out, args.p)
    finally:
        logging.disable(logging.NOTSET)
