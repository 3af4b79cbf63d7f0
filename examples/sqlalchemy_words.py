"""Migrates, loads words and searches them. The PG* environment variables name an empty database."""

from pathlib import Path

from alembic import op
from alembic.operations import Operations
from alembic.runtime.migration import MigrationContext
from sqlalchemy import Column, Float, Index, Integer, Text, create_engine, func, insert, select, text
from sqlalchemy.orm import Session, declarative_base

WORD_LIST = Path("/usr/share/dict/american-english-insane")

Base = declarative_base()


class Word(Base):  # type: ignore[valid-type, misc]
    __tablename__ = "words"
    __table_args__ = (Index("word_similarity", "text", postgresql_using="spbtree"),)
    id = Column(Integer, primary_key=True)
    text = Column(Text, nullable=False)


def upgrade() -> None:
    """In a project, this is the body of an Alembic revision."""
    op.execute("CREATE EXTENSION IF NOT EXISTS metricidx")
    op.create_table("words", Column("id", Integer, primary_key=True), Column("text", Text, nullable=False))
    op.create_index("word_similarity", "words", ["text"], postgresql_using="spbtree")


def search(session: Session) -> None:
    words = WORD_LIST.read_text(encoding="utf-8").split()
    session.execute(insert(Word), [{"text": word} for word in words if word.startswith("d")])
    session.execute(text("ANALYZE words"))

    edits = Word.text.op("<~>", return_type=Float)("definately")
    nearest = select(Word.text).order_by(edits, Word.id).limit(1)
    close = select(Word.text).where(edits <= 1)
    for query in (nearest, close):
        session.execute(select(func.metricidx_stats_reset()))
        found = session.scalars(query).all()
        used = session.scalar(text("SELECT pages > 0 FROM metricidx_stats()"))
        print(*found, "from the index" if used else "from a scan")


with Session(create_engine("postgresql+psycopg2://")) as main_session, main_session.begin():
    with Operations.context(MigrationContext.configure(main_session.connection())):
        upgrade()
    search(main_session)
