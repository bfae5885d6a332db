"""gunicorn reads this by itself: `gunicorn app:server`. `epilexis serve` uses the same options."""

import sys

from epilexis import InputError
from epilexis.server import serving, settings

serving.prepare()
try:
    globals().update(serving.gunicorn_options(settings.read()))
except InputError as error:
    print(f"Error: {error}", file=sys.stderr)
    sys.exit(2)
