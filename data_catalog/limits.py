"""The largest inputs that Wattloom accepts. A larger one is refused before memory is allocated.

A slot is a period of the horizon. A tick is the time step of a shop's schedule, and divides a slot.
"""

MAX_FILE_BYTES = 1_000_000_000
MAX_MATCHED_FILES = 2_000  # by one glob; together they count as one file
MAX_SLOTS = 10_000
MAX_TICKS = 60_000
MAX_OPERATIONS = 20_000
MAX_MODES = 200_000  # operations, counted once for each machine or other way that they can take
MAX_LINKS = 100_000  # precedence links: the jobs named in the operations' column "after"
MAX_STATUS_ROWS = 200_000
MAX_METERS = 1_000  # metered generators of a grid
MAX_CREWS = 200
MAX_CREW_SIZE = 10_000
MAX_WORK_CENTRE = 1_000  # identical machines in one work centre
MAX_ENERGY_PERIODS = 576  # one for each hour of a weekday and a weekend, in each month
MAX_DEMAND_CHARGES = 100  # in the study file; also a tariff's, counted for each month or day
MAX_BUSES = 100_000
MAX_BUS_SLOTS = 2_000_000  # buses × slots
MAX_LINES = 200_000  # rows of network.lines
MAX_DEVICES = 20_000  # rows of a table of generators, renewables, demands or flexible loads
MAX_DEMAND_BUSES = 50_000_000  # demands × buses
MAX_HISTORIES = 1_000  # distinct time series of history, among a grid's renewables and demands
MAX_SEGMENT_SLOTS = 50_000_000  # generators × the most segments of a cost curve × slots
MAX_UNIT_SLOTS = 100_000  # generators subject to unit commitment × slots
MAX_SCENARIOS = 100_000
MAX_SCENARIO_VALUES = 200_000_000  # scenarios × series × slots
MAX_TABLE_ROWS = 20_000_000
MAX_TABLE_COLUMNS = 16_384
MAX_TABLE_CELLS = 200_000_000  # rows × columns, also of a series with a row for each missing time
MAX_WORKBOOK_BYTES = 200_000_000  # unpacked
MAX_WORKBOOK_CELLS = 10_000_000
MAX_MACHINE_VALUES = 20_000_000  # machines × families², and machines × ticks
