"""eegwatch analyze."""

import argparse
import sys
from pathlib import Path

from eegwatch.options import add_analysis_options, settings_from
from streams.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recordings", nargs="+", type=Path, metavar="RECORDING")
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="each recording gets a folder here")
    add_analysis_options(parser)


def run(arguments: argparse.Namespace) -> int:
    import shutil

    from monitor.offline import analyse_into, checked_layout
    from monitor.study.store import Study
    from monitor.study.tables import write_tables
    from replay.readers import open_recording

    settings, status = settings_from(arguments), 0
    for path in arguments.recordings:
        try:
            recording = open_recording(path)
            layout = checked_layout(recording, settings)
            shutil.rmtree(arguments.out / path.stem, ignore_errors=True)
            with Study.create(arguments.out / path.stem) as study:
                study.set_fact("source", str(path.resolve()))
                analyse_into(study, recording, layout, settings)
                write_tables(study, study.folder)
        except InputError as error:
            print(f"{path}: {error}", file=sys.stderr)
            status = 2
    return status
