"""Split recordings so that nobody is on both sides."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray


def deal_subjects(subjects: Sequence[str], labels: NDArray[np.int64], folds: int) -> NDArray[np.int64]:
    """Each recording's fold. Subjects are shuffled, sorted by their rarest label, and dealt out like cards.

    scikit-learn's StratifiedGroupKFold can put all of a small class in one fold, which leaves none to fit on.
    """
    _, subject = np.unique(subjects, return_inverse=True)
    rarity = np.argsort(np.argsort(np.bincount(labels), kind="stable"))
    rarest = np.full(subject.max() + 1, len(rarity))
    np.minimum.at(rarest, subject, rarity[labels])
    order = np.lexsort([np.random.default_rng(0).permutation(len(rarest)), rarest])
    return np.argsort(order)[subject] % folds
