"""The operation that turns a log into a channel."""

from app.channel_logs.reader import read_log
from app.operations.context import Context
from app.schemas.estimate import EstimateQuery, render_estimate
from app.schemas.fields import Json


def estimate_channel(context: Context, query: EstimateQuery, log: bytes) -> Json:
    quantity = query.to_quantity()
    samples = read_log(log, query.column, quantity, query.to_dialect())
    return render_estimate(samples, quantity.name, query.levels)
