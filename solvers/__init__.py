"""The mathematics: a case in, a result out. No database, network or unseeded randomness."""

import sys

from solvers.moved import ReleasedPaths

sys.meta_path.append(ReleasedPaths())
