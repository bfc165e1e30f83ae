/* One step of a fleet in dialect 3, by the exact method. Names are those of shared/hushmean.
 *
 * tests/core/test_model.py writes search.h, with all of epochs/table.py and:
 *   N, EDGES          3 or 4 nodes; four bits for each, which are its neighbours
 *   GUARD, MIN_NODES  the fewest partners of a node, and readings in a result
 *   MISHAPS           the most in one run
 *   ORDERLY           0: datagrams arrive in any order. 1: in a fixed one, but for a DELAY
 *   KEPT              1: all have the last step's tree, and begin with attempt 0 (encore.py)
 */
#include "search.h"

#define BIT(n)        (1 << (n))
#define HAS(set, n)   ((set) >> (n) & 1)
#define SIZE(set)     (HAS(set, 0) + HAS(set, 1) + HAS(set, 2) + HAS(set, 3))
#define AROUND(n)     (EDGES >> 4 * (n) & 15)
#define ALL           (BIT(N) - 1)
#define EACH(n, set)  for (n : 0 .. N - 1) { if :: HAS(set, n) ->
#define END           :: else fi }
#define WHEN(c)       if :: (c) ->
#define FI            :: else fi

/* A stage is attempt * 8 + prunings. */
#define ATTEMPT(stage)  ((stage) >> 3)
#define FIRST           (8 * KEPT)  /* with a roll call */

/* A status. AHEAD stands for any notice from a later epoch, and SPARED for DONE with the last. */
#define OUT    0
#define HERE   1
#define CUT    2  /* presence.STRANDED */
#define DONE   3
#define GONE   4
#define AHEAD  5
#define SPARED 6

/* What a degree tells the neighbour. An edge is not announced: the roll call shows it. */
#define UNDECIDED  0
#define NO_EDGE    1

/* Messages. UP is the last piece of a sum. An answer is OWN if it holds the receiver's reading. */
#define ROLL   1
#define UP     2
#define GO     3
#define SEED   4
#define OWN    5
#define OTHER  6

/* How far the method is. */
#define CALLING   0
#define COUNTED   1  /* the roll call has closed, and ROLL is on its way here */
#define PLANTED   2
#define READY     3  /* it has sent its last piece, or as the root GO */
#define UNVEILED  4

/* Events. Spin numbers them from the last, so those from DELAY on, the mishaps, are the least. */
mtype = {
  START, DEADLINE, ROLL_CALL, HANDSHAKE, VERDICT, PROBE, DROP, ARRIVAL, RELEASE, OFFER, REBOOT,
  ENCORE, AFRESH,  /* a program makes its call, with the tree or without */
  DELAY,   /* a link falls behind, until RELEASE */
  NEXT_STEP, WITHDRAWAL,
  ABSTENTION,  /* or whatever else makes a node drop its tree */
  HASTE,   /* a deadline passes while datagrams are still under way */
  LOSSES,  /* so many that a live neighbour is given up */
  DEATH
}

/* A field of four bits is a set of nodes. */
typedef Node {
  byte stage;
  unsigned state : 3;
  unsigned dead : 1;
  unsigned ahead : 1;       /* it has opened a later epoch */
  unsigned behind : 1;      /* it has yet to open this one */
  unsigned keeps : 1;       /* and may do so with the last one's tree */
  unsigned offers : 1;      /* a call is under way */
  unsigned may_resume : 1;  /* it was withdrawn, and may be made again */
  unsigned spent : 1;       /* the reading may be in a result that never came */

  unsigned begun : 1;       /* it has chosen edges in this epoch, */
  unsigned chose : 1;       /* in this attempt, */
  unsigned decided : 1;     /* and at this stage */
  unsigned chosen : 4;
  unsigned partners : 4;    /* chosen, and still under that session */
  unsigned considered : 4;
  unsigned failed : 4;

  unsigned phase : 3;
  unsigned stall : 1;       /* the roll call found too few */
  unsigned veils : 1;       /* it is a child of the root */
  unsigned parent : 4;
  unsigned children : 4;
  unsigned pieces : 4;      /* whose last has come */
  unsigned seeds : 4;

  unsigned result : 1;
  unsigned members : 4;
  unsigned heirs : 4;
  unsigned given : 4;

  unsigned shut : 4;        /* it has no session with them */
  unsigned lost : 4;
  unsigned dormant : 4;     /* lost, and no longer tried */

  unsigned was_bound : 1;   /* for the checks: when it died, */
  unsigned sum : 4          /* and whose present readings it adds as the root */
}

