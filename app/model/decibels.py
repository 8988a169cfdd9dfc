"""How an outage is written in decibels, as JSON has no minus infinity."""

OUTAGE_DB = -1000.0
# A range of values, so that an outage stays one when a caller adds a path loss to a whole channel.
OUTAGE_RANGE_DB = (-10_000.0, -900.0)
