EXTENSION = road_metric
DATA = road_metric--1.0.sql

PG_CONFIG ?= pg_config
include $(shell $(PG_CONFIG) --pgxs)
