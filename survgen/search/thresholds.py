"""Every threshold of the search, each with its reason. docs/search.md explains the rules that they belong to.

Values and gains are in units of log-likelihood, scaled so that an event weighs about 1. Distances are Euclidean, in
the search's coordinates, where a unit is a factor of e in a parameter, or the spread of the data.
"""

from typing import NamedTuple

# --- Subsamples

# The rows of the first subsample. A regression needs more, and some for each coefficient, to rank maxima as all would.
FIRST_ROWS, FIRST_ROWS_OF_REGRESSION, ROWS_A_COEFFICIENT = 200, 600, 40
# Each subsample has this many times the rows of the last, whose maximum is then two or three Newton steps away.
GROWTH = 8
# One that a cap on its size keeps below this many times the last adds too little to be drawn.
LEAST_GROWTH = 2
# A subsample saves too little unless the sample is this many times as large: the first one, and any later one.
FIRST_SAVING, LATER_SAVING = 1.5, 4.0
# Above this many rows a sorted copy costs more than it saves, unless this share of them can be merged as ties.
ALWAYS_SORTED, TIED_SHARE = 20_000, 0.2
# A regression with more rows than the first is cut down to the second by hashing, which needs no sorting.
TOO_MANY_TO_SORT, HASHED_ROWS = 64_000, 16_000
# With fewer rows of some kind of censoring among those, chance could leave a small draw without any.
PLENTY_OF_A_KIND = 500
# With one peak, a subsample ends two steps from the estimate if it has that size, so many rows a coefficient, and this
# share of all the rows. No larger one is drawn.
ENOUGH_ROWS_A_COEFFICIENT, ENOUGH_SHARE = 1000, 0.025
# A rare level may have no events in a subsample. A prior with a standard deviation of 10 keeps its slope finite there.
SUBSAMPLE_RIDGE = 1e-2

# --- The pilot fit

# It only places the starts, so it may be rough. A hurried one ends as on one peak.
PILOT_TOLERANCE, PILOT_STEPS = 1e-6, 60
# Censoring can make least squares look better than it is, so its start leaves at least a tenth of the variance.
PILOT_MOST_EXPLAINED = 0.9
# Its bound on the log of the spread. One that comes within 1 of this has collapsed: the data have no spread at all.
PILOT_SPREAD_BOUND = 14.0
# Its bound on the place and the slopes, in standard deviations of log time. Separated rows would go on for ever.
PILOT_BOUND = 100.0
# The log odds of the two placed quantiles: their middle stays where formulas are exact, and their gap neither so small
# that it says nothing of the spread, nor so large that it reaches past the data.
ANCHOR_MIDDLE, ANCHOR_GAP = (-25.0, 4.0), (1.0, 4.0)

# --- Whitening

# A subsample of up to so many rows shows the design's second moments well enough.
ROWS_TO_WHITEN = 8_000
# The rows are left as they are coded while the design's second moments are within this factor of the identity. The
# Hessian then loses a few digits at most, and a large design need not be copied.
WELL_CONDITIONED = 200.0
# A combination of standardised columns that is smaller than this is rounding error, and is not magnified.
COLLINEAR = 1e-12

# --- Bounds

# The first bound on a link-scale parameter: a factor of 36,000, beyond which most families no longer change.
FIRST_BOX = 10.5
# Each wider bound, and the gain a unit that makes it worth entering. Parameters near the last are barely floats.
WIDER_BOXES = {16.0: 2e-3, 40.0: 2e-3, 200.0: 0.05}
# So many ridges are followed into a wider box. Further ones are nearly always the same ridge again.
RIDGES_FOLLOWED = 6
# The bound on a whitened slope and on the place of the quantiles. No data can support an effect of so many spreads.
SLOPE_BOUND = 1e3
# A lasso keeps its slopes in their own coding, where collinear columns need large ones. It keeps them finite itself.
LASSO_SLOPE_BOUND = 1e12
# The bound on the log of the fit's spread, as a share of the data's.
LOG_SPREAD_BOUND = 20.0
# A scale must stay a float, so a soft wall starts where its log is this far from the data.
WALL = 100.0
# The wall's weight for each 100 rows: too little to bend a real maximum, and enough to stop a ridge before the end.
WALL_STIFFNESS = 5e-5
# The end, in widths of the wall. Not far beyond it a scale would overflow.
HARD_WALL = 5.5

