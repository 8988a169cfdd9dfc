"""Viewcast's own tables. They share a database with those of DBOS, so one transaction can span both."""

import sqlalchemy as sa

metadata = sa.MetaData()

jobs = sa.Table(
    "viewcast_jobs",
    metadata,
    sa.Column("number", sa.Integer, primary_key=True),  # the order of arrival
    sa.Column("id", sa.Text, nullable=False, unique=True),
    sa.Column("format", sa.Integer, nullable=False),
    sa.Column("owner", sa.Text, nullable=False),
    sa.Column("key_digest", sa.Text),  # of the Idempotency-Key
    sa.Column("request_digest", sa.Text, nullable=False),
    # These two copy fields of `record`, so that queries can filter by them.
    sa.Column("state", sa.Text, nullable=False, index=True),
    sa.Column("finished_at", sa.Double, index=True),
    sa.Column("record", sa.Text, nullable=False),
    sa.UniqueConstraint("owner", "key_digest"),
    sa.Index("ix_viewcast_jobs_owner", "owner", "number"),
    sqlite_autoincrement=True,
)


def _job_id() -> sa.Column[str]:
    return sa.Column("job", sa.Text, sa.ForeignKey(jobs.c.id, ondelete="CASCADE"), primary_key=True)


# A job's request, plan and selection: large, so kept apart from the record, which is rewritten often.
documents = sa.Table(
    "viewcast_documents",
    metadata,
    _job_id(),
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("content", sa.LargeBinary, nullable=False),
)

# A job's `best` events. Each is a point on the curve of its objective and bound over time.
points = sa.Table(
    "viewcast_points",
    metadata,
    _job_id(),
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("content", sa.Text, nullable=False),
)

# How many jobs have ended in each way. It outlives the jobs, so that a counter never falls.
tallies = sa.Table(
    "viewcast_tallies",
    metadata,
    sa.Column("problem", sa.Text, primary_key=True),
    sa.Column("method", sa.Text, primary_key=True),
    sa.Column("outcome", sa.Text, primary_key=True),
    sa.Column("total", sa.BigInteger, nullable=False),
)

# The job workers' heartbeats.
workers = sa.Table(
    "viewcast_workers",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("expires_at", sa.Double, nullable=False),
)
