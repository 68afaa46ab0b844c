import math
import pickle

from chestpiece.research.ratio import Auroc, Ratio
from chestpiece.research.scorecard import scorecard


def test_a_ratio_keeps_its_counts_between_processes():
    ratio = pickle.loads(pickle.dumps(Ratio.of([True, False, False, False])))
    assert (ratio, ratio.part, ratio.whole) == (0.25, 1, 4)
    assert math.isnan(Ratio.of([]))


def test_the_scorecard_pools_ratios_so_that_a_small_fold_counts_little():
    ratios = {2: Ratio(0, 0), 3: Ratio(0, 1), 4: Ratio(9, 9)}
    table = scorecard({fold: {"heart": {"found": ratio}} for fold, ratio in ratios.items()})
    assert table.splitlines()[-1].replace("|", "").split() == ["`found`", "0.900", "0.000", "1.000"]


def test_a_pooled_auroc_ranks_cases_across_folds():
    folds = [Auroc.of_scores([0, 1], [0.1, 0.2]), Auroc.of_scores([0, 1], [0.3, 0.4])]
    assert folds == [1, 1]
    assert Auroc.pooled(pickle.loads(pickle.dumps(folds))) == 0.75
