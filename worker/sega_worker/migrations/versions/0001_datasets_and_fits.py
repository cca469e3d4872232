"""Create the tables of data sets and fits."""

import sqlalchemy as sql
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "datasets",
        sql.Column("id", sql.String(16), nullable=False),
        sql.Column("name", sql.Text, nullable=False),
        sql.Column("file_name", sql.Text, nullable=False),
        sql.Column("options", sql.JSON, nullable=False),
        sql.Column("created_at", sql.Double, nullable=False),
        sql.Column("ready", sql.Boolean, nullable=False),
        sql.Column("n_rows", sql.Integer, nullable=False),
        sql.Column("n_columns", sql.Integer, nullable=False),
        sql.Column("description", sql.JSON, nullable=False),
        sql.PrimaryKeyConstraint("id", name="pk_datasets"),
    )
    op.create_table(
        "fits",
        sql.Column("id", sql.String(16), nullable=False),
        sql.Column("dataset_id", sql.String(16), nullable=False),
        sql.Column("name", sql.Text, nullable=False),
        sql.Column("spec", sql.JSON, nullable=False),
        sql.Column("state", sql.Text, nullable=False),
        sql.Column("created_at", sql.Double, nullable=False),
        sql.Column("queued_at", sql.Double, nullable=False),
        sql.Column("started_at", sql.Double),
        sql.Column("finished_at", sql.Double),
        sql.Column("attempt", sql.Integer, nullable=False),
        sql.Column("losses", sql.Integer, nullable=False),
        sql.Column("worker", sql.Text),
        sql.Column("lease_until", sql.Double),
        sql.Column("error", sql.JSON),
        sql.Column("headline", sql.JSON),
        sql.Column("result", sql.JSON),
        sql.Column("partial_path", sql.JSON),
        sql.PrimaryKeyConstraint("id", name="pk_fits"),
        sql.ForeignKeyConstraint(["dataset_id"], ["datasets.id"], name="fk_fits_dataset_id"),
    )
    op.create_index("ix_fits_queue", "fits", ["state", "queued_at"])
    op.create_index("ix_fits_dataset", "fits", ["dataset_id"])
