\echo Use "CREATE EXTENSION metricidx" to load this file. \quit

-- The index methods.

CREATE FUNCTION metricidx_spbtree_handler(internal) RETURNS index_am_handler
    AS 'MODULE_PATHNAME' LANGUAGE c;
COMMENT ON FUNCTION metricidx_spbtree_handler IS 'handler of the spbtree index method';
CREATE ACCESS METHOD spbtree TYPE INDEX HANDLER metricidx_spbtree_handler;
COMMENT ON ACCESS METHOD spbtree IS 'SPB-tree: exact similarity search over mapped signatures';

CREATE FUNCTION metricidx_mtree_handler(internal) RETURNS index_am_handler
    AS 'MODULE_PATHNAME' LANGUAGE c;
COMMENT ON FUNCTION metricidx_mtree_handler IS 'handler of the mtree index method';
CREATE ACCESS METHOD mtree TYPE INDEX HANDLER metricidx_mtree_handler;
COMMENT ON ACCESS METHOD mtree IS 'M-tree: exact similarity search over a hierarchy of balls';

CREATE FUNCTION metricidx_dsacltree_handler(internal) RETURNS index_am_handler
    AS 'MODULE_PATHNAME' LANGUAGE c;
COMMENT ON FUNCTION metricidx_dsacltree_handler IS 'handler of the dsacltree index method';
CREATE ACCESS METHOD dsacltree TYPE INDEX HANDLER metricidx_dsacltree_handler;
COMMENT ON ACCESS METHOD dsacltree IS 'DSACL*-tree: exact similarity search by spatial approximation';

-- The operators that the planner derives from radius conditions and from descending orders.

CREATE FUNCTION metricidx_within(anyelement, record) RETURNS boolean
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL RESTRICTED COST 20;
COMMENT ON FUNCTION metricidx_within IS 'implementation of the <@~ operator';
CREATE OPERATOR <@~ (FUNCTION = metricidx_within, LEFTARG = anyelement, RIGHTARG = record);
COMMENT ON OPERATOR <@~ (anyelement, record) IS 'internal: a radius, as an index condition';

CREATE FUNCTION metricidx_ordered(anyelement, record) RETURNS float8
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL RESTRICTED COST 20;
COMMENT ON FUNCTION metricidx_ordered IS 'implementation of the <@~> operator';
CREATE OPERATOR <@~> (FUNCTION = metricidx_ordered, LEFTARG = anyelement, RIGHTARG = record);
COMMENT ON OPERATOR <@~> (anyelement, record) IS 'internal: a direction, as an index ordering';

-- The planner puts these in place of a query's own call, whose rights it has checked by then.
GRANT EXECUTE ON FUNCTION metricidx_within(anyelement, record), metricidx_ordered(anyelement, record)
    TO PUBLIC;

-- The radius that a limit on a form such as 1 - distance comes to. The planner derives calls of it.

CREATE FUNCTION metricidx_radius(anyelement, steps float8[], from_above boolean) RETURNS float8
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION metricidx_radius IS 'internal: a limit on a form of a distance, as a radius';
GRANT EXECUTE ON FUNCTION metricidx_radius TO PUBLIC;

