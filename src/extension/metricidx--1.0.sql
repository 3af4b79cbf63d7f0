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

-- The built-in distances. Each row of the table below becomes a function, an operator, and an
-- operator class for every index method. The costs are for values of typical size; the
-- support function gives the planner one that follows the actual size.
--
-- Drivers send a list of numbers as any of six array types. With no operator for that very pair the
-- server would cast the column, and miss the index. Those operators' functions have names of their
-- own, which keeps calls such as metric_l2(column, '{1,2}') unambiguous.

CREATE FUNCTION metricidx_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c STRICT;
COMMENT ON FUNCTION metricidx_support IS 'planner support for distance functions';

DO $$
DECLARE
    d record;
    pair record;
    method text;
    members text;
    attributes text;
    floats CONSTANT text[] := '{float4[],float8[]}';
    numbers CONSTANT text[] := '{float4[],float8[],numeric[],int2[],int4[],int8[]}';
    create_function CONSTANT text :=
        'CREATE FUNCTION %1$s(%2$s, %3$s) RETURNS float8 %4$s;
         COMMENT ON FUNCTION %1$s(%2$s, %3$s) IS %6$L;
         CREATE OPERATOR %5$s (FUNCTION = %1$s, LEFTARG = %2$s, RIGHTARG = %3$s, COMMUTATOR = %5$s);
         COMMENT ON OPERATOR %5$s (%2$s, %3$s) IS %6$L';
BEGIN
    FOR d IN SELECT * FROM (VALUES
        ('levenshtein', '<~>', 'text',     'text',    true,  'levenshtein',       20, 'edit distance, in characters'),
        ('hamming',     '<#>', 'text',     'text',    false, 'text_hamming',      8,  'number of differing characters'),
        ('angle',       '</>', 'text',     'text',    false, 'text_angle',        50, 'angle between counts of trigrams'),
        ('hamming',     '<~>', 'int8',     'int8',    true,  'int8_hamming',      4,  'number of differing bits'),
        ('hamming',     '<~>', 'bytea',    'bytea',   true,  'bytea_hamming',     5,  'number of differing bits'),
        ('hamming',     '<~>', 'varbit',   'varbit',  true,  'varbit_hamming',    8,  'number of differing bits'),
        ('l2',          '<->', 'float4[]', 'float4',  true,  'l2',                20, 'Euclidean distance'),
        ('l2',          '<->', 'float8[]', 'float8',  true,  'l2',                20, 'Euclidean distance'),
        ('l1',          '<+>', 'float4[]', 'float4',  false, 'l1',                20, 'Manhattan distance'),
        ('l1',          '<+>', 'float8[]', 'float8',  false, 'l1',                20, 'Manhattan distance'),
        ('linf',        '<|>', 'float4[]', 'float4',  false, 'linf',              20, 'Chebyshev distance'),
        ('linf',        '<|>', 'float8[]', 'float8',  false, 'linf',              20, 'Chebyshev distance'),
        ('angle',       '</>', 'float4[]', 'float4',  false, 'angle',             30, 'angle, in radians'),
        ('angle',       '</>', 'float8[]', 'float8',  false, 'angle',             30, 'angle, in radians'),
        ('jaccard',     '<%>', 'int4[]',   'int4',    true,  'int4_jaccard',      40, 'Jaccard distance'),
        ('jaccard',     '<%>', 'int8[]',   'int8',    true,  'int8_jaccard',      40, 'Jaccard distance'),
        ('jaccard',     '<%>', 'text[]',   'text',    true,  'text_jaccard',      100, 'Jaccard distance'),
        ('jaccard',     '<%>', 'varbit',   'varbit',  false, 'varbit_jaccard',    10, 'Jaccard distance'),
        ('hausdorff',   '<^>', 'float4[]', 'float4',  false, 'hausdorff',         100, 'Hausdorff distance'),
        ('hausdorff',   '<^>', 'float8[]', 'float8',  false, 'hausdorff',         100, 'Hausdorff distance'),
        ('hausdorff',   '<^>', 'polygon',  'polygon', true,  'polygon_hausdorff', 40, 'Hausdorff distance between vertices')
    ) AS t(name, op, type, prefix, is_default, symbol, cost, meaning)
    LOOP
        attributes := pg_catalog.format(
            'AS %L, %L LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST %s SUPPORT metricidx_support',
            'MODULE_PATHNAME', 'metricidx_' || d.symbol, d.cost);
        EXECUTE pg_catalog.format(
            create_function, 'metric_' || d.name, d.type, d.type, attributes, d.op, d.meaning);
        members := '';
        FOR pair IN SELECT other, other = ANY (floats) AS is_float
                    FROM pg_catalog.unnest(numbers) AS other
                    WHERE d.type = ANY (floats) AND other <> d.type
        LOOP
            -- The first float type makes the operators between the two.
            IF NOT pair.is_float OR d.type = floats[1] THEN
                EXECUTE pg_catalog.format(create_function, 'metricidx_mixed_' || d.name,
                                          d.type, pair.other, attributes, d.op, d.meaning);
                EXECUTE pg_catalog.format(create_function, 'metricidx_mixed_' || d.name,
                                          pair.other, d.type, attributes, d.op, d.meaning);
            END IF;
            members := members || pg_catalog.format(
                ', OPERATOR 1 %s (%s, %s) FOR ORDER BY float_ops', d.op, d.type, pair.other);
        END LOOP;
        FOREACH method IN ARRAY '{spbtree,mtree,dsacltree}'::text[] LOOP
            EXECUTE pg_catalog.format(
                'CREATE OPERATOR CLASS %1$s_%2$s_ops %3$s FOR TYPE %4$s USING %5$s AS
                     OPERATOR 1 %6$s FOR ORDER BY float_ops,
                     OPERATOR 2 <@~ (anyelement, record),
                     OPERATOR 3 <@~> (anyelement, record) FOR ORDER BY float_ops,
                     FUNCTION 1 metric_%2$s(%4$s, %4$s) %7$s;
                 COMMENT ON OPERATOR CLASS %1$s_%2$s_ops USING %5$s IS %8$L;
                 COMMENT ON OPERATOR FAMILY %1$s_%2$s_ops USING %5$s IS %8$L',
                d.prefix, d.name, CASE WHEN d.is_default THEN 'DEFAULT' ELSE '' END, d.type, method,
                d.op, members, d.meaning);
        END LOOP;
    END LOOP;
END
$$;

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
