from django.contrib.postgres.operations import CreateExtension
from django.db import migrations, models

from django_words.similarity import SpbtreeIndex


class Migration(migrations.Migration):
    initial = True
    operations = [
        CreateExtension("metricidx"),
        migrations.CreateModel("Word", [
            ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False,
                                       verbose_name="ID")),
            ("text", models.CharField(max_length=100))]),
        migrations.AddIndex("word", SpbtreeIndex(fields=["text"], name="word_similarity")),
    ]
