-- A user's own metric.

CREATE FUNCTION metricidx_register(name text, distance text, operator text) RETURNS void
    AS 'MODULE_PATHNAME' LANGUAGE c;
CREATE FUNCTION metricidx_register(name text, distance regprocedure, operator text) RETURNS void
    AS 'MODULE_PATHNAME' LANGUAGE c;
COMMENT ON FUNCTION metricidx_register(text, text, text) IS
    'make an operator and operator classes for a distance function';
COMMENT ON FUNCTION metricidx_register(text, regprocedure, text) IS
    'make an operator and operator classes for a distance function';

CREATE FUNCTION metricidx_unregister(name text) RETURNS void
    AS 'MODULE_PATHNAME' LANGUAGE c STRICT;
COMMENT ON FUNCTION metricidx_unregister IS 'drop what metricidx_register made';

-- Looking inside.

CREATE FUNCTION metricidx_stats(
    OUT distances bigint, OUT pages bigint, OUT dcache_hits bigint, OUT dcache_pruned bigint,
    OUT dcache_bytes bigint, OUT simd text)
    AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL RESTRICTED;
COMMENT ON FUNCTION metricidx_stats IS 'the counters of this connection';

CREATE FUNCTION metricidx_dcache_stats(
    OUT index_replays bigint,
    OUT pages_read bigint, OUT pages_bounded bigint, OUT pages_replayed bigint,
    OUT pages_learned bigint,
    OUT pivot_bytes bigint, OUT sketch_bytes bigint, OUT replay_bytes bigint)
    AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL RESTRICTED;
COMMENT ON FUNCTION metricidx_dcache_stats IS 'what the cache of this connection has done and holds';

CREATE FUNCTION metricidx_stats_reset() RETURNS void
    AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL RESTRICTED;
COMMENT ON FUNCTION metricidx_stats_reset IS 'set the counters of this connection to zero';

CREATE FUNCTION metricidx_dcache_reset() RETURNS void
    AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL RESTRICTED;
COMMENT ON FUNCTION metricidx_dcache_reset IS 'empty the distance cache of this connection';

CREATE FUNCTION metricidx_info(
    index regclass,
    OUT format_version integer, OUT method text, OUT metric text, OUT mapping text,
    OUT coordinates integer, OUT generations integer, OUT height integer,
    OUT entries bigint, OUT nulls bigint,
    OUT leaf_pages bigint, OUT inner_pages bigint, OUT object_pages bigint, OUT null_pages bigint,
    OUT free_pages bigint, OUT fill float8, OUT intrinsic_dimensionality float8,
    OUT reindex_advised boolean)
    AS 'MODULE_PATHNAME' LANGUAGE c STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION metricidx_info IS 'describe an index';

CREATE FUNCTION metricidx_estimate(
    index regclass, nearest float8 DEFAULT 'infinity', radius float8 DEFAULT 'infinity',
    OUT rows float8, OUT distances float8, OUT pages float8)
    AS 'MODULE_PATHNAME' LANGUAGE c STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION metricidx_estimate IS 'what the planner expects of a search';

CREATE FUNCTION metricidx_check(index regclass, heapallindexed boolean DEFAULT false) RETURNS void
    AS 'MODULE_PATHNAME' LANGUAGE c STRICT;
COMMENT ON FUNCTION metricidx_check IS 'raise an error if an index breaks an invariant';

CREATE FUNCTION metricidx_refit(index regclass) RETURNS bigint
    AS 'MODULE_PATHNAME' LANGUAGE c STRICT;
COMMENT ON FUNCTION metricidx_refit IS 'rewrite the parts of an index that fit their rows badly';
