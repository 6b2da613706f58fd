"""eegwatch evaluate."""

import argparse
from pathlib import Path

from eegwatch.mark_options import add_mark_options, cases_from, progress_bar
from eegwatch.options import add_analysis_options, settings_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_mark_options(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="also write the precision-recall plot and tables here")
    add_analysis_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from monitor.offline import checked_layout
    from monitor.spikes.evaluation.findings import find_spikes
    from monitor.spikes.evaluation.results import as_text, prepare_folder, results, write_results

    settings, (cases, remarks) = settings_from(arguments), cases_from(arguments)
    # Whatever can be refused is refused now, and not after an hour's work.
    for case in cases:
        checked_layout(case.recording, settings)
    if arguments.out:
        prepare_folder(arguments.out)
    trials = {}
    for case in cases:
        with progress_bar(case.name) as progress:
            trials[case.name] = case.truth, find_spikes(case.recording, settings, progress)
    result = results(trials, settings, remarks)
    print(as_text(result))
    if arguments.out:
        write_results(result, trials, arguments.out)
        print(f"Wrote precision_recall.png, events.csv and evaluation.json in {arguments.out}.")
    else:
        print("Add --out DIR for the precision-recall plot and the list of events.")
