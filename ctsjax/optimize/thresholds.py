"""Every number that steers the search, with its reason.

Losses are in units of excess, in which one unit weighs as much as a decibel of S11. A softness is
how far below the worst point another still counts, in the same units.
"""

# ---- When a margin is enough

# Past this margin at the few points that a descent sees, more buys nothing that a workshop keeps.
AMPLE_IN_DESCENT = 10.0
# A stage needs more, since what it leaves out will add to its mismatch.
AMPLE_IN_STAGE = 15.0
# But a start that has this much is in a good basin, and a stage tries no other.
ENOUGH_IN_STAGE = 3.0
# The pillbox needs less: later parts hardly change its figures, and a soft loss overstates them.
ENOUGH_IN_PILLBOX = 1.0
# With this much, a stage's worst points need no sharper look.
SHARP_ENOUGH = 6.0
# A stage only gives a start, so it stops when `PATIENCE` steps add less than this share of margin.
IMPATIENCE_IN_STAGE = 0.1
# The dense grid's spikes cost a few units, so less is asked there.
AMPLE_ON_GRID = 6.0
# A descent on a whole antenna takes minutes, so joined stages are kept if they pass at all.
AMPLE_WHEN_JOINED = 0.5
# Copper is costly too. It is tuned softly until it has this much, which covers the array's edges.
AMPLE_IN_COPPER = 5.0
# A percentile of 300 builds is uncertain by half a unit. This is three times that.
AMPLE_OVER_BUILDS = 1.5
# A stack of tapes with this margin ends the search for a better one.
AMPLE_IN_TAPES = 5.0

# ---- One descent

# In radians of the coordinates, which span a free value's range in π. Longer steps leap basins.
LONGEST_STEP = 0.5
# Enough trials for a line search to shrink its step by thirteen decades.
LINE_SEARCH_TRIALS = 25
# The usual constants of the weak Wolfe conditions (Nocedal and Wright 2006, section 3.1).
SUFFICIENT_DECREASE = 1e-4
SUFFICIENT_FLATTENING = 0.9
# About the number of a feed's dimensions, so that L-BFGS is nearly full BFGS.
LBFGS_MEMORY = 60
# A user's optimiser is at rest when so many steps in a row move no coordinate by this much. It is
# far below the first steps of a schedule that warms up from zero.
RESTING_STEPS = 3
RESTING_MOVE = 1e-9
# A descent ends when so many steps gain less than this share of the softness.
PATIENCE = 20
LEAST_GAIN = 0.03
# An accelerator evaluates the loss so many times between two looks from the host.
EVALUATIONS_PER_CALL = 40
# The barrier's weight for each unit of softness, so that it fades as the descents sharpen.
BARRIER_WEIGHT = 0.005
# How far from a limit the barrier is felt, in wavelengths.
BARRIER_REACH = 0.01

# ---- The softness of each descent in turn

# From each start: soft enough to feel every point, and so to find a broad basin.
EXPLORING = (3.0, 1.0)
# At the end of a stage, which has no dense grid to refine on.
SHARPENING = (0.3, 0.1)
# With the dense grid's worst peaks added between them.
REFINING = (1.0, 0.5, 0.3, 0.2, 0.1, 0.05, 0.03, 0.03)
# With tolerances each start goes on through these, so that it is ranked with its spikes mended.
GUIDED = (0.7, 0.4)
# Over builds: the softness, and the shares of `samples` and `steps`. Late rounds need less noise.
OVER_BUILDS = ((0.7, 0.6, 0.4), (0.5, 1.0, 0.3), (0.3, 1.0, 0.3), (0.3, 1.5, 0.2), (0.2, 1.5, 0.2))
# A user's loss has no softness, so these only fade the barrier and tighten the stop.
EXPLORING_OWN_LOSS = (1.0,)
REFINING_OWN_LOSS = (1e-2, 1e-4)
# A user's loss is given a unit in which its first gradient is about as long as a goal's.
TYPICAL_GRADIENT = 10.0

# ---- Starts and refinement