# --- Starts


class StartDesign(NamedTuple):
    """The standard deviation of a design's points, the gap kept between those chosen, and its share of the starts."""

    spread: float
    gap: float
    share: float


# Screening by the objective favours mild shapes, so the far design is screened on its own.
NEAR, FAR, UNPLACED = StartDesign(2.0, 1.5, 0.3), StartDesign(5.0, 3.5, 0.5), StartDesign(2.5, 1.5, 0.2)
# By the number of parameters that starts must cover: the points screened in each design, and the starts in a round.
# Maxima multiply with the parameters, and screening a point costs a fiftieth of an ascent.
SCREENED, STARTS = (0, 32, 64, 128, 256), (0, 8, 17, 30, 47, 60)
# The points screened for each sub-model, which has fewer parameters, and is one of many.
SCREENED_WITH_HOLDS = 48
# A neutral value on a limit, such as 0, is started from this far out, where the objective still has a slope.
NEUTRAL_BOUND = 3.0
# The rounds of fresh starts end here even if new maxima keep turning up, so that a fit's time is bounded.
MOST_ROUNDS = 4
# One sample gets a second round if the first found so many maxima, or none. With fewer, it seldom has any more.
# Censoring leaves the tail free, which makes room for more, so a complete sample must show the second number.
MANY_MAXIMA, MANY_MAXIMA_IF_COMPLETE = 3, 4
# The first round adds up to so many unscreened starts, which nearly always hit a basin that holds a fifth of them.
FIRST_BLIND = 12
# A regression with fewer rows than its first subsample would have gets more starts in proportion, up to this factor.
MOST_PLENTY = 2.5
# A maximum counts as new if its value is this far from every known one. Ends of one ridge differ by less.
NEW_MAXIMUM = 0.02
# The best so many maxima are started from again with one coordinate moved to the middle or near a bound of the box,
# unless it is within the last figure of that already. A better maximum often differs from them in one parameter.
MAXIMA_DISPLACED, DISPLACEMENTS, LEAST_DISPLACEMENT = 2, (-9.0, 0.0, 9.0), 1.5
# The second round also starts from the corners at this distance, but from no more than so many.
CORNER, MOST_CORNERS = 9.0, 32
# An effort below 1 stops after the first round. A quick search, for screening many models, keeps nearly all of that.
QUICK_EFFORT = 0.95
# A thorough search adds one round with this many times the starts, and follows as many times the candidates.
THOROUGH_EFFORT = 8.0
# A search shows its progress on a terminal after this long, so that the many short ones in a comparison stay quiet.
SECONDS_UNSEEN = 2.0

# --- Ascent

# The predicted gain at which an ascent ends: where it only ranks maxima; on a ridge, whose gains shrink slowly; on all
# the rows; unless told otherwise; and for the estimate itself, whose coefficients are then right to 1e-7 of an error.
ROUGH, ON_A_RIDGE, FINE, TIGHT, EXACT = 1e-4, 1e-7, 1e-8, 1e-10, 1e-14
# The share of an objective's value that is lost in its sum.
ROUNDING = 2e-15
# The most steps: from a start; into a wider box; for the estimate's last digits; and from a neighbouring sample's fit.
# They bound the time of a fit, and an ascent that converges needs far fewer.
STEPS, RIDGE_STEPS, POLISHING_STEPS, REFITTING_STEPS = 70, 60, 20, 80
# The trust region shrinks when a step gains less than the first share of what was predicted, and grows above the
# second (Nocedal and Wright 2006, algorithm 4.1).
POOR_STEP, GOOD_STEP = 0.2, 0.7
# Within the first radius a small predicted gain may be the radius's doing. Within the second no step can be found.
SMALL_RADIUS, NO_RADIUS = 1e-2, 1e-9
# Where the objective curves upwards by this much, a step at least this long leaves the saddle even if it is level.
SADDLE_CURVATURE, SADDLE_STEP = 1e-4, 0.1
# An ascent that overflow ends on a slope of this size is nowhere near a maximum. Ridges that overflow rise far less.
STEEP = 1.0
# A step onto a bound that predicts less than this is taken on trust, since rounding decides its gain.
SLIVER = 1e-7

