"""The limits on a certificate of completeness, beyond which the checkers give no verdict.

checker.c has to build by itself, so it defines each of these again under the same name. A test
compares the two. docs/internals/completeness-certificates.md lists them for the authors of other
checkers.
"""

# Version 1 of the format.

#: The order k. The reference checker's table of all relabellings takes 93 MB for this one.
LARGEST_ORDER = 8
#: The digits of a number.
MOST_DIGITS_IN_VERSION_1 = 9

# Version 2 of the format.

#: The points of the polytope.
MOST_POINTS = 8192
#: The coordinates of a point.
MOST_COORDINATES = 8192
#: The symmetries that generate the group.
MOST_SYMMETRIES = 1024
#: The levels of moves, from which the maps are composed.
MOST_LEVELS = 64
#: The digits of a number. Python reads no more than 4300.
MOST_DIGITS_IN_VERSION_2 = 4000

# The work for a record, in either version.

#: The members of all open orbits, at the time of a lemma.
MOST_OPEN_FACETS = 2**29
#: The bytes of one array, such as the members of one orbit.
MOST_BYTES = 2**31
#: A double description may hold this many rays for each pair of its record, plus `SPARE_RAYS`.
RAYS_PER_PAIR = 100
#: The rays that a double description may hold besides those for its pairs.
SPARE_RAYS = 100_000
#: The same for the first try, which gives up far earlier so that another order can be tried.
FIRST_SPARE_RAYS = 2000
