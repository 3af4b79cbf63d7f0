\echo Use "ALTER EXTENSION metricidx UPDATE TO '1.1'" to load this file. \quit

-- The planner puts these in place of a query's own call, whose rights it has checked by then.
GRANT EXECUTE ON FUNCTION metricidx_within(anyelement, record), metricidx_ordered(anyelement, record)
    TO PUBLIC;
