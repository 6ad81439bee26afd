"""The tuning of a check of completeness. It affects time and memory, and never the verdict."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CheckSettings:
    """The sizes of the batches in which a certificate is checked and its facets are counted."""

    #: 64-bit words that the reference checker works on at a time. This many stay in the cache of
    #: the processor. It must be at least 256, so that no batch is empty.
    block_words: int = 2**16
    #: Pieces of text by which one thread of the compiled checker may run ahead, while another
    #: thread examines a long record.
    pieces_in_flight: int = 16

    #: Slacks that the count computes at a time, for many inequalities at all points.
    slacks_at_a_time: int = 2**20
    #: Facets that the count tries as functions of its frame. Those with the most points come first,
    #: as they tend to have small orbits.
    facets_for_the_frame: int = 32
    #: Members that an orbit of functions may have to enter the frame in the first pass. Each later
    #: pass allows four times as many. Small orbits make a small graph.
    first_frame_orbit: int = 16


DEFAULTS = CheckSettings()
