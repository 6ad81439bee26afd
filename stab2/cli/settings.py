"""The tuning parameters of the command line."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CommandSettings:
    """How the commands report, and how they share out a time limit."""

    #: The least seconds between two lines of progress, unless standard error is a terminal. In
    #: this way a log of hours stays readable.
    log_interval_seconds: float = 5.0
    #: Reading the input gets at least this many seconds. A short time limit should give a weak
    #: result, and not an error about a file of ordinary size.
    least_seconds_to_read: float = 3.0
    #: A run gets at least this many seconds, or half of its time limit if that is less, even if
    #: starting and reading have used up the limit.
    least_seconds_to_work: float = 0.5
    #: Of a table with more rows than this, a terminal gets the orbits, and at most this many. All
    #: the rows of k = 5 can still be scrolled through.
    most_rows_on_a_terminal: int = 400
    #: The most threads that check a proof of facets, unless --jobs asks for more. Each holds all
    #: closed faces, which take about 150 MB for k = 8.
    most_default_check_jobs: int = 8


DEFAULT_SETTINGS = CommandSettings()
