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

-- int4_array_hamming_ops, int8_array_hamming_ops: number of differing elements.

CREATE FUNCTION metric_hamming(int4[], int4[]) RETURNS float8
    AS 'MODULE_PATHNAME', 'metricidx_array_hamming'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 15 SUPPORT metricidx_support;
COMMENT ON FUNCTION metric_hamming(int4[], int4[]) IS 'number of differing elements';
CREATE OPERATOR <#> (
    FUNCTION = metric_hamming, LEFTARG = int4[], RIGHTARG = int4[], COMMUTATOR = <#>);
COMMENT ON OPERATOR <#> (int4[], int4[]) IS 'number of differing elements';

CREATE FUNCTION metric_hamming(int8[], int8[]) RETURNS float8
    AS 'MODULE_PATHNAME', 'metricidx_array_hamming'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 15 SUPPORT metricidx_support;
COMMENT ON FUNCTION metric_hamming(int8[], int8[]) IS 'number of differing elements';
CREATE OPERATOR <#> (
    FUNCTION = metric_hamming, LEFTARG = int8[], RIGHTARG = int8[], COMMUTATOR = <#>);
COMMENT ON OPERATOR <#> (int8[], int8[]) IS 'number of differing elements';

CREATE OPERATOR CLASS int4_array_hamming_ops FOR TYPE int4[] USING spbtree AS
    OPERATOR 1 <#> (int4[], int4[]) FOR ORDER BY float_ops,
    OPERATOR 2 <@~ (anyelement, record),
    OPERATOR 3 <@~> (anyelement, record) FOR ORDER BY float_ops,
    FUNCTION 1 metric_hamming(int4[], int4[]);
COMMENT ON OPERATOR CLASS int4_array_hamming_ops USING spbtree IS 'number of differing elements';
COMMENT ON OPERATOR FAMILY int4_array_hamming_ops USING spbtree IS 'number of differing elements';

CREATE OPERATOR CLASS int4_array_hamming_ops FOR TYPE int4[] USING mtree AS
    OPERATOR 1 <#> (int4[], int4[]) FOR ORDER BY float_ops,
    OPERATOR 2 <@~ (anyelement, record),
    OPERATOR 3 <@~> (anyelement, record) FOR ORDER BY float_ops,
    FUNCTION 1 metric_hamming(int4[], int4[]);
COMMENT ON OPERATOR CLASS int4_array_hamming_ops USING mtree IS 'number of differing elements';
COMMENT ON OPERATOR FAMILY int4_array_hamming_ops USING mtree IS 'number of differing elements';

CREATE OPERATOR CLASS int4_array_hamming_ops FOR TYPE int4[] USING dsacltree AS
    OPERATOR 1 <#> (int4[], int4[]) FOR ORDER BY float_ops,
    OPERATOR 2 <@~ (anyelement, record),
    OPERATOR 3 <@~> (anyelement, record) FOR ORDER BY float_ops,
    FUNCTION 1 metric_hamming(int4[], int4[]);
COMMENT ON OPERATOR CLASS int4_array_hamming_ops USING dsacltree IS 'number of differing elements';
COMMENT ON OPERATOR FAMILY int4_array_hamming_ops USING dsacltree IS 'number of differing elements';

CREATE OPERATOR CLASS int8_array_hamming_ops FOR TYPE int8[] USING spbtree AS
    OPERATOR 1 <#> (int8[], int8[]) FOR ORDER BY float_ops,
    OPERATOR 2 <@~ (anyelement, record),
    OPERATOR 3 <@~> (anyelement, record) FOR ORDER BY float_ops,
    FUNCTION 1 metric_hamming(int8[], int8[]);
COMMENT ON OPERATOR CLASS int8_array_hamming_ops USING spbtree IS 'number of differing elements';
COMMENT ON OPERATOR FAMILY int8_array_hamming_ops USING spbtree IS 'number of differing elements';