# --- Pruning

# Nothing is dropped in the first steps, where values say little of where an ascent will end.
STEPS_UNPRUNED = 3
# An iterate this near to a better one is on the way to the same maximum.
MERGING_DISTANCE = 0.4
# An iterate is dropped at step s if it would not catch up in PATIENCE / s more steps, each of which gains what is now
# predicted and the allowance. Without the allowance, those that are crossing a plateau would be lost.
PATIENCE, GAIN_ALLOWANCE = 40, 0.5
# One that is this far behind has an absurd tail, from which each of Newton's steps recovers only a factor of e.
ABSURD_GAP = 1e8
# The spike rule costs about one step, so it is applied only at this interval.
STEPS_BETWEEN_SPIKE_CHECKS = 4
# Those that were dropped behind a leader go on if it ends this much higher than any sound maximum, so many times.
FALSE_LEAD, RESUMPTIONS = 0.1, 3
# Finished iterates are one maximum if they are this near, or if their values are.
SAME_POINT, SAME_VALUE = 0.05, 1e-7
# A sub-model this far below the best known maximum will not pass it when it is refined.
NO_CONTENDER = 0.5

# --- From a subsample to more rows

# A subsample ranks maxima wrongly by a few units, so those within this of its best go on.
PROMOTION_GAP = 8.0
# How many go on: to fewer than SOME_ROWS rows, and to more. Each costs in proportion to the rows.
PROMOTED_TO_FEW_ROWS, PROMOTED, SOME_ROWS = 6, 4, 2_000
# From this many rows a pass is dear, so residuals stand in for the rows where they can.
MANY_ROWS = 20_000
# On a subsample of that size the ascent ends at this predicted gain. The subsample's own error is far larger.
IN_PASSING = 0.02
# With no open coordinate there is no ridge to follow and nothing to rank, so any subsample's ascent ends here.
ON_ONE_PEAK = 0.5
# Or it ends after one step, if the gain is within this share of the prediction. Little is then left to gain.
NEARLY_A_PARABOLA = 0.15
# On all the rows, up to so many steps are Chebyshev's. Below this gain a row, Newton's leaves no more than rounding.
CORRECTED_STEPS, NEWTON_SUFFICES = 2, 1e-8
# So many residuals stand in for all the rows. They err by about 0.001 along a ridge, and by 0.1 between maxima.
RESIDUALS = 8_000
# The slopes are settled, and the residuals taken, one step after the predicted gain falls below this.
SLOPES_NEARLY_SETTLED = 2.0
# A subsample foresees a rival's gain from slopes of its own to within about this factor.
OWN_SLOPES_MARGIN = 2.0
# So many of a subsample's spikes start again on the next.
SPIKES_RETRIED = 6
# The first subsample may lack a maximum that more rows have. So on the next, the best is also displaced to these.
DISPLACEMENTS_ON_MORE_ROWS = (-3.0, 0.0, 3.0)
# If that next one has all the rows, it gets a round of fresh starts too, which is cut in proportion beyond this many.
ROWS_OF_A_ROUND = 1500

# --- When ascents end in spikes

# Sub-models are searched with this effort, except by a quick search. Each has few starts, and most fits need none.
HOLD_EFFORT = 3.0
# A parameter is held at these multiples of 1, and at their reciprocals, when no sub-model will do.
HELD_FACTORS = (3.0, 10.0, 30.0, 100.0)
# Holding it part of the way to a spike must gain this much over a sub-model, or it only chases the spike.
REAL_GAIN = 4.0
# Gains smaller than the first do not displace a fit. Within the second, an ascent has reached the value in question.
NO_GAIN, REACHED = 1e-6, 1e-3

# --- The spike rule