/* One direction of an edge: the sender's latest word, and the last that the receiver has had. */
typedef Link {
  unsigned stage : 7; unsigned pending : 1;
  unsigned status : 3; unsigned degree : 1; unsigned message : 3;
  unsigned heard_stage : 7; unsigned heard_status : 3; unsigned heard_degree : 1;
  unsigned held : 1
}

Node node[N];
Link link[N * N];
byte answered;  /* the nodes whose roll call has just closed */
byte mishaps;
byte event = START, i, j;  /* at node i, and on its link with j */

/* For the checks alone. */
byte results;
byte counted;   /* whose present reading is in a result */
byte recalled;  /* whose call has ended, and has said that its reading is in none */
bit forgotten;  /* a node that was bound has rebooted */
bit harmless;   /* the only mishap was the death of a node before its last piece */

/* Scratch, within one event. Node `n` acts, and `p` is a neighbour. */
hidden byte n, p, q, news, move, later, set, here, willing, spare, stirred, status, degree, holds;
hidden byte is_late, is_moving;

#define me         node[n]
#define TO(a, b)   link[(a) * N + (b)]
#define out        TO(n, p)
#define said       TO(p, n)

#define IS_IN      (said.heard_status == HERE || said.heard_status == CUT)
#define IS_UNHEARD (said.heard_status == OUT && said.heard_stage < FIRST && me.stage < FIRST)
#define HAS_PASSED (said.heard_status == GONE || said.heard_status == AHEAD)
#define PAUSED_IN  (said.heard_degree == NO_EDGE && ATTEMPT(said.heard_stage) == ATTEMPT(me.stage))
#define IS_BOUND   (me.state == BOUND || me.state == STRANDED)
#define NEEDS(a, b) (node[a].phase < PLANTED || HAS(node[a].parent, b) || \
  HAS(node[a].children & ~(node[a].parent -> node[a].pieces : node[a].seeds), b))
#define WATCHES(a, b) ((node[a].state == RUNNING || node[a].state == BOUND) && \
  HAS(node[a].partners, b) && NEEDS(a, b))

/* ---- The checks. Each has a variable, so that Spin names the one that fails ---- */

#define CHECK(name, claim)  name = (claim); assert(name)
hidden byte one_result_per_reading, one_result_per_step, unspent_is_in_no_result;
hidden byte nobody_waits_for_ever, attempts_end, early_death_costs_no_epoch;

inline count_result() {
  results++;
  CHECK(one_result_per_reading, !(counted & me.sum));
  CHECK(unspent_is_in_no_result, !(recalled & me.sum));
  CHECK(one_result_per_step, results == 1 || 2 * MIN_NODES <= N || forgotten);
  counted = counted | me.sum
}

inline end_call() {
  me.offers = 0;
  WHEN(!me.spent && !IS_BOUND)
    CHECK(unspent_is_in_no_result, !HAS(counted, n));
    recalled = recalled | BIT(n)
  FI
}

inline new_reading() {
  me.spent = 0; counted = counted & ~BIT(n); recalled = recalled & ~BIT(n);
  EACH(p, ALL) node[p].sum = node[p].sum & ~BIT(n) END
}

/* Nothing more will happen. Only a paused node may still wait, and only if nobody could help it:
 * no neighbour has the result, and no set of paused nodes is enough for one. */