CREATE OPERATOR CLASS int8_array_hamming_ops FOR TYPE int8[] USING mtree AS
    OPERATOR 1 <#> (int8[], int8[]) FOR ORDER BY float_ops,
    OPERATOR 2 <@~ (anyelement, record),
    OPERATOR 3 <@~> (anyelement, record) FOR ORDER BY float_ops,
    FUNCTION 1 metric_hamming(int8[], int8[]);
COMMENT ON OPERATOR CLASS int8_array_hamming_ops USING mtree IS 'number of differing elements';
COMMENT ON OPERATOR FAMILY int8_array_hamming_ops USING mtree IS 'number of differing elements';

CREATE OPERATOR CLASS int8_array_hamming_ops FOR TYPE int8[] USING dsacltree AS
    OPERATOR 1 <#> (int8[], int8[]) FOR ORDER BY float_ops,
    OPERATOR 2 <@~ (anyelement, record),
    OPERATOR 3 <@~> (anyelement, record) FOR ORDER BY float_ops,
    FUNCTION 1 metric_hamming(int8[], int8[]);
COMMENT ON OPERATOR CLASS int8_array_hamming_ops USING dsacltree IS 'number of differing elements';
COMMENT ON OPERATOR FAMILY int8_array_hamming_ops USING dsacltree IS 'number of differing elements';

-- bytea_jaccard_ops: Jaccard distance.

CREATE FUNCTION metric_jaccard(bytea, bytea) RETURNS float8
    AS 'MODULE_PATHNAME', 'metricidx_bytea_jaccard'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 8 SUPPORT metricidx_support;
COMMENT ON FUNCTION metric_jaccard(bytea, bytea) IS 'Jaccard distance';
CREATE OPERATOR <%> (
    FUNCTION = metric_jaccard, LEFTARG = bytea, RIGHTARG = bytea, COMMUTATOR = <%>);
COMMENT ON OPERATOR <%> (bytea, bytea) IS 'Jaccard distance';

CREATE OPERATOR CLASS bytea_jaccard_ops FOR TYPE bytea USING spbtree AS
    OPERATOR 1 <%> (bytea, bytea) FOR ORDER BY float_ops,
    OPERATOR 2 <@~ (anyelement, record),
    OPERATOR 3 <@~> (anyelement, record) FOR ORDER BY float_ops,
    FUNCTION 1 metric_jaccard(bytea, bytea);
COMMENT ON OPERATOR CLASS bytea_jaccard_ops USING spbtree IS 'Jaccard distance';
COMMENT ON OPERATOR FAMILY bytea_jaccard_ops USING spbtree IS 'Jaccard distance';

CREATE OPERATOR CLASS bytea_jaccard_ops FOR TYPE bytea USING mtree AS
    OPERATOR 1 <%> (bytea, bytea) FOR ORDER BY float_ops,
    OPERATOR 2 <@~ (anyelement, record),
    OPERATOR 3 <@~> (anyelement, record) FOR ORDER BY float_ops,
    FUNCTION 1 metric_jaccard(bytea, bytea);
COMMENT ON OPERATOR CLASS bytea_jaccard_ops USING mtree IS 'Jaccard distance';
COMMENT ON OPERATOR FAMILY bytea_jaccard_ops USING mtree IS 'Jaccard distance';

CREATE OPERATOR CLASS bytea_jaccard_ops FOR TYPE bytea USING dsacltree AS
    OPERATOR 1 <%> (bytea, bytea) FOR ORDER BY float_ops,
    OPERATOR 2 <@~ (anyelement, record),
    OPERATOR 3 <@~> (anyelement, record) FOR ORDER BY float_ops,
    FUNCTION 1 metric_jaccard(bytea, bytea);
COMMENT ON OPERATOR CLASS bytea_jaccard_ops USING dsacltree IS 'Jaccard distance';
COMMENT ON OPERATOR FAMILY bytea_jaccard_ops USING dsacltree IS 'Jaccard distance';

-- The cache.

CREATE FUNCTION metricidx_dcache_stats(
    OUT index_replays bigint,
    OUT pages_read bigint, OUT pages_bounded bigint, OUT pages_replayed bigint,
    OUT pages_learned bigint,
    OUT pivot_bytes bigint, OUT sketch_bytes bigint, OUT replay_bytes bigint)
    AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL RESTRICTED;
