"""Every limit on input, each well above what users bring. The docs list them."""

MAX_FILE_BYTES = 20_000_000
MAX_UNPACKED_WORKBOOK_BYTES = 100_000_000
MAX_SCENARIO_BYTES = 1_000_000
MAX_LINK_CHARACTERS = 8_000
MAX_NESTING = 12
MAX_CURVE_POINTS = 500
MAX_BANDS = 120
MAX_AGE = 150.0
MAX_HORIZON = 2_000.0
MAX_RATE = 10_000.0
MAX_PEOPLE = 1e12
MAX_TIMES = 100_000
MAX_SWEEP_POINTS = 2_500
MAX_SAMPLES = 10_000
MAX_SAMPLING_WORK = 2e11  # cohort-steps of all samples together, before any refinement
MAX_POINTS_TIMES_BANDS = 200_000  # points of a sweep, or samples, times contact bands
MAX_WEIGHT = 1e9  # susceptibility, infectiousness, contact rates and matrix entries
MAX_WORK = 2e10  # cohort-steps of one time course, before any refinement
MIN_YEARS = 0.01  # max_age and horizon
MIN_PEOPLE = 1e-6
MAX_FRAMES = 10_000