inline check_the_end() {
  here = 0;
  EACH(n, ALL)
    CHECK(early_death_costs_no_epoch, !(harmless && me.spent));
    WHEN(me.offers || me.state != IDLE && me.state != OVER)
      CHECK(nobody_waits_for_ever, me.state == PAUSED && me.offers);
      EACH(p, AROUND(n)) CHECK(nobody_waits_for_ever, !node[p].result) END;
      here = here | BIT(n)
    FI
  END;
  for (set : 1 .. ALL) {
    willing = 0;
    EACH(n, set & here) willing = willing | (SIZE(AROUND(n) & set) >= GUARD) << n END;
    CHECK(nobody_waits_for_ever, willing != set || SIZE(set) < MIN_NODES)
  }
}

/* ---- epochs/attendance.py ---- */

inline find_here() {
  here = 0;
  EACH(p, AROUND(n) & ~me.lost) here = here | IS_IN << p END
}

inline has_gained() {
  find_here();
  me.considered = me.considered & here;
  holds = here != me.considered
}

inline choose() {
  find_here();
  WHEN(me.chose) here = here & me.considered FI;
  willing = 0;
  EACH(p, here) willing = willing | (!PAUSED_IN) << p END;
  set = willing & ~me.failed; spare = willing & me.failed;
  EACH(p, spare) set = set | (SIZE(set) < GUARD) << p END;
  me.considered = here & (set | ~spare); me.chose = 1
}

/* ---- epochs/machine.py ---- */

inline enter(new_stage, new_state) {
  /* Stages rise, so a run that never ends would pass any bound. */
  CHECK(attempts_end, new_stage < 120 && (new_stage & 7) < 7);
  WHEN(ATTEMPT(new_stage) != ATTEMPT(me.stage) || new_state == OVER)
    me.chose = 0; me.considered = 0
  FI;
  WHEN(new_state == OVER) me.failed = 0; me.begun = 0 FI;
  me.stage = new_stage; me.state = new_state;
  me.decided = 0; me.chosen = 0; me.partners = 0;
  me.phase = CALLING; me.stall = 0; me.parent = 0; me.children = 0; me.pieces = 0; me.seeds = 0;
  me.veils = 0; me.sum = 0
}

inline give_up() {
  me.spent = me.spent || IS_BOUND;
  enter(me.stage, OVER)
}

inline later_stage() {
  later = me.stage;
  EACH(p, (me.state < RUNNING -> AROUND(n) : me.partners))
    WHEN(said.heard_stage > later) later = said.heard_stage FI;
    WHEN(said.heard_status == SPARED && later < FIRST) later = FIRST FI
  END
}

inline has_lost() {
  holds = 0;
  EACH(p, me.chosen)
    set = HAS(me.partners & ~me.lost, p);
    WHEN(HAS(me.partners, p) && said.heard_status == CUT && said.heard_stage == me.stage)
      holds = 1
    FI;
    WHEN(!(set && (IS_IN || IS_UNHEARD || said.heard_status == DONE)) && NEEDS(n, p))
      holds = 1; me.failed = me.failed | (!set) << p
    FI
  END
}

inline look_for_news() {
  if
  :: news == WITHDRAWN -> holds = !me.offers
  :: news == LATER     -> later_stage(); holds = later > me.stage
  :: news == OFFERED   -> holds = me.offers
  :: news == GAIN      -> has_gained()
  :: news == LOSS      -> has_lost()
  :: news == PRUNED    -> holds = 0; EACH(p, me.partners) holds = holds || PAUSED_IN END
  :: news == GATHERED  ->
     holds = 1;
     EACH(p, AROUND(n)) holds = holds && said.heard_status != OUT && said.heard_status != SPARED END
  :: news == TIME_UP   -> holds = is_late || me.state == WAITING && me.begun
  fi
}

inline make_move() {
  if
  :: move == JOIN    -> me.state = WAITING
  :: move == LEAVE   -> later = (me.stage | 7) + 1; enter(later, IDLE)
  :: move == BEGIN   ->
     choose(); me.begun = 1; me.decided = 1;
     if
     :: SIZE(set) < GUARD -> me.state = PAUSED
     :: else -> me.state = RUNNING; me.chosen = set; me.partners = set
     fi
  :: move == FOLLOW  -> enter(later, WAITING)
  :: move == RETRY   ->
     WHEN(me.state == PAUSED) me.failed = 0 FI;
     later = (me.stage | 7) + 1; enter(later, WAITING)
  :: move == PRUNE   -> later = me.stage + 1; enter(later, WAITING)
  :: move == CALL    -> me.dormant = 0; EACH(p, AROUND(n) & ~me.shut) out.pending = 1 END
  :: move == STRAND  -> me.state = STRANDED
  :: move == GIVE_UP -> give_up()
  fi
}

