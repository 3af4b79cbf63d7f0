-- What the built-in distances share. The functions, operators and classes of each are at the end of
-- the install script, written by distances.pl from the table in src/core/metric/catalogue.def.

CREATE FUNCTION metricidx_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c STRICT;
COMMENT ON FUNCTION metricidx_support IS 'planner support for distance functions';

-- Distances with a parameter. To index one, register a function that fixes the parameter.

CREATE FUNCTION metric_minkowski(a float4[], b float4[], p float8) RETURNS float8
    AS 'MODULE_PATHNAME', 'metricidx_minkowski' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 40;
CREATE FUNCTION metric_minkowski(a float8[], b float8[], p float8) RETURNS float8
    AS 'MODULE_PATHNAME', 'metricidx_minkowski' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 40;
COMMENT ON FUNCTION metric_minkowski(float4[], float4[], float8) IS 'Minkowski distance of order p';
COMMENT ON FUNCTION metric_minkowski(float8[], float8[], float8) IS 'Minkowski distance of order p';

CREATE FUNCTION metric_quadratic(a float4[], b float4[], matrix float8[]) RETURNS float8
    AS 'MODULE_PATHNAME', 'metricidx_quadratic' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 200;
CREATE FUNCTION metric_quadratic(a float8[], b float8[], matrix float8[]) RETURNS float8
    AS 'MODULE_PATHNAME', 'metricidx_quadratic' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 200;
COMMENT ON FUNCTION metric_quadratic(float4[], float4[], float8[]) IS 'quadratic form distance';
COMMENT ON FUNCTION metric_quadratic(float8[], float8[], float8[]) IS 'quadratic form distance';

