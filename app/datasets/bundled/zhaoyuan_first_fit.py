"""Zhaoyuan with its first reconstructed lengths, kept for the results that were made on them.

Nine of these links are slower than a way round.
"""

from dataclasses import replace

import numpy as np

from transitopt.datasets import DATA
from transitopt.datasets.bundled import zhaoyuan
from transitopt.models.city import City


def city() -> City:
    table = np.loadtxt(DATA / "zhaoyuan_first_fit" / "links.csv", delimiter=",", skiprows=1)
    now = zhaoyuan.city()
    return replace(now, links=replace(now.links, km=table[:, 2], minutes=table[:, 3]))
