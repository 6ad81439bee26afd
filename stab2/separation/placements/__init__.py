"""Separation of a user's own inequalities, which ``separate`` and ``tighten`` take in ``orbits``.

The rows of an inequality are its *positions*. A *placement* puts them on distinct rows of X.

Start with `choice`, which reads the argument ``orbits``. It asks `validity` whether an inequality
holds without any edge.

- If so, the inequality stands for its orbit, which `whole_orbit` searches: all placements, with all
  switchings.
- If not, `valid_subsets` searches the placements on which the edges of the graph make it valid. It
  builds them position by position in a `tree`, and finds more among their `neighbours`.

Both use `precedence` to meet each inequality only once. `separators` sets them up for a call.
"""
