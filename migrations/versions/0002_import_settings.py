"""Instruments remember how their files are read."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "import_settings",
        sa.Column("case_id", sa.Integer(), nullable=False),
        sa.Column("import_id", sa.Integer(), nullable=False),
        sa.Column("instrument_id", sa.Integer(), nullable=False),
        sa.Column("settings", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("case_id", "import_id", "instrument_id", name="pk_import_settings"),
        sa.ForeignKeyConstraint(
            ["case_id", "import_id"],
            ["imports.case_id", "imports.id"],
            name="fk_import_settings_case_id_import_id",
        ),
        sa.ForeignKeyConstraint(
            ["case_id", "instrument_id"],
            ["instruments.case_id", "instruments.id"],
            name="fk_import_settings_case_id_instrument_id",
        ),
    )
