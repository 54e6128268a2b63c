"""The largest inputs that Wattloom accepts. Past one, it refuses before it allocates."""

MAX_FILE_BYTES = 1_000_000_000
MAX_SLOTS = 10_000
MAX_TICKS = 60_000
MAX_OPERATIONS = 20_000
MAX_MODES = 200_000  # operations, counted once for each machine or other way that they can take
MAX_LINKS = 100_000  # jobs named in the column after
MAX_CREWS = 200
MAX_CREW_SIZE = 10_000
MAX_WORK_CENTRE = 1_000  # machines in one
MAX_BUSES = 100_000
MAX_BUS_SLOTS = 2_000_000  # buses × slots
MAX_LINES = 200_000  # rows of network.lines
MAX_DEVICES = 20_000  # rows of a table of generators, renewables, demands or flexible loads
MAX_DEMAND_BUSES = 50_000_000  # demands × buses
MAX_HISTORIES = 1_000  # distinct ones, among a grid's renewables and demands
MAX_SEGMENT_SLOTS = 50_000_000  # generators × the most segments of a cost curve × slots
MAX_SCENARIOS = 100_000
MAX_SCENARIO_VALUES = 200_000_000  # scenarios × series × slots
MAX_TABLE_ROWS = 20_000_000
MAX_TABLE_COLUMNS = 16_384
MAX_TABLE_CELLS = 200_000_000  # rows × columns, also of a series once its gaps are laid out
MAX_WORKBOOK_BYTES = 200_000_000  # unpacked
MAX_MACHINE_VALUES = 20_000_000  # machines × families², and machines × ticks
