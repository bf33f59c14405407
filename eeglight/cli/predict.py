"""Score recordings with an exported model. For research, not diagnosis."""

import re
from argparse import ArgumentParser, Namespace
from collections import Counter

from eeglight.core.errors import require


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", metavar="FILE", help="a model file from `eeglight export`")
    about = (
        "recordings in any supported format, or a BIDS folder; add settings such as corpus.sfreq=128 for what a table "
        "or an array does not state"
    )
    parser.add_argument("recordings", metavar="RECORDING", nargs="+", help=about)
    parser.add_argument("--out", metavar="DIR", required=True, help="the folder for the predictions")
    parser.add_argument(
        "--together",
        action="store_true",
        help="treat the recordings as one person's, in the order given; for a model with adapt or zscore=subject",
    )


def execute(arguments: Namespace) -> int:
    from eeglight.api.predict import predict
    from eeglight.config.loading import parse_overrides

    settings = [word for word in arguments.recordings if re.match(r"corpus\.\w+=", word)]
    recordings = [word for word in arguments.recordings if word not in settings]
    require(recordings, "Name at least one recording after the model file.")
    corpus = {key.removeprefix("corpus."): value for key, value in parse_overrides(settings).items()}
    results = predict(arguments.model, recordings, out=arguments.out, corpus=corpus, together=arguments.together)
    for result in (result for result in results if not result.error):
        if result.mean is not None:
            print(f"{result.recording}: mean prediction: {result.mean:.4g}. See {result.files[0]}")
            continue
        counts = Counter(name for _, _, name in result.events)
        found = ", ".join(f"{count} {name}" for name, count in counts.items()) or "none"
        print(f"{result.recording}: events: {found}. See {result.files[1]}")
    return 2 if any(result.error for result in results) else 0