/* Calling._is_over */
inline refuse_if_over() {
  WHEN(me.offers && me.state == PAUSED)
    set = 0; spare = 0; holds = 0;
    EACH(p, AROUND(n))
      holds = holds || HAS_PASSED;
      set = set + !HAS_PASSED;
      spare = spare || said.heard_status == DONE && !HAS(me.lost, p)
    END;
    WHEN(holds && set < GUARD && !spare) has_gained(); WHEN(!holds) end_call() FI FI
  FI;
  WHEN(me.offers && (me.state == OVER || me.spent)) end_call() FI
}

inline advance() {
  is_moving = 1;
  do
  :: is_moving ->
     refuse_if_over();
     is_moving = 0; news = 0;
     do
     :: news <= TIME_UP && !is_moving ->
        move = MOVES[news * STATES + me.state];
        WHEN(move) look_for_news(); is_moving = holds FI;
        news++
     :: else -> break
     od;
     WHEN(is_moving)
       make_move(); is_late = 0;
       printf("  node %d: move %d, to state %d at stage %d\n", n, move, me.state, me.stage)
     FI
  :: else -> break
  od
}

inline transmit() {
  out.pending = 1; me.dormant = me.dormant & ~BIT(p)
}

inline announce() {
  EACH(p, AROUND(n) & ~me.shut & ~(me.result -> me.partners : 0))
    later = me.stage;
    degree = (me.decided && !HAS(me.partners, p) -> NO_EDGE : UNDECIDED);
    if
    :: me.ahead -> status = AHEAD
    :: !me.ahead && me.state == OVER ->
       status = (me.result -> DONE : GONE); degree = (out.stage == later -> out.degree : UNDECIDED)
    :: else -> status = (me.state == STRANDED -> CUT : me.state != IDLE)
    fi;
    WHEN(out.stage != later || out.status != status || out.degree != degree)
      WHEN(out.stage != later) out.message = 0 FI;
      out.stage = later; out.status = status; out.degree = degree; transmit()
    FI
  END
}

/* ---- epochs/encore.py ---- */

inline spare_the_stranded() {
  EACH(p, AROUND(n) & ~me.shut)
    WHEN(out.status != SPARED && (said.heard_status == CUT || !HAS(me.partners, p)))
      me.keeps = 0; out.status = SPARED; transmit()
    FI
  END
}

inline open(with_tree) {
  me.behind = 0; me.keeps = 0; me.offers = 1;
  if
  :: with_tree -> me.state = RUNNING; me.decided = 1
  :: else -> enter(FIRST, IDLE)
  fi
}

/* ---- epochs/courier.py ---- */

inline conclude(own) {
  WHEN(own) me.members = me.partners; me.heirs = me.children FI;
  enter(me.stage, OVER);
  me.partners = me.members; me.result = 1; me.offers = 0
}

inline take_answer() {
  if
  :: me.state == OVER
  :: else ->
     set = said.message == OWN && said.stage == me.stage && me.state >= RUNNING;
     WHEN(set || me.state < BOUND || HAS(me.partners, p)) conclude(set); me.given = BIT(p) FI
  fi
}

inline remind() {
  WHEN(!HAS(me.members, p) && !out.pending) me.given = me.given & ~BIT(p) FI
}

inline deliver() {
  EACH(p, (me.result -> AROUND(n) & ~me.shut & ~me.given : 0))
    WHEN(HAS(me.heirs & me.members, p) || said.heard_status == CUT || IS_IN && !HAS(me.members, p))
      out.message = (HAS(me.members, p) -> OWN : OTHER); transmit();
      me.given = me.given | BIT(p)
    FI
  END
}

