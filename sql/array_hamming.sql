-- The number of positions at which arrays of integers differ.
SELECT '{1,2,3,4}'::int[] <#> '{1,0,3,0}' AS int4, '{1,2}'::int[] <#> '{2,1}' AS order_counts,
       '{0,-1}'::int8[] <#> '{4294967296,-1}' AS high_bits, '{}'::int[] <#> '{}' AS empty,
       '[0:1]={5,6}'::int[] <#> '{5,6}' AS other_bounds;
SELECT metric_hamming(ARRAY[-1, 2], '{-1,3}'::int8[]) AS widened, '{1,2}'::int[] <#> '{1,3}'::int2[] AS int2;

-- MinHash signatures of documents in families of ten.
CREATE TABLE documents AS
SELECT id, signature AS narrow, ARRAY(SELECT x::int8 << 31 FROM unnest(signature) x) AS wide
FROM generate_series(0, 1999) id, LATERAL (
    SELECT array_agg(hashint4(i + 100 * CASE WHEN unit(id, i) < 0.8 THEN id / 10 ELSE -id END) ORDER BY i)
    FROM generate_series(1, 70) i) s(signature);

SELECT count(*) AS pairs, bool_and(a.narrow <#> b.narrow = naive) AS int4, bool_and(a.wide <#> b.wide = naive) AS int8
FROM documents a, documents b,
     LATERAL (SELECT count(*) FROM unnest(a.narrow, b.narrow) e(x, y) WHERE x <> y) n(naive)
WHERE a.id < 20 AND b.id < 20;

CALL index_all('documents', '(narrow int4_array_hamming_ops)');
CALL index_all('documents', '(wide int8_array_hamming_ops)');
SELECT narrow, wide FROM documents WHERE id = 123 \gset
SELECT agrees(format('SELECT id, narrow <#> %L d FROM documents ORDER BY d LIMIT 15', :'narrow')) AS nearest,
       agrees(format('SELECT id, 0 d FROM documents WHERE metric_hamming(wide, %L) <= 35', :'wide')) AS within,
       agrees(format('SELECT id, 0 d FROM documents WHERE wide <#> %L::int[] <= 70', :'narrow')) AS widened;

-- An spbtree finds a family and measures few others.
SET enable_seqscan = off;
SET metricidx.enable_dfile = off;
BEGIN;
CALL leave_only('spbtree');
SELECT metricidx_stats_reset();
SELECT array_agg(id ORDER BY id) AS family FROM documents WHERE narrow <#> :'narrow' <= 35;
SELECT distances BETWEEN 10 AND 50 AS pruned FROM metricidx_stats();
ROLLBACK;
DROP TABLE documents;
