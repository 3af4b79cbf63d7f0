"""Migrates, loads words and searches them. The PG* environment variables name an empty database."""

import os
from pathlib import Path

import django
from django.conf import settings
from django.core.management import call_command
from django.db import connection
from django.db.models import Value

from django_words.similarity import Edits

WORD_LIST = Path("/usr/share/dict/american-english-insane")


def search() -> None:
    from django_words.models import Word  # which needs the settings

    texts = WORD_LIST.read_text(encoding="utf-8").split()
    Word.objects.bulk_create(Word(text=text) for text in texts if text.startswith("d"))
    connection.cursor().execute("ANALYZE")

    words = Word.objects.annotate(edits=Edits("text", Value("definately")))
    nearest = words.order_by("edits", "id")[:1]
    close = words.filter(edits__lte=1)
    for query in (nearest, close):
        print(*(word.text for word in query),
              "from the index" if "word_similarity" in query.explain() else "from a scan")


settings.configure(
    INSTALLED_APPS=["django.contrib.postgres", "django_words"],
    DEFAULT_AUTO_FIELD="django.db.models.BigAutoField",
    DATABASES={"default": {"ENGINE": "django.db.backends.postgresql", "NAME": os.environ["PGDATABASE"]}})
django.setup()
call_command("makemigrations", check=True, dry_run=True, verbosity=0)
call_command("migrate", verbosity=0)
search()