/* ---- exact/checked.py ---- */

inline send(to, kind) {
  EACH(p, to & me.partners) out.message = kind; transmit() END
}

inline bind() {
  WHEN(me.state == RUNNING) me.state = BOUND FI
}

inline plant() {
  me.phase = PLANTED;
  WHEN(me.stall) me.state = PAUSED FI;
  send(me.children, ROLL)
}

inline give_seed() {
  me.phase = UNVEILED; bind(); send(me.parent, SEED)
}

inline work() {
  WHEN(me.phase == PLANTED && !me.stall && me.pieces == me.children)
    me.phase = READY;
    if
    :: !me.parent -> bind(); send(me.children, GO)
    :: me.veils -> send(me.parent, UP)
    :: else -> bind(); send(me.parent, UP)
    fi
  FI;
  WHEN(me.phase == READY && !me.parent && me.seeds == me.children)
    count_result(); conclude(1)
  FI
}

inline take_message() {
  if
  :: said.message == ROLL -> plant()
  :: said.message == UP   -> me.pieces = me.pieces | BIT(p)
  :: said.message == GO   -> give_seed()
  :: said.message == SEED -> me.seeds = me.seeds | BIT(p); me.pieces = me.pieces | BIT(p)
  fi
}

/* ---- exact/rollcall.py, which here closes as soon as both ends of each edge have chosen it */

inline find_roll_call() {
  set = 0;
  EACH(n, ALL)
    holds = me.state == RUNNING && me.phase == CALLING && me.partners == me.chosen;
    EACH(p, me.partners)
      holds = holds && said.heard_stage == me.stage && said.heard_degree == UNDECIDED &&
              node[p].stage == me.stage && HAS(node[p].partners, n)
    END;
    set = set | holds << n
  END;
  EACH(q, set) EACH(n, set) WHEN(me.partners & ~set) set = set & ~BIT(n) FI END END;
  answered = set & -set;
  EACH(q, set) EACH(n, answered) answered = answered | me.partners END END
}

/* Any spanning tree may come of it. `j` is the set that the wave has reached. */
#define WAVE(a, b) :: HAS(j, a) && HAS(node[a].partners & ~j, b) -> \
  node[b].parent = BIT(a); node[a].children = node[a].children | BIT(b); j = j | BIT(b)

inline close_roll_call() {
  EACH(n, answered)
    me.phase = (me.behind -> PLANTED : COUNTED); me.stall = SIZE(answered) < MIN_NODES;
    me.veils = me.parent == (answered & -answered);
    WHEN(!me.parent) me.sum = answered; WHEN(!me.behind) plant() FI; stirred = BIT(n) FI
  END
}

/* ---- The network ---- */

inline forget(l) {
  l.heard_stage = 0; l.heard_status = OUT; l.heard_degree = UNDECIDED
}

inline clear(l) {
  l.stage = 0; l.status = OUT; l.degree = UNDECIDED; l.message = 0; l.pending = 0
}

/* An answer comes by itself, ahead of the notice that follows it. */
inline receive() {
  me.lost = me.lost & ~BIT(p); me.dormant = me.dormant & ~BIT(p);
  WHEN(HAS(node[p].lost & ~node[p].shut, n)) out.pending = 1 FI;  /* the acknowledgement */
  later = (said.status == AHEAD -> 0 : said.stage);
  q = later != said.heard_stage || said.status != said.heard_status ||
      said.degree != said.heard_degree;
  if
  :: said.message >= OWN -> said.pending = q; take_answer(); p = j
  :: else ->
     said.pending = 0;
     said.heard_stage = later; said.heard_status = said.status; said.heard_degree = said.degree;
     WHEN(q) remind() FI;
     WHEN(said.message && said.stage == me.stage && HAS(me.partners, p) && me.state != OVER)
       take_message(); p = j
     FI
  fi;
  said.message = 0
}

inline new_session() {
  set = ALL & ~BIT(p);
  me.shut = me.shut & set; me.lost = me.lost & set; me.dormant = me.dormant & set;
  me.partners = me.partners & set; me.considered = me.considered & set;
  me.members = me.members & set; me.given = me.given & set;
  clear(out); forget(out)
}

