"""Limits on input, far above real use. Past them comes a quick refusal."""

MAX_STATES = 2_000
"""Also the most inputs, and the most outputs."""

MAX_DIGITS = 1_000
"""Digits in the numerator or denominator of a plant's entry."""

MAX_GAIN_DIGITS = 2_000_000
"""The same for exact gains and certificates, which are far longer than the data they come from."""

MAX_EXPONENT = 400
"""Largest decimal exponent, in size, that a number may be written with. Doubles end near 308."""

MAX_FILE_BYTES = 128 * 2**20
"""Size of a file."""

MAX_SOURCE_BYTES = 4 * 2**20
"""Size of a YAML or TOML file. These are far slower to parse than the others."""

MAX_EXPANDED_BYTES = 256 * 2**20
"""Size of the contents of an .npz archive."""

MAX_LIVE_SCRIPT_BYTES = 16 * 2**20
"""Size of the text of a live script, without its pictures and results."""

MAX_NESTING = 40
"""Depth of brackets, blocks and structs."""

MAX_VALUES = 5_000_000
"""Values in a YAML file once its aliases are expanded."""

MAX_SCRIPT_TOKENS = 1_000_000
"""Numbers, names, texts and signs in a script."""

MAX_SCRIPT_STEPS = 10_000_000
"""Steps of arithmetic in a script. A step is about one operation on two short numbers."""

MAX_MODELS = 200
"""Models in one file."""

MAX_MAT_SECONDS = 30
"""Time to read a MAT-file. A damaged one can send the HDF5 library into an endless loop."""

MAX_MAT_MEMORY = 2**30
"""Bytes of memory to read a MAT-file, where the operating system enforces such a limit."""

MAX_PADE_ORDER = 20
"""Order of a Padé approximant. In doubles, higher ones add nothing."""

MAX_SCRIPT_FILES = 100
"""Files that a script reads, with itself."""

MAX_CALL_DEPTH = 24
"""Depth of the calls among a script's functions and scripts."""
