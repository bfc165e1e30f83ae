"""What each kind of news does to a node in each state of one epoch.

A *stage* is (epoch, attempt, prunings). A node runs each at most once and on one set of edges, so
a result describes one connected graph, whose masks cancel exactly.

A reading may enter one result only. From the moment that a result holding it could exist, the node
is BOUND, and has no RETRY of its own. It only FOLLOWs a partner, which left the attempt unbound or
followed one that did; so that attempt has no result. model/epochs.pml checks this same table.
"""

# States.
IDLE = 0  # it has no reading on offer
WAITING = 1  # for its neighbours, until the deadline
PAUSED = 2  # it has too few, and stays open to those who come later
RUNNING = 3
BOUND = 4
STRANDED = 5  # bound, and cut off from the way that the result would come
OVER = 6  # it has the epoch's result, or will have none

# News, the most urgent first.
WITHDRAWN = 0  # the reading that we came with is no longer on offer
LATER = 1  # a partner is at a later stage of this epoch; any neighbour, if we are not running
OFFERED = 2  # there is a reading, or the word that there is none
GAIN = 3  # a neighbour is here that we could not count on before
LOSS = 4  # a partner is stranded, or one that we need has gone
PRUNED = 5  # a partner says that it has no edge to us, or our group is not whole
GATHERED = 6  # all are here that we expect
TIME_UP = 7  # a deadline has passed in this state

# Moves.
_ = 0
JOIN = 1  # say that we are here
LEAVE = 2  # attempt + 1, and say that we are not
BEGIN = 3  # choose the edges, and run or pause
FOLLOW = 4  # to the stage that was announced
RETRY = 5  # attempt + 1: paused nodes think again
PRUNE = 6  # prunings + 1: so pausing spreads, but cannot loop
CALL = 7  # try the silent links once more
STRAND = 8  # stay, and ask every partner for the result or a later stage
GIVE_UP = 9

# fmt: off
MOVES = bytes((
#   IDLE  WAITING PAUSED  RUNNING BOUND   STRANDED OVER
    _,    LEAVE,  LEAVE,  LEAVE,  STRAND, _,       _,  # WITHDRAWN
    _,    FOLLOW, FOLLOW, FOLLOW, FOLLOW, FOLLOW,  _,  # LATER
    JOIN, _,      _,      _,      _,      _,       _,  # OFFERED
    _,    _,      RETRY,  _,      _,      _,       _,  # GAIN
    _,    _,      _,      RETRY,  STRAND, _,       _,  # LOSS
    _,    _,      _,      PRUNE,  _,      _,       _,  # PRUNED
    _,    BEGIN,  _,      _,      _,      _,       _,  # GATHERED
    _,    BEGIN,  CALL,   _,      _,      GIVE_UP, _,  # TIME_UP
))
# fmt: on

STATES = OVER + 1