# The most that an event's log density may exceed its average over a short interval. A smooth fit has about 0.001.
MOST_EXCESS = 0.06
# A bare location and scale is not examined while the log of its spread, as a share of the data's, is above this.
UNSHRUNK = -0.5
# A density that stops dead at an event has an excess of log 2 there, however sharply it stops. A needle's has no limit.
MOST_EXCESS_AT_AN_END = 0.8
# A ridge is not followed into a wider box once it has this share of a spike's excess, or it would end on the rule.
NEARING_A_SPIKE = 0.25
# The interval reaches this share of the data's spread, or to the nth nearest distinct event if that is nearer, so that
# a feature which several events support is not averaged away.
SHARE_OF_SPREAD, NEIGHBOURS = 0.1, 4
# The rule examines no more events than this, so that its cost is bounded. Spikes form at the extremes, which are kept.
MOST_EVENTS = 8000
# A real cluster has this many distinct times and events, each with this share of the largest excess.
CLUSTER_TIMES, CLUSTER_EVENTS, CLUSTER_SHARE = 2, 6, 0.2
# In units of 1/spread^2, an ordinary event's sharpness is below 1, and it adds about 1/3 to the information. Sharp
# events may supply about half of that, or a little in all.
SHARP, MOST_SHARPNESS_AN_EVENT, MOST_SHARPNESS_IN_ALL = 4.0, 0.15, 10.0
# A sharp feature that holds this share of the events is real.
REAL_SHARE = 0.08
# Beyond this many distinct event times, finer features are real: that share, and the reach, fall as 1/sqrt(n).
MANY_TIMES = 400

# --- Examination

# Below this curvature (a standard error of 30 on the link scale) a direction is probed before it is believed.
SUSPECT_CURVATURE = 1e-3
# It is probed this far to either side. The near probe tells a peak, and the far one a plateau from a ridge.
NEAR_PROBE, FAR_PROBE, PROBE_STEPS = 2.0, 8.0, 25
# A probe that falls by less than this is level: far above the ascent's tolerance, and far below any evidence.
LEVEL = 1e-5
# The examination starts again from a higher probe at most so many times.
EXAMINATION_RESTARTS = 2
# Below this, a curvature is rounding error.
NO_CURVATURE = 1e-9
# A parameter is put exactly on a limit that it may take if that loses less than this, which is rounding.
LOSS_ON_A_LIMIT = 1e-7

# --- Diagnosis

# A fit from which a Newton step would still gain half of this was stopped by a limit of the search, not by a peak.
STALLED = 1e-4
# A slope runs off with a coordinate if it moves this much for each unit. An intercept may grow only like the log of
# the coordinate, so for it the figure is divided by the coordinate's size, or by the second figure if that is more.
RUNS_ALONG, LEAST_DIVISOR = 0.3, 10.0
# Collinear columns magnify the smallest move, so a slope's must also be this share of its own uncertainty.
RUNS_ALONG_WHITENED = 0.01
# A fit whose log spread runs off below this is shrinking to a point.
SHRUNK = -3.0
# So many rivals are reported, if their values differ by this much. More would not be read.
MOST_RIVALS, DISTINCT_RIVAL = 4, 5e-3
# Times lie on a grid if their gaps are this near to whole multiples of the smallest, which allows for printed digits.
OFF_GRID = 0.05
# A gain from rounding of less than this, in all or an event, sways neither a choice of model nor its coefficients.
ROUNDING_GAIN, ROUNDING_GAIN_AN_EVENT = 2.0, 0.02
# An excess hazard that explains less than this share of the events may be none at all.
SLIGHT_EXCESS = 0.05
# The method of moments has matched the sample's if its objective is within this of 0.
MOMENTS_MATCHED = 1e-6

# --- Separation

# About so many events are tried first. They nearly always show that no direction is left free.
SEPARATION_SAMPLE = 2000
# The events leave a direction free if their second moment along it is this share of the largest, which is rounding.
FREE_DIRECTION = 1e-11
# It separates if no censored row loses more than the first figure, and together they gain the second.
SEPARATION_SLACK, SEPARATION_GAIN = 1e-9, 1e-4
# A real direction is followed to its bound of 1. A shorter one lives on the slack, and gains only as rows are many.
SEPARATION_LENGTH = 0.5
