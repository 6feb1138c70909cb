"""Real sites, triggers, reviews and scenarios; and instruments remember how their files are read."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_ADDED = {
    ("cases", sa.Double): (
        "wall_EA_kN_m wall_E_kPa wall_thickness_m wall_pile_diameter_m wall_pile_spacing_m "
        "wall_acting_width_m ground_dig_width_m ground_base_m ground_reach_m ground_slope_deg "
        "ground_slope_height_m ground_slope_offset_m"
    ),
    ("cases", sa.Text): ("job author checker"),
    ("instruments", sa.Double): ("distance_m"),
    ("layers", sa.Double): ("Ka k_h_gradient_kN_m4 m_kN_m4 G0_kPa G_factor delta_phi_deg bottom_m"),
    ("layers", sa.Text): ("drained_from side from_stage"),
    ("props", sa.Double): ("EA_kN length_m spacing_m angle_deg preload_kN fixity_kNm_rad_m expansion_per_C"),
    ("stages", sa.Date): ("begun"),
    ("stages", sa.Double): (
        "backfill_m berm_top_m berm_width_m berm_slope_deg ground_behind_m slope_deg slope_height_m "
        "slope_offset_m EI_kNm2_m"
    ),
}


def upgrade() -> None:
    for (table, kind), names in _ADDED.items():
        for name in names.split():
            op.add_column(table, sa.Column(name, kind()))
    # The ground may stand above the crest.
    with op.batch_alter_table("layers") as layers:
        layers.drop_constraint(op.f("ck_layers_top"), type_="check")
    op.create_table(
        "reviews",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("case_key", sa.Text(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("record", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_reviews"),
        sa.UniqueConstraint("fingerprint", name="uq_reviews_fingerprint"),
    )
    op.create_index("ix_reviews_case_key", "reviews", ["case_key"], unique=False)
    op.create_table(
        "fit",
        sa.Column("case_id", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("centre", sa.Double(), nullable=True),
        sa.Column("spread", sa.Double(), nullable=True),
        sa.Column("lower", sa.Double(), nullable=True),
        sa.Column("upper", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["case_id"], ["cases.id"], name="fk_fit_case_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("case_id", "position", name="pk_fit"),
    )
    op.create_table(
        "loads",
        sa.Column("case_id", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("pressure_kPa", sa.Double(), nullable=True),
        sa.Column("line_kN_m", sa.Double(), nullable=True),
        sa.Column("horizontal_kN_m", sa.Double(), nullable=True),
        sa.Column("offset_m", sa.Double(), nullable=False),
        sa.Column("width_m", sa.Double(), nullable=True),
        sa.Column("depth_m", sa.Double(), nullable=True),
        sa.Column("from_stage", sa.Text(), nullable=True),
        sa.Column("removed_at", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["case_id"], ["cases.id"], name="fk_loads_case_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("case_id", "position", name="pk_loads"),
    )
    op.create_table(
        "prop_changes",
        sa.Column("case_id", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("stage", sa.Text(), nullable=False),
        sa.Column("prop", sa.Text(), nullable=False),
        sa.Column("jack_kN_m", sa.Double(), nullable=True),
        sa.Column("jack_kN", sa.Double(), nullable=True),
        sa.Column("temperature_C", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(
            ["case_id"], ["cases.id"], name="fk_prop_changes_case_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("case_id", "position", name="pk_prop_changes"),
    )
    op.create_table(
        "scenarios",
        sa.Column("case_id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("changes", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(["case_id"], ["cases.id"], name="fk_scenarios_case_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("case_id", "name", name="pk_scenarios"),
    )
    op.create_table(
        "triggers",
        sa.Column("case_id", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("quantity", sa.Text(), nullable=False),
        sa.Column("level", sa.Double(), nullable=False),
        sa.Column("instrument", sa.Text(), nullable=True),
        sa.Column("stage", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["case_id"], ["cases.id"], name="fk_triggers_case_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("case_id", "position", name="pk_triggers"),
    )
    op.create_table(
        "water_levels",
        sa.Column("case_id", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("layer", sa.Text(), nullable=True),
        sa.Column("side", sa.Text(), nullable=False),
        sa.Column("stage", sa.Text(), nullable=True),
        sa.Column("depth_m", sa.Double(), nullable=True),
        sa.Column("piezometer", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["case_id"], ["cases.id"], name="fk_water_levels_case_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("case_id", "position", name="pk_water_levels"),
    )
    op.add_column("runs", sa.Column("purpose", sa.Text(), server_default="own", nullable=False))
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