COMMENT ON FUNCTION metricidx_dcache_stats IS 'what the cache of this connection has done and holds';

-- Scores on text.

CREATE FUNCTION metric_damerau(a text, b text) RETURNS float8
    AS 'MODULE_PATHNAME', 'metricidx_damerau'
    LANGUAGE c IMMUTABLE STRICT LEAKPROOF PARALLEL SAFE COST 80 SUPPORT metricidx_support;
COMMENT ON FUNCTION metric_damerau(a text, b text) IS 'edit distance, where swapping neighbours is one edit';

CREATE FUNCTION metric_osa(a text, b text) RETURNS float8
    AS 'MODULE_PATHNAME', 'metricidx_osa'
    LANGUAGE c IMMUTABLE STRICT LEAKPROOF PARALLEL SAFE COST 20 SUPPORT metricidx_support;
COMMENT ON FUNCTION metric_osa(a text, b text) IS 'edit distance with swaps, where no part is edited twice';

CREATE FUNCTION metric_prefix(value text, typed text) RETURNS float8
    AS 'MODULE_PATHNAME', 'metricidx_prefix'
    LANGUAGE c IMMUTABLE STRICT LEAKPROOF PARALLEL SAFE COST 20 SUPPORT metricidx_support;
COMMENT ON FUNCTION metric_prefix(value text, typed text) IS 'fewest edits from what was typed to any prefix of the value';

CREATE FUNCTION metric_levenshtein_similarity(a text, b text) RETURNS float8
    AS 'MODULE_PATHNAME', 'metricidx_levenshtein_similarity'
    LANGUAGE c IMMUTABLE STRICT LEAKPROOF PARALLEL SAFE COST 20 SUPPORT metricidx_support;
COMMENT ON FUNCTION metric_levenshtein_similarity(a text, b text) IS '1 - edits / the longer length';

CREATE FUNCTION metric_ratio(a text, b text) RETURNS float8
    AS 'MODULE_PATHNAME', 'metricidx_ratio'
    LANGUAGE c IMMUTABLE STRICT LEAKPROOF PARALLEL SAFE COST 20 SUPPORT metricidx_support;
COMMENT ON FUNCTION metric_ratio(a text, b text) IS '1 - insertions and deletions / the sum of lengths';

CREATE FUNCTION metric_jaro_winkler(a text, b text) RETURNS float8
    AS 'MODULE_PATHNAME', 'metricidx_jaro_winkler'
    LANGUAGE c IMMUTABLE STRICT LEAKPROOF PARALLEL SAFE COST 25 SUPPORT metricidx_support;
COMMENT ON FUNCTION metric_jaro_winkler(a text, b text) IS 'Jaro-Winkler similarity';

-- Cosine distance.

CREATE FUNCTION metric_cosine(a float4[], b float4[]) RETURNS float8
    AS 'MODULE_PATHNAME', 'metricidx_cosine'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 30 SUPPORT metricidx_support;
COMMENT ON FUNCTION metric_cosine(a float4[], b float4[]) IS 'cosine distance';

CREATE FUNCTION metric_cosine(a float8[], b float8[]) RETURNS float8
    AS 'MODULE_PATHNAME', 'metricidx_cosine'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 30 SUPPORT metricidx_support;
COMMENT ON FUNCTION metric_cosine(a float8[], b float8[]) IS 'cosine distance';

-- The radius that a limit on a form such as 1 - distance comes to. The planner derives calls of it.

CREATE FUNCTION metricidx_radius(anyelement, steps float8[], from_above boolean) RETURNS float8
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION metricidx_radius IS 'internal: a limit on a form of a distance, as a radius';
GRANT EXECUTE ON FUNCTION metricidx_radius TO PUBLIC;

-- No value makes these fail, so they may run before a table's policies.

ALTER FUNCTION metric_levenshtein(text, text) LEAKPROOF;
ALTER FUNCTION metric_angle(text, text) LEAKPROOF;
ALTER FUNCTION metric_hamming(int8, int8) LEAKPROOF;

