"""Does ICS find a rhythm that is planted in three channels of real EEG? Prints a table of docs/results.md.

python -m benchmarks.planted_rhythm EEGMAT_FOLDER [key=value ...]
"""

import sys
import tempfile
from pathlib import Path

from tests.planted_rhythm import PLANTED, compare


def main(folder: str, *overrides: str) -> None:
    print("| Rhythm | Found, by fold | Heat maps | Random | Paired difference | p |\n|---|---|---|---|---|---|")
    for frequency, channels in PLANTED.items():
        with tempfile.TemporaryDirectory() as out:
            found, *variants = compare(Path(folder), frequency, Path(out), overrides)
        test = variants[0]["paired"]
        cells = [
            f"{frequency} Hz on {', '.join(channels)}",
            ", ".join(map(str, found)),
            *(f"{variant['test']['accuracy']['mean']:.3f}" for variant in variants),
            "{:.3f} ({:.3f} to {:.3f})".format(test["difference"], *test["ci95"]),
            f"{test['p_wilcoxon']:.2g}",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
