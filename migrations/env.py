"""Run by `casedb.store.schema.migrate`, inside a transaction that it commits or rolls back as a whole."""

from alembic import context

from casedb.store.schema import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
context.run_migrations()
