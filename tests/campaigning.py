"""What the seeded campaigns share."""

import sys
import warnings
from collections import Counter


def asked_seeds():
    """The first seed and the count, from `python tests/NAME.py COUNT [FIRST]`."""
    return int(sys.argv[2]) if len(sys.argv) > 2 else 0, int(sys.argv[1])


def raise_numerical_warnings():
    warnings.simplefilter("error", RuntimeWarning)


def tally(seeds, outcomes, unit):
    """Each outcome is how it ended, its count of that unit, and its faults. Returns the seeds that fail."""
    endings, failed, total = Counter(), [], 0
    for seed, (ending, count, faults) in zip(seeds, outcomes, strict=True):
        endings[ending], total = endings[ending] + 1, total + count
        if faults:
            failed.append(seed)
            print(f"seed {seed}:", *faults, flush=True)
    print(f"{len(seeds)} models with {total} {unit}: {dict(endings)}. {len(failed)} fail.")
    return failed