-- Filter columns. The default classes of bigint and text are those of their distances, which gain
-- the comparisons. The other methods get classes too, so that they can refuse a filter with a hint.

DO $$
DECLARE
    -- In the order of their strategies, from 4.
    comparisons CONSTANT text[] := '{<,<=,=,>=,>}';
    own_schema CONSTANT text := pg_catalog.current_schema();
    own_path CONSTANT text := pg_catalog.current_setting('search_path');
    filter record;
    members text;
BEGIN
    -- Anyone may have put a function or an operator into the extension's schema.
    PERFORM pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true);
    FOR filter IN
        SELECT method, type, ordered, others, family IS NULL AS is_new,
               format('%I.%I', own_schema, coalesce(family, type || '_filter_ops')) AS name,
               -- A default class that a user has made stays the default.
               NOT EXISTS (SELECT FROM pg_opclass JOIN pg_am a ON a.oid = opcmethod
                           WHERE amname = method AND opcintype = type::regtype AND opcdefault) AS is_default
        FROM unnest('{spbtree,mtree,dsacltree}'::text[]) method, (VALUES
            ('bool', false, '{}'::text[], NULL),
            ('int2', true, '{int4,int8}', NULL),
            ('int4', true, '{int2,int8}', NULL),
            ('int8', true, '{int2,int4}', 'int8_hamming_ops'),
            ('date', true, '{}', NULL),
            ('timestamp', true, '{}', NULL),
            ('timestamptz', true, '{}', NULL),
            ('anyenum', false, '{}', NULL),
            ('text', false, '{}', 'text_levenshtein_ops'),
            ('uuid', false, '{}', NULL)) types(type, ordered, others, family)
    LOOP
        SELECT string_agg(format('OPERATOR %s pg_catalog.%s (%s, %s)', 3 + place, comparison, filter.type, other), ', ')
        INTO members
        FROM unnest(comparisons) WITH ORDINALITY c(comparison, place), unnest(filter.type || filter.others) other
        WHERE comparison = '=' OR filter.ordered;
        IF filter.is_new THEN
            EXECUTE format('CREATE OPERATOR CLASS %s %s FOR TYPE %s USING %s AS %s', filter.name,
                           CASE WHEN filter.is_default THEN 'DEFAULT' END, filter.type, filter.method, members);
            EXECUTE format('COMMENT ON OPERATOR CLASS %s USING %s IS %L', filter.name, filter.method, 'a filter column');
            EXECUTE format('COMMENT ON OPERATOR FAMILY %s USING %s IS %L', filter.name, filter.method, 'a filter column');
        ELSIF filter.method = 'spbtree' THEN
            EXECUTE format('ALTER OPERATOR FAMILY %s USING spbtree ADD %s', filter.name, members);
        END IF;
    END LOOP;
    PERFORM set_config('search_path', own_path, true);
END $$;

CREATE FUNCTION metricidx_refit(index regclass) RETURNS bigint
    AS 'MODULE_PATHNAME' LANGUAGE c STRICT;
COMMENT ON FUNCTION metricidx_refit IS 'rewrite the parts of an index that fit their rows badly';

-- Keys for values as people store them.

-- Taking away 2^63 and flipping the top bit gives the same bits, and fails outside 0 to 2^64 - 1.
CREATE FUNCTION metricidx_uint64(value numeric) RETURNS bigint
    LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
    RETURN (value - 9223372036854775808)::bigint # (-9223372036854775808)::bigint;
COMMENT ON FUNCTION metricidx_uint64 IS 'the bigint that has the bits of an unsigned 64-bit number';

-- The range is that of the combining diacritical marks.
CREATE FUNCTION metricidx_unaccent(value text) RETURNS text
    LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
    RETURN normalize(regexp_replace(normalize(value, NFD) COLLATE "C", E'[\\u0300-\\u036f]', '', 'g'), NFC)
           COLLATE "default";
COMMENT ON FUNCTION metricidx_unaccent IS 'a string without its accents, in a UTF-8 database';
