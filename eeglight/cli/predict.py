"""Score recordings with an exported model. For research, not diagnosis."""

from argparse import ArgumentParser, Namespace
from collections import Counter


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", metavar="FILE", help="from `eeglight export`")
    parser.add_argument("recordings", metavar="RECORDING", nargs="+", help="in any supported format")
    parser.add_argument("--out", metavar="DIR", required=True)


def execute(arguments: Namespace) -> int:
    from eeglight.api.predict import predict

    results = predict(arguments.model, arguments.recordings, out=arguments.out)
    for result in (result for result in results if not result.error):
        if result.mean is not None:
            print(f"{result.recording}: mean prediction: {result.mean:.4g}. See {result.files[0]}")
            continue
        counts = Counter(name for _, _, name in result.events)
        found = ", ".join(f"{count} {name}" for name, count in counts.items()) or "none"
        print(f"{result.recording}: events: {found}. See {result.files[1]}")
    return 2 if any(result.error for result in results) else 0
