"""The first schema. Released migrations are frozen: they import nothing from the program."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "bundled_files",
        sa.Column("case_key", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("revision", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("case_key", name="pk_bundled_files"),
    )
    op.create_table(
        "cases",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("revision", sa.Text(), nullable=False),
        sa.Column("bundled", sa.Boolean(), nullable=False),
        sa.Column("name", sa.Text()),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("soil", sa.Text()),
        sa.Column("synthetic", sa.Boolean(), nullable=False),
        sa.Column("wall_length_m", sa.Double()),
        sa.Column("wall_EI_kNm2_m", sa.Double()),
        sa.Column("wall_type", sa.Text()),
        sa.Column("wall_crest_level_m", sa.Double()),
        sa.Column("water_depth_m", sa.Double()),
        sa.Column("water_regime", sa.Text()),
        sa.Column("water_unit_weight_kN_m3", sa.Double()),
        sa.Column("support", sa.Text()),
        sa.Column("final_dig_m", sa.Double()),
        sa.Column("description", sa.Text()),
        sa.CheckConstraint('"wall_EI_kNm2_m" > 0', name="ck_cases_stiffness"),
        sa.CheckConstraint("wall_length_m > 0", name="ck_cases_length"),
        sa.PrimaryKeyConstraint("id", name="pk_cases"),
        sa.UniqueConstraint("key", name="uq_cases_key"),
    )
    op.create_table(
        "runs",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("model", sa.Text(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("record", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_runs"),
        sa.UniqueConstraint("fingerprint", name="uq_runs_fingerprint"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "imports",
        sa.Column("case_id", sa.Integer(), nullable=False),
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("file", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("imported_at", sa.DateTime(), nullable=False),
        sa.Column("readings", sa.Integer(), nullable=False),
        sa.CheckConstraint("readings >= 0", name="ck_imports_readings"),
        sa.ForeignKeyConstraint(["case_id"], ["cases.id"], name="fk_imports_case_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id", name="pk_imports"),
        sa.UniqueConstraint("case_id", "id", name="uq_imports_case_id_id"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "layers",
        sa.Column("case_id", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("top_m", sa.Double(), nullable=False),
        sa.Column("unit_weight_kN_m3", sa.Double()),
        sa.Column("drainage", sa.Text()),
        sa.Column("phi_deg", sa.Double()),
        sa.Column("cohesion_kPa", sa.Double()),
        sa.Column("wall_friction_ratio", sa.Double()),
        sa.Column("cu_kPa", sa.Double()),
        sa.Column("cu_gradient_kPa_m", sa.Double()),
        sa.Column("adhesion_ratio", sa.Double()),
        sa.Column("K0", sa.Double()),
        sa.Column("OCR", sa.Double()),
        sa.Column("Kp", sa.Double()),
        sa.Column("spring_law", sa.Text()),
        sa.Column("k_h_kN_m3", sa.Double()),
        sa.Column("m_h_kN_m3", sa.Double()),
        sa.Column("a", sa.Double()),
        sa.Column("b", sa.Double()),
        sa.Column("G_star_kN_m3", sa.Double()),
        sa.Column("eta_h_kN_m3", sa.Double()),
        sa.Column("K", sa.Double()),
        sa.Column("n", sa.Double()),
        sa.Column("R_f", sa.Double()),
        sa.CheckConstraint("top_m >= 0", name="ck_layers_top"),
        sa.ForeignKeyConstraint(["case_id"], ["cases.id"], name="fk_layers_case_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("case_id", "position", name="pk_layers"),
        sa.UniqueConstraint("case_id", "name", name="uq_layers_case_id_name"),
    )
    op.create_table(
        "props",
        sa.Column("case_id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("depth_m", sa.Double(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("stiffness_kN_m_m", sa.Double()),
        sa.Column("preload_kN_m", sa.Double(), nullable=False),
        sa.CheckConstraint('"stiffness_kN_m_m" > 0', name="ck_props_stiffness"),
        sa.CheckConstraint("depth_m >= 0", name="ck_props_depth"),
        sa.ForeignKeyConstraint(["case_id"], ["cases.id"], name="fk_props_case_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("case_id", "name", name="pk_props"),
    )
    op.create_table(
        "run_cases",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("case_key", sa.Text(), nullable=False),
        sa.Column("revision", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_run_cases_run_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("run_id", "position", name="pk_run_cases"),
    )
    op.create_index("ix_run_cases_case_key", "run_cases", ["case_key"], unique=False)
    op.create_table(
        "run_parameters",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("value", sa.Double()),
        sa.Column("low", sa.Double()),
        sa.Column("high", sa.Double()),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("verdict", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_run_parameters_run_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("run_id", "position", name="pk_run_parameters"),
    )
    op.create_table(
        "sources",
        sa.Column("case_id", sa.Integer(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("citation", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["case_id"], ["cases.id"], name="fk_sources_case_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("case_id", "key", name="pk_sources"),
    )
    op.create_table(
        "stages",
        sa.Column("case_id", sa.Integer(), nullable=False),
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("date", sa.Date()),
        sa.Column("dig_m", sa.Double()),
        sa.Column("surcharge_kPa", sa.Double()),
        sa.Column("water_behind_m", sa.Double()),
        sa.Column("water_front_m", sa.Double()),
        sa.CheckConstraint("dig_m >= 0", name="ck_stages_dig"),
        sa.ForeignKeyConstraint(["case_id"], ["cases.id"], name="fk_stages_case_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id", name="pk_stages"),
        sa.UniqueConstraint("case_id", "id", name="uq_stages_case_id_id"),
        sa.UniqueConstraint("case_id", "name", name="uq_stages_case_id_name"),
    )
    op.create_table(
        "wall_sections",
        sa.Column("case_id", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("top_m", sa.Double(), nullable=False),
        sa.Column("EI_kNm2_m", sa.Double(), nullable=False),
        sa.CheckConstraint('top_m > 0 AND "EI_kNm2_m" > 0', name="ck_wall_sections_positive"),
        sa.ForeignKeyConstraint(
            ["case_id"], ["cases.id"], name="fk_wall_sections_case_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("case_id", "position", name="pk_wall_sections"),
    )
    op.create_table(
        "instruments",
        sa.Column("case_id", sa.Integer(), nullable=False),
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("datum", sa.Text()),
        sa.Column("datum_depth_m", sa.Double()),
        sa.Column("zeroed_at", sa.Text()),
        sa.Column("depth_m", sa.Double()),
        sa.Column("prop", sa.Text()),
        sa.Column("cell_pressure_kPa", sa.Double()),
        sa.Column("drainage", sa.Text()),
        sa.Column("angle_deg", sa.Double()),
        sa.ForeignKeyConstraint(
            ["case_id", "prop"], ["props.case_id", "props.name"], name="fk_instruments_case_id_prop"
        ),
        sa.ForeignKeyConstraint(
            ["case_id", "zeroed_at"],
            ["stages.case_id", "stages.name"],
            name="fk_instruments_case_id_zeroed_at",
        ),
        sa.ForeignKeyConstraint(["case_id"], ["cases.id"], name="fk_instruments_case_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id", name="pk_instruments"),
        sa.UniqueConstraint("case_id", "id", name="uq_instruments_case_id_id"),
        sa.UniqueConstraint("case_id", "name", name="uq_instruments_case_id_name"),
    )
    op.create_table(
        "notes",
        sa.Column("case_id", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("item", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("source", sa.Text()),
        sa.Column("where", sa.Text()),
        sa.ForeignKeyConstraint(
            ["case_id", "source"], ["sources.case_id", "sources.key"], name="fk_notes_case_id_source"
        ),
        sa.ForeignKeyConstraint(["case_id"], ["cases.id"], name="fk_notes_case_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("case_id", "position", name="pk_notes"),
    )
    op.create_table(
        "prop_actions",
        sa.Column("case_id", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("stage", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("prop", sa.Text(), nullable=False),
        sa.CheckConstraint("action IN ('install', 'remove')", name="ck_prop_actions_action"),
        sa.ForeignKeyConstraint(
            ["case_id", "prop"], ["props.case_id", "props.name"], name="fk_prop_actions_case_id_prop"
        ),
        sa.ForeignKeyConstraint(
            ["case_id", "stage"], ["stages.case_id", "stages.name"], name="fk_prop_actions_case_id_stage"
        ),
        sa.ForeignKeyConstraint(
            ["case_id"], ["cases.id"], name="fk_prop_actions_case_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("case_id", "position", name="pk_prop_actions"),
        sa.UniqueConstraint("case_id", "prop", "action", name="uq_prop_actions_case_id_prop_action"),
    )
    op.create_table(
        "published_parameters",
        sa.Column("case_id", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("label", sa.Text()),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("value", sa.Double()),
        sa.Column("low", sa.Double()),
        sa.Column("high", sa.Double()),
        sa.Column("note", sa.Text()),
        sa.Column("source", sa.Text()),
        sa.Column("where", sa.Text()),
        sa.CheckConstraint(
            "(low IS NULL) = (high IS NULL) AND low <= high", name="ck_published_parameters_range"
        ),
        sa.CheckConstraint("value IS NOT NULL OR low IS NOT NULL", name="ck_published_parameters_has_number"),
        sa.ForeignKeyConstraint(
            ["case_id", "source"],
            ["sources.case_id", "sources.key"],
            name="fk_published_parameters_case_id_source",
        ),
        sa.ForeignKeyConstraint(
            ["case_id"], ["cases.id"], name="fk_published_parameters_case_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("case_id", "position", name="pk_published_parameters"),
    )
    op.create_table(
        "published_predictions",
        sa.Column("case_id", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("variant", sa.Text()),
        sa.Column("headline", sa.Boolean(), nullable=False),
        sa.Column("quantity", sa.Text(), nullable=False),
        sa.Column("stage", sa.Text()),
        sa.Column("depth_m", sa.Double()),
        sa.Column("x", sa.Double()),
        sa.Column("value", sa.Double()),
        sa.Column("low", sa.Double()),
        sa.Column("high", sa.Double()),
        sa.Column("note", sa.Text()),
        sa.Column("source", sa.Text()),
        sa.Column("where", sa.Text()),
        sa.CheckConstraint(
            "(low IS NULL) = (high IS NULL) AND low <= high", name="ck_published_predictions_range"
        ),
        sa.CheckConstraint(
            "value IS NOT NULL OR low IS NOT NULL", name="ck_published_predictions_has_number"
        ),
        sa.ForeignKeyConstraint(
            ["case_id", "source"],
            ["sources.case_id", "sources.key"],
            name="fk_published_predictions_case_id_source",
        ),
        sa.ForeignKeyConstraint(
            ["case_id", "stage"],
            ["stages.case_id", "stages.name"],
            name="fk_published_predictions_case_id_stage",
        ),
        sa.ForeignKeyConstraint(
            ["case_id"], ["cases.id"], name="fk_published_predictions_case_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("case_id", "position", name="pk_published_predictions"),
    )
    op.create_table(
        "readings",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("case_id", sa.Integer(), nullable=False),
        sa.Column("import_id", sa.Integer(), nullable=False),
        sa.Column("instrument_id", sa.Integer(), nullable=False),
        sa.Column("quantity", sa.Text(), nullable=False),
        sa.Column("stage_id", sa.Integer()),
        sa.Column("time_us", sa.BigInteger()),
        sa.Column("depth_m", sa.Double()),
        sa.Column("x", sa.Double()),
        sa.Column("step", sa.BigInteger(), nullable=False),
        sa.Column("value", sa.Double(), nullable=False),
        sa.Column("uncertainty", sa.Double()),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("suspect", sa.Text()),
        sa.Column("note", sa.Text()),
        sa.CheckConstraint(
            "status = 'measured' OR status = 'derived' OR status = 'synthetic'", name="ck_readings_status"
        ),
        sa.CheckConstraint("uncertainty >= 0", name="ck_readings_uncertainty"),
        sa.ForeignKeyConstraint(
            ["case_id", "import_id"], ["imports.case_id", "imports.id"], name="fk_readings_case_id_import_id"
        ),
        sa.ForeignKeyConstraint(
            ["case_id", "instrument_id"],
            ["instruments.case_id", "instruments.id"],
            name="fk_readings_case_id_instrument_id",
        ),
        sa.ForeignKeyConstraint(
            ["case_id", "stage_id"], ["stages.case_id", "stages.id"], name="fk_readings_case_id_stage_id"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_readings"),
        sqlite_autoincrement=True,
    )
    op.create_index(
        "uq_readings_key",
        "readings",
        [
            "case_id",
            "instrument_id",
            "quantity",
            sa.text("coalesce(stage_id, 0)"),
            sa.text("coalesce(time_us, -1000000000000000000)"),
            sa.text("coalesce(depth_m, -1000000000000000000)"),
            "step",
            sa.text("coalesce(x, -1000000000000000000)"),
        ],
        unique=True,
    )
