"""Every limit on input, each well above what users bring. docs/deployment.md lists them."""

# A request to the dashboard
MAX_REQUEST_BYTES = 30_000_000  # the largest file in base64, and the scenarios beside it
MAX_REQUEST_VALUES = 500_000
MAX_REQUEST_NESTING = 20

# A scenario
MAX_SCENARIO_BYTES = 1_000_000
MAX_LINK_CHARACTERS = 8_000
MAX_NESTING = 12
MAX_CURVE_POINTS = 500
MAX_BANDS = 120
MAX_AGE = 150.0
MAX_HORIZON = 2_000.0
MIN_YEARS = 0.01  # max_age and horizon
MAX_RATE = 10_000.0
MAX_WEIGHT = 1e9  # susceptibility, infectiousness, contact rates and matrix entries
MAX_PEOPLE = 1e12
MIN_PEOPLE = 1e-6
MAX_GROWTH = 1.0  # per year, of either sign: `growth` and `migration`
MAX_YEAR = 10_000.0  # calendar years, of either sign
MAX_FACTORS = 8  # on one parameter
MAX_HOLIDAYS = 30
MAX_DOSE_ENTRIES = 100
MAX_CAMPAIGNS = 5_000  # within the horizon, counting repeats
MIN_CAMPAIGN_INTERVAL = 0.01  # years

# A time course
MAX_WORK = 5e9  # cohort-steps, before any refinement
MAX_TIMES = 100_000
MAX_FRAMES = 10_000
MAX_AGE_BANDS = 200  # in which totals are given

# The tools
MAX_SWEEP_POINTS = 2_500
MAX_SAMPLES = 10_000
MAX_SAMPLING_WORK = 2e11  # cohort-steps of all samples together, before any refinement
MAX_POINTS_TIMES_BANDS = 200_000  # points of a sweep, or samples, times contact bands
MAX_WINDOWS = 2_000  # of age, that a vaccination schedule chooses from
MIN_WINDOW = 0.001  # years
MAX_DOSES = 1_000.0  # per birth, in a budget

# Imported data
MAX_FILE_BYTES = 20_000_000
MAX_TABLE_ROWS = 500_000  # lines of a text file
MAX_TABLE_CELLS = 5_000_000
MAX_UNPACKED_WORKBOOK_BYTES = 100_000_000
MAX_WORKBOOK_CELLS = 1_000_000  # a workbook's cells are ten times slower to read
MAX_WORKBOOK_PARTS = 2_000
MAX_WORKBOOK_MEMORY = 1_000_000_000  # bytes, of the process that reads .xls or .ods
MAX_WORKBOOK_SECONDS = 20
MAX_TABLES = 2_000  # separate tables in one sheet
MAX_SERIES = 100_000  # curves to choose from in one file
MAX_SURVEY_AGES = 50_000  # distinct ages in a serosurvey
MAX_FITTED_BANDS = 8

# A fit to case reports
MAX_REPORT_CELLS = 500_000  # counts in the chosen rows, before any are added up
MAX_REPORTS = 20_000
MAX_REPORT_GROUPS = 120
MAX_FREE_PARAMETERS = 10
MAX_WORK_PER_TRIAL = 2e8  # cohort-steps of one run, before any refinement
