"""What Django has to be told about metricidx."""

from django.contrib.postgres.indexes import PostgresIndex
from django.db.models import FloatField, Func


class SpbtreeIndex(PostgresIndex):
    suffix = "spbtree"


class Edits(Func):
    template = "(%(expressions)s)"
    arg_joiner = " <~> "
    output_field = FloatField()