# Each start lies further from the stated one, in the coordinates, up to a quarter of each range.
FIRST_SCATTER = 0.15
SCATTER_STEP = 0.1
WIDEST_SCATTER = 0.8
# A start stays this far inside ±π/2, where a coordinate's gradient vanishes.
FURTHEST_START = 1.4
# How many of the best starts are refined, for as long as a goal is missed.
FINALISTS = 3
# A round of refinement that gains less than this has stalled.
STALL = 0.1
# The stalled rounds after which a design that passes is kept; fewer where a round is costly.
STALLS = 2
STALLS_WHEN_JOINED = 1
# A whole antenna starts near its optimum, and each step is costly, so it gets this share of steps.
JOINED_STEPS = 0.25

# ---- The points that a descent sees

# With a pillbox each point solves every beam, so there are few: so many at least, and so many
# more for each unit of fractional bandwidth and for each ripple of the feed's response.
BEAM_POINTS = (4, 10, 3)
MOST_BEAM_POINTS = 48
# Otherwise a point is cheap, unless it is a finite array under anisotropic layers.
PLAIN_POINTS = 40
COSTLY_POINTS = 20
POINTS_PER_RIPPLE = 12
MOST_POINTS = 256
# Their number is the nearest of these, so that a small edit to a design compiles nothing.
POINT_COUNTS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
# In radians. The ripples of a feed over a pillbox are counted as if its beams reached this far.
USUAL_SCAN = 0.5
# A figure changes about ten times more across the band than across the scans.
ANGLE_WEIGHT = 0.1
# One point in so many may be swapped for a peak at a time, so that the loss changes gradually.
SWAPPED_ONE_IN = 6

# ---- Stages

# A stage solves at draft accuracy unless a goal on S11 is below this, where its error would show.
DRAFT_S11_DB = -26.0
# The gain that the pillbox leaves to spare is small, and no later part can add much to it. So that
# it does not cap the margins which their other goals seek, it counts this many times over.
SPARE_GAIN_WEIGHT = 4.0
# At broadside the feed's echo adds to the horn's at the port, so the horn may have half the goal.
ROOM_FOR_ECHO_DB = 6.0
# The goal of the transition and the bend together. With a stage's margin, they end below −45 dB.
TURNS_S11_DB = -30.0
# A Taylor taper loses about so many decibels for each one by which its sidelobes are below this.
TAPER_LOSS = 0.045
TAPER_FROM_DB = -15.0

# ---- Tolerances

# Candidates are compared on the same so many builds.
COMPARED_BUILDS = 300
# Few random numbers need few builds: at most so many for each, in a step and in a comparison.
SAMPLES_PER_ERROR = 4
COMPARED_PER_ERROR = 60
# The worst build of so few uniform errors is sought at the ends of their ranges, this softly.
MOST_ERRORS_AT_ENDS = 4
SOFTNESS_OF_ENDS = 0.3
# A build's response has no deep ripple, so few points see its worst, and softly.
POINTS_OF_A_BUILD = 32
SOFTNESS_OF_A_BUILD = 1.0
# How softly the design as drawn is joined with the percentile of its builds.
SOFTNESS_WITH_BUILDS = 0.5
# The most by which the percentile that a descent estimates is raised to the measured one.
MOST_CORRECTION = 5.0
# The starts keep this margin on the goals, and trade it at this weight against their gaps.
GUIDED_MARGIN = 3.0
GUIDED_WEIGHT = 10.0
# In wavelengths. A narrower gap feels an error more, and a wider one traps resonances.
BEST_GAP = 0.24

# ---- Tapes and the machining grid

# For each generation of stacks: their scatter in thin tapes, and how many are tried.
GENERATIONS = ((1.0, 48), (0.7, 32), (0.5, 24), (0.7, 24))
# Most stacks that are drawn do not fit, so this many are drawn for each that is wanted.
DRAWS_PER_STACK = 40
# Each stack gets a few steps, which rank it, and the best few get a full descent.
STEPS_TO_RANK = 12
STACKS_DESCENDED = 4
SOFTNESS_OF_A_STACK = 1.0
# Added to the loss of a stack that leaves a riser short, so that it ranks behind all others.
SHORT_RISER_LOSS = 1000.0
# Of so many choices of stock laminates, those nearest the best thicknesses are tried.
MOST_CHOICES_OF_STOCK = 10_000
STOCK_TRIED = 4
# Plain rounding is kept if it costs less than this. Otherwise lengths are rounded in so many turns.
ROUNDING_COST = 0.2
ROUNDING_TURNS = 4
SOFTNESS_IN_ROUNDING = 0.3
