from django.db import models

from django_words.similarity import SpbtreeIndex


class Word(models.Model):
    text = models.CharField(max_length=100)

    class Meta:
        indexes = [SpbtreeIndex(fields=["text"], name="word_similarity")]