inline die() {
  harmless = mishaps == 1 && !results && me.phase < READY;
  EACH(p, ALL) harmless = harmless && AROUND(p) == ALL - BIT(p) END;
  me.was_bound = IS_BOUND || me.spent || HAS(counted, n);
  enter(FIRST, IDLE); new_reading(); me.behind = 0; me.keeps = 0;
  me.considered = 0; me.failed = 0; me.members = 0; me.heirs = 0; me.given = 0;
  me.begun = 0; me.chose = 0; me.offers = 0; me.may_resume = 0; me.result = 0; me.ahead = 0;
  me.dead = 1; me.shut = AROUND(n); me.lost = AROUND(n); me.dormant = 0;
  EACH(p, AROUND(n)) forget(said) END
}

inline happen() {
  n = i; p = j; stirred = BIT(n); is_late = 0;
  printf("%e %d %d\n", event, i, j);
  WHEN(event <= DELAY) mishaps++; harmless = 0 FI;
  if
  :: event == DEATH      -> die()
  :: event == LOSSES || event == VERDICT ->
     me.lost = me.lost | BIT(p); me.dormant = me.dormant | BIT(p); out.pending = 1
  :: event == HASTE || event == DEADLINE -> is_late = 1
  :: event == WITHDRAWAL -> end_call(); me.may_resume = 1
  :: event == NEXT_STEP  ->
     WHEN(me.offers) end_call() FI;
     give_up(); me.ahead = 1; me.may_resume = 0; me.behind = 0; me.keeps = 0
  :: event == DELAY      -> said.held = 1
  :: event == RELEASE    -> said.held = 0
  :: event == REBOOT     ->
     forgotten = forgotten || me.was_bound; me.was_bound = 0; me.dead = 0; me.offers = 1
  :: event == OFFER      ->
     WHEN(me.spent) new_reading() FI;
     me.offers = 1; me.may_resume = 0; recalled = recalled & ~BIT(n)
  :: event == ARRIVAL    -> receive()
  :: event == DROP       -> said.pending = 0; said.message = 0
  :: event == PROBE      -> out.pending = 1
  :: event == HANDSHAKE  -> new_session(); n = j; p = i; new_session(); stirred = BIT(i) | BIT(j)
  :: event == ROLL_CALL  -> close_roll_call()
  :: event == ENCORE     -> open(true)
  :: event == AFRESH || event == ABSTENTION -> open(false)
  :: event == START      ->
     EACH(n, ALL)
       me.offers = !KEPT; me.behind = KEPT; me.keeps = KEPT;
       me.chosen = KEPT * AROUND(n); me.partners = me.chosen
     END;
     stirred = ALL
  fi
}

/* Node.poll, until it has nothing to do. */
inline poll() {
  EACH(n, stirred)
    WHEN(me.behind) spare_the_stranded() FI;
    WHEN(!me.dead && !me.behind) advance(); work(); deliver(); announce() FI
  END
}

#define OPEN(a, b)   HAS(AROUND(a) & ~node[a].shut, b)
#define TRIES(a, b)  (TO(a, b).pending && !HAS(node[a].dormant, b))
#define DOUBTS(a, b) (OPEN(a, b) && !HAS(node[a].lost, b))

/* A probe is modelled only where it would change something. */
#define IN_VAIN(a, b) (DOUBTS(a, b) && (!OPEN(b, a) || HAS(node[b].lost, a)) && !TO(a, b).pending)
#define ASLEEP(a, b)  (IN_VAIN(a, b) || OPEN(a, b) && OPEN(b, a) && HAS(node[a].lost, b))
#define IS_TIMED(a)   (MOVES[TIME_UP * STATES + node[a].state] && (node[a].state != PAUSED || \
  ASLEEP(a, 0) || ASLEEP(a, 1) || ASLEEP(a, 2) || N > 3 && ASLEEP(a, N - 1)))

