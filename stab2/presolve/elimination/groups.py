"""Gathering the components that one elimination can solve together.

The tree's work for a result grows with the number of its siblings, and each node has some overhead.
So thousands of small components must not become thousands of children.
"""

import numpy as np

from stab2.presolve.elimination.orders import OrderSearch
from stab2.presolve.settings import EliminationSettings
from stab2.presolve.subproblem import Subproblem
from stab2.runtime.arrays import Integers
from stab2.runtime.deadline import Deadline


def with_easy_components_grouped(
    subproblem: Subproblem, labels: Integers, settings: EliminationSettings, deadline: Deadline
) -> Integers:
    """Return new labels, which are equal within each group. The given ones are 0, 1, 2, ….

    All components that elimination can solve form one group, unless that would be too much work.
    Then there are several. Every other component keeps a label of its own.
    """
    work = np.bincount(labels, OrderSearch(subproblem, settings, deadline).work)
    sizes = np.bincount(labels)
    new_labels = np.arange(len(sizes))
    group = None
    group_work = 0.0
    group_size = 0
    for label in np.argsort(work / sizes, kind="stable").tolist():
        own_work = float(work[label])
        size = int(sizes[label])
        if own_work > settings.allowed_work(size):
            continue
        group_work += own_work
        group_size += size
        if group is None or group_work > settings.allowed_work(group_size):
            group = label
            group_work = own_work
            group_size = size
        new_labels[label] = group
    return new_labels[labels]
