"""The stated limits on input. Each lies well above real use; past one comes a quick refusal."""

MAX_FILE_BYTES = 64 * 2**20
MAX_INCLUDE_DEPTH = 32
# Brackets and operators inside one another in one expression. Gates may be chained to any depth.
MAX_NESTING = 100
# Braces inside one another in one service.
MAX_BLOCK_NESTING = 50
# Of one product, with the inner ones.
MAX_INSTANCES = 10_000
# Of the products of one model with its variants.
MAX_COMBINATIONS = 1_000
# Of one call in a Palladio model. Each is written out.
MAX_RETRIES = 1000
# Of one of its services. One that several others lead to is written out for each.
MAX_BEHAVIOURS = 5000
# Components, units and gates of one model, and so also the length of one range.
MAX_ELEMENTS = 1_000_000
# Indices of one array, and loops after one list item.
MAX_DIMENSIONS = 16
# Items of one list, times the number of times that the arrays and loops around it repeat it.
MAX_EXPANSION = 10_000_000
# Solvers add and multiply rates, which must not overflow.
MAX_RATE = 1e100
MAX_PHASES = 10_000
MAX_QUEUE_PLACES = 1_000_000
# Of a common-cause group under MGL or ALPHA: its members; and the sets of them that can fail at once, where
# sets that differ only in like members count as one.
MAX_COMMON_CAUSE_MEMBERS = 64
MAX_STRUCK_SETS = 4096
MAX_STOCK_SIZE = 10_000
# Of all the event trees of a model: their paths; steps of walking them, each some microseconds; and the
# forks on one path, through links.
MAX_EVENT_TREE_PATHS = 20_000
MAX_EVENT_TREE_WORK = 1_000_000
MAX_PATH_FORKS = 200
# Errors reported in one run.
MAX_ERRORS = 100
MAX_TIMES = 100_000
# Dates that an exact method takes one by one: those of a common period, or else of the whole time.
MAX_DATES = 200_000
# Of one disaster, once those that differ only in like components are counted as one.
MAX_SCENARIOS = 100_000
MAX_CUT_SETS_LISTED = 1_000_000
# Characters in one line or cell of a CSV file. The file itself may have any size.
MAX_ROW_LENGTH = 16 * 2**20
# How many times its own size a gzipped file may unpack to, beyond an allowance in bytes.
MAX_GZIP_RATIO = 250
GZIP_ALLOWANCE = 4 * 2**20
# Rows of a file of failure reports, all of which are held in memory.
MAX_REPORTS = 1_000_000
# Lines at the start of a CSV file among which its header is sought.
MAX_TITLE_LINES = 100
# Of one product's prediction: steps of work, each a few microseconds; and the combinations of local
# values with which the rounds of one loop may begin.
MAX_PREDICTION_WORK = 10_000_000
MAX_LOOP_VALUES = 20_000
# Combinations of values, times the number of models.
MAX_SWEEP_POINTS = 100_000
# Draws of the uncertain parameters, times the results of each.
MAX_SAMPLED_RESULTS = 20_000_000
