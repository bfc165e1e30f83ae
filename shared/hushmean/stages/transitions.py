"""The stage machine's table: what each kind of news does to a node in each state.

A node runs each stage at most once and on one set of edges, so a result describes one connected
graph, whose masks cancel exactly. Whatever changes that graph calls for a new stage.

With `revise = false`, a reading may enter one result only. From the moment that a result holding
it could exist somewhere, the node is BOUND, and has no RETRY of its own. It is released when a
partner shows that it moved on without ever being bound, for then that result cannot exist. If
no such word comes, the epoch is given up, and the next takes a fresh reading.
"""

# States.
WAITING = 0  # for a reading, or at boot for its neighbours
PAUSED = 1  # it sits this attempt out
RUNNING = 2
BOUND = 3
STRANDED = 4  # bound, and cut off from the way that the result would come
DONE = 5  # it has the epoch's result
REVISABLE = 6  # the same, but it will compute the result again if the fleet changes
CLOSED = 7  # the same, and it takes part in nothing more
STOPPED = 8  # the shares did not add up, and the epoch is to have no result

# News, the most urgent first.
RELEASED = 0  # a partner has left our attempt without being bound in it
LATER_EPOCH = 1  # a neighbour has announced one
LATER_ATTEMPT = 2  # or a later stage of this epoch
NEW_READING = 3  # ours has come, or been withdrawn, since this attempt began
GAIN = 4  # there is a neighbour that we could not count on before
LOSS = 5  # a partner has gone, lags, or has passed our step
DISTRESS = 6  # a neighbour is stranded at our stage
PRUNED = 7  # a partner says that it has no edge to us
TIME_UP = 8  # the period is over, or nothing has moved for too long

# Moves.
_ = 0
FOLLOW = 1  # to the stage that was announced
RETRY = 2  # attempt + 1: paused nodes think again
PRUNE = 3  # prunings + 1: so pausing spreads, but cannot loop
NEXT = 4  # epoch + 1
STRAND = 5  # stay, and ask every partner for the result or a release

# fmt: off
MOVES = bytes((
#   WAITING PAUSED  RUNNING BOUND   STRANDED DONE    REVISABLE CLOSED STOPPED
    _,      _,      _,      RETRY,  RETRY,   _,      _,        _,     _,       # RELEASED
    FOLLOW, FOLLOW, FOLLOW, STRAND, _,       FOLLOW, FOLLOW,   _,     FOLLOW,  # LATER_EPOCH
    FOLLOW, FOLLOW, FOLLOW, _,      _,       _,      FOLLOW,   _,     _,       # LATER_ATTEMPT
    _,      RETRY,  RETRY,  STRAND, _,       _,      RETRY,    _,     _,       # NEW_READING
    _,      RETRY,  RETRY,  _,      _,       _,      RETRY,    _,     _,       # GAIN
    _,      _,      RETRY,  STRAND, _,       _,      _,        _,     _,       # LOSS
    RETRY,  RETRY,  RETRY,  STRAND, _,       _,      _,        _,     _,       # DISTRESS
    _,      _,      PRUNE,  _,      _,       _,      _,        _,     _,       # PRUNED
    _,      _,      RETRY,  NEXT,   NEXT,    NEXT,   NEXT,     _,     NEXT,    # TIME_UP
))
# fmt: on

STATES = STOPPED + 1