#define ON(kind, a, b, guard)      :: (guard) -> event = kind; i = a; j = b
#define MISHAP(kind, a, b, guard)  ON(kind, a, b, !node[a].dead && (guard))

#define DUE(kind, a, b, guard)     ON(kind, a, b, (guard) && !TO(b, a).held)

#define MUST(a, b) \
  DUE(ARRIVAL, a, b, OPEN(a, b) && TRIES(b, a)) \
  DUE(PROBE, a, b, IN_VAIN(a, b) && WATCHES(a, b)) \
  DUE(VERDICT, a, b, DOUBTS(a, b) && !OPEN(b, a) && TO(a, b).pending) \
  DUE(HANDSHAKE, a, b, HAS(node[a].shut, b) && !node[a].dead && !node[b].dead)
#define LINK_MAY(a, b) \
  ON(DROP, a, b, OPEN(a, b) && !OPEN(b, a) && TO(b, a).pending) \
  ON(RELEASE, a, b, TO(b, a).held)
#define HELD(a, b)  || TO(a, b).held
#define EXPIRY(a) \
  ON(DEADLINE, a, 0, IS_TIMED(a))
#define CALLS(a) \
  ON(ENCORE, a, 0, node[a].keeps) \
  ON(AFRESH, a, 0, node[a].behind && !node[a].keeps)
#define BEHIND(a)  || node[a].behind
#define MAY(a) \
  CALLS(a) \
  ON(REBOOT, a, 0, node[a].dead) \
  ON(OFFER, a, 0, (node[a].may_resume || node[a].spent) && node[a].state != OVER)
#define NODE_MISHAPS(a) \
  MISHAP(DEATH, a, 0, true) \
  MISHAP(ABSTENTION, a, 0, node[a].keeps) \
  MISHAP(HASTE, a, 0, IS_TIMED(a)) \
  MISHAP(WITHDRAWAL, a, 0, node[a].offers) \
  MISHAP(NEXT_STEP, a, 0, !node[a].ahead)
#define LINK_MISHAPS(a, b) \
  MISHAP(LOSSES, a, b, DOUBTS(a, b) && OPEN(b, a) && (TO(a, b).pending || WATCHES(a, b))) \
  MISHAP(DELAY, a, b, ORDERLY && !TO(b, a).held && \
    (OPEN(a, b) && TRIES(b, a) || OPEN(a, b) != OPEN(b, a)))

#if N == 3
#define NODES(f)  f(0) f(1) f(2)
#define LINKS(f)  f(0, 1) f(1, 0) f(0, 2) f(2, 0) f(1, 2) f(2, 1)
#else
#define NODES(f)  f(0) f(1) f(2) f(3)
#define LINKS(f)  f(0, 1) f(1, 0) f(0, 2) f(2, 0) f(1, 2) f(2, 1) \
                  f(0, 3) f(3, 0) f(1, 3) f(3, 1) f(2, 3) f(3, 2)
#endif

/* A deadline is long: except by HASTE, it passes only when nothing else must happen. */
active proctype fleet() {
  do
  :: atomic {
       if
       :: event == START
       :: answered ->
          event = ROLL_CALL; j = answered & -answered;
          do LINKS(WAVE) :: else -> break od
       :: else ->
          if
          :: mishaps < MISHAPS -> if NODES(NODE_MISHAPS) LINKS(LINK_MISHAPS) :: else fi
          :: true -> if NODES(MAY) LINKS(LINK_MAY) :: else fi
          :: true ->
#if ORDERLY
             d_step { if LINKS(MUST) :: else fi };  /* which takes the first that it can */
#else
             if LINKS(MUST) :: else fi;
#endif
             WHEN(!(event LINKS(HELD) NODES(BEHIND)))
               if NODES(EXPIRY) :: else -> d_step { check_the_end(); skip } fi
             FI
          fi
       fi;
       WHEN(event)
         d_step {
           happen(); poll(); find_roll_call();
           WHEN(KEPT && event == START) answered = ALL FI;  /* the last step's roll call */
           event = 0; i = 0; j = 0
         }
       FI
     }
  od
}
