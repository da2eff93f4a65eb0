"""Limits on input, all far above real use. Past them, input is refused before any computing."""

MAX_LAYERS = 2_000
MAX_SAMPLED_LAYERS = 500
MAX_SEARCHED_MODELS = 500_000  # the walk's time grows with the square of this
MAX_SEARCHED_UNKNOWNS = 100
MAX_WINDOW_SAMPLES = 100_000  # of a synthetic
MAX_FITTED_SAMPLES = 5_000  # of one data set in an inversion, whose covariance is a dense matrix
MAX_PICKS = 20_000  # of one data set with no mode numbers
MAX_PERIODS = 100_000
MAX_MODE = 100_000
MAX_FREQUENCIES = 2**21  # in a synthetic's transform
PERIOD_RANGE = (1e-5, 1e5)  # s
MAX_TABLE_ROWS = 500_000
MAX_LINE_LENGTH = 1_000_000  # characters
MAX_TEXT_BYTES = 64 * 2**20
MAX_METADATA_BYTES = 512 * 2**20  # StationXML, SEED, RESP and QuakeML
MAX_WAVEFORM_BYTES = 2 * 2**30

MAX_VELOCITY = 20.0  # km/s; anything faster is in m/s
MAX_DENSITY = 25.0  # g/cm³; anything denser is in kg/m³
MAX_WATER_DEPTH = 12.0  # km; anything deeper is in metres
MAX_SLOWNESS = 1.0  # s/km; anything larger is in s/deg
