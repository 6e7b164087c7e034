"""The numbers of rows and columns at which the statistics take another path.

Read them as `sizes.NAME`, never by importing the name, so that a test can lower one here and
send a short table down the path of a long one.
"""

# From so many levels, a factor is swept out, and its indicator columns are never formed.
SWEPT_LEVELS = 100

# From so many columns, the zeros of a triangle or a sparse matrix save more than scipy's import.
WIDE_MATRIX = 500

# Beyond this, the Durbin-Watson p is from a beta distribution: the exact one takes the
# eigenvalues of an n by n matrix.
EXACT_DURBIN_WATSON = 1000

# Starting values for a curve are sought on a sample of this many rows at most.
CURVE_SEARCH = 1000

# Beyond this, remedies are compared on a sample of half as many rows, as each takes many fits.
REMEDY_SEARCH = 4000

# Beyond this, a GLM's null distribution is summed over this many rows that stand for all, as
# each row has dozens of outcomes.
NULL_DISTRIBUTION = 4000

# Beyond this, there is no Shapiro-Wilk test: Royston fitted his p-value up to this size.
SHAPIRO_WILK = 5000

# The QR factorisation takes this many rows at a time, so the model matrix is never held whole.
QR_BLOCK = 8192

# The effect on collinearity is found for at most this many rows, as each costs an SVD.
COLLINEARITY_INFLUENCE = 20_000

# Beyond this, each step towards a curve's minimum is dear, so it takes fewer, and profiles that
# prove straight are not followed.
LONG_CURVE = 20_000

# Beyond this, `fit` tests the assumptions on a sample of half as many rows, in which any fault
# that matters shows.
QUICK_TESTS = 40_000

# From here, a fit without some rows is downdated. Fewer are fitted anew in a few milliseconds.
DOWNDATING = 50_000

# From here, only the tails of a Q-Q graph are sorted, since sorting all would be slow.
QQ_TAILS = 50_000

# Passes over the rows take this many at a time: arithmetic on them stays in the processor's
# cache. Beyond one chunk, methods make passes in place of keeping a matrix.
CHUNK = 65_536

# Beyond this, a round of IRLS is dear, so it starts from the fit of a sample and stops sooner.
IRLS_WARM_START = 100_000

# From here, a GLM's design is not first checked by least squares, which would cost a whole pass.
GLM_DESIGN_CHECK = 100_000

# From here, `fit` gives each term's deviance only on request: those fits take ten times the rest.
TERM_DEVIANCES = 100_000

# Quantiles of a GLM's leverages and the scatter of two methods are judged on at most this many
# rows. More would add time and no precision that matters.
SUMMARY_SAMPLE = 100_000

# Beyond this, the Passing-Bablok line is that of a random sample: there are n²/2 slopes to rank.
PASSING_BABLOK = 100_000

# Beyond this, `calibrate` does not look for a column whose levels have curves of their own, which
# takes a fit for each level of each column.
MIXED_CURVES = 100_000
