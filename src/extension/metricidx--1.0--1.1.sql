\echo Use "ALTER EXTENSION metricidx UPDATE TO '1.1'" to load this file. \quit

-- The planner puts these in place of a query's own call, whose rights it has checked by then.
GRANT EXECUTE ON FUNCTION metricidx_within(anyelement, record), metricidx_ordered(anyelement, record)
    TO PUBLIC;

-- point_haversine_ops: great-circle distance, in metres.

CREATE FUNCTION metric_haversine(point, point) RETURNS float8
    AS 'MODULE_PATHNAME', 'metricidx_haversine'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 25 SUPPORT metricidx_support;
COMMENT ON FUNCTION metric_haversine(point, point) IS 'great-circle distance, in metres';
CREATE OPERATOR <~> (
    FUNCTION = metric_haversine, LEFTARG = point, RIGHTARG = point, COMMUTATOR = <~>);
COMMENT ON OPERATOR <~> (point, point) IS 'great-circle distance, in metres';

CREATE OPERATOR CLASS point_haversine_ops DEFAULT FOR TYPE point USING spbtree AS
    OPERATOR 1 <~> (point, point) FOR ORDER BY float_ops,
    OPERATOR 2 <@~ (anyelement, record),
    OPERATOR 3 <@~> (anyelement, record) FOR ORDER BY float_ops,
    FUNCTION 1 metric_haversine(point, point);
COMMENT ON OPERATOR CLASS point_haversine_ops USING spbtree IS 'great-circle distance, in metres';
COMMENT ON OPERATOR FAMILY point_haversine_ops USING spbtree IS 'great-circle distance, in metres';

CREATE OPERATOR CLASS point_haversine_ops DEFAULT FOR TYPE point USING mtree AS
    OPERATOR 1 <~> (point, point) FOR ORDER BY float_ops,
    OPERATOR 2 <@~ (anyelement, record),
    OPERATOR 3 <@~> (anyelement, record) FOR ORDER BY float_ops,
    FUNCTION 1 metric_haversine(point, point);
COMMENT ON OPERATOR CLASS point_haversine_ops USING mtree IS 'great-circle distance, in metres';
COMMENT ON OPERATOR FAMILY point_haversine_ops USING mtree IS 'great-circle distance, in metres';

CREATE OPERATOR CLASS point_haversine_ops DEFAULT FOR TYPE point USING dsacltree AS
    OPERATOR 1 <~> (point, point) FOR ORDER BY float_ops,
    OPERATOR 2 <@~ (anyelement, record),
    OPERATOR 3 <@~> (anyelement, record) FOR ORDER BY float_ops,
    FUNCTION 1 metric_haversine(point, point);
COMMENT ON OPERATOR CLASS point_haversine_ops USING dsacltree IS 'great-circle distance, in metres';
COMMENT ON OPERATOR FAMILY point_haversine_ops USING dsacltree IS 'great-circle distance, in metres';
