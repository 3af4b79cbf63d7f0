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
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 80 SUPPORT metricidx_support;
COMMENT ON FUNCTION metric_damerau(a text, b text) IS 'edit distance, where swapping neighbours is one edit';

CREATE FUNCTION metric_osa(a text, b text) RETURNS float8
    AS 'MODULE_PATHNAME', 'metricidx_osa'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20 SUPPORT metricidx_support;
COMMENT ON FUNCTION metric_osa(a text, b text) IS 'edit distance with swaps, where no part is edited twice';

CREATE FUNCTION metric_prefix(value text, typed text) RETURNS float8
    AS 'MODULE_PATHNAME', 'metricidx_prefix'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20 SUPPORT metricidx_support;
COMMENT ON FUNCTION metric_prefix(value text, typed text) IS 'fewest edits from what was typed to any prefix of the value';

CREATE FUNCTION metric_levenshtein_similarity(a text, b text) RETURNS float8
    AS 'MODULE_PATHNAME', 'metricidx_levenshtein_similarity'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20 SUPPORT metricidx_support;
COMMENT ON FUNCTION metric_levenshtein_similarity(a text, b text) IS '1 - edits / the longer length';

CREATE FUNCTION metric_ratio(a text, b text) RETURNS float8
    AS 'MODULE_PATHNAME', 'metricidx_ratio'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20 SUPPORT metricidx_support;
COMMENT ON FUNCTION metric_ratio(a text, b text) IS '1 - insertions and deletions / the sum of lengths';

CREATE FUNCTION metric_jaro_winkler(a text, b text) RETURNS float8
    AS 'MODULE_PATHNAME', 'metricidx_jaro_winkler'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 25 SUPPORT metricidx_support;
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
