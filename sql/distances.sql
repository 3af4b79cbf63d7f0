-- Distances whose values are known, and agreement with other libraries.
SELECT 'kitten' <~> 'sitting'::text AS levenshtein, metric_levenshtein('', '日本語') AS characters,
       'karolin' <#> 'kathrin'::text AS hamming, metric_angle('a', 'b'::text) = pi() / 2 AS trigrams,
       metric_angle('', ''::text) AS empty;
SELECT 5::int8 <~> 6 AS int8, 0::int8 <~> -1 AS all_bits, '\xff00'::bytea <~> '\x0f01' AS bytea,
       B'10110' <~> B'00111' AS bits, B'1100' <%> B'0110' AS jaccard, B'00' <%> B'00' AS empty;
SELECT '\xf0'::bytea <%> '\x30' AS half, metric_jaccard('\xff00'::bytea, '\x00ff') AS disjoint,
       '\x0000'::bytea <%> '\x0000' AS no_bits, ''::bytea <%> '' AS empty;
SELECT a <-> b AS l2, a <+> b AS l1, a <|> b AS linf, metric_minkowski(a, b, 3)::float4 AS l3,
       metric_minkowski(a, b, 'infinity') AS limit, metric_quadratic(a, b, '{{4,0},{0,0}}') AS form
FROM (VALUES ('{1,1}'::float4[], '{4,5}'::float4[])) t(a, b);
SELECT '{1,0}'::float8[] </> '{1,1e-10}' AS narrow, '{1,0}'::float8[] </> '{-3,0}' = pi() AS opposite,
       '{1e-300,0}'::float8[] </> '{0,1e300}' AS extremes, '{3e200}'::float8[] <-> '{-1e200}' AS huge;
SELECT '{1,2,2,3}'::int[] <%> '{3,2,4}' AS repeats, '{}'::int8[] <%> '{}' AS empty,
       '{}'::int[] <%> '{1}' AS one_empty, '{ab,c,""}'::text[] <%> '{a,bc,""}' AS strings;
SELECT '{{0,0},{1,0}}'::float4[] <^> '{{0,0},{4,4}}' AS points,
       polygon '((0,0),(1,0))' <^> '((0,0),(4,4))' AS vertices;

SELECT count(*) AS pairs, bool_and(a <~> b = levenshtein(a, b)) AS as_fuzzystrmatch
FROM (SELECT repeat(word(i), 1 + i % 20), repeat(word(j), 1 + j % 20)
      FROM generate_series(1, 40) i, generate_series(1, 40) j) t(a, b);
SELECT max(abs((a <-> b) - (cube(a) <-> cube(b)))) < 1e-14 AS l2,
       max(abs((a <+> b) - (cube(a) <#> cube(b)))) < 1e-13 AS l1,
       max(abs((a <|> b) - (cube(a) <=> cube(b)))) = 0 AS linf
FROM (SELECT vector(i, i), vector(-i, i) FROM generate_series(1, 100) i) t(a, b);
SELECT bool_and(decode(a, 'hex') <%> decode(b, 'hex') = bit_count(x # y)::float8 / bit_count(x | y)) AS bytea_jaccard
FROM (SELECT noise(i, 2 * i), noise(-i, 2 * i) FROM generate_series(1, 150) i) t(a, b),
     LATERAL (SELECT ('x' || a)::varbit, ('x' || b)::varbit) bits(x, y);

-- The promises about every distance function and operator.
SELECT proname FROM pg_proc WHERE proname ~ '^metric_|^metricidx_mixed'
    AND (prorettype, provolatile, proisstrict, proparallel) <> ('float8'::regtype, 'i', true, 's');
SELECT oprname FROM pg_operator
WHERE oprcode::text ~ 'metric_|metricidx_mixed' AND (oprcom = 0 OR (oprleft = oprright AND oprcom <> oid));

-- A list of numbers need not have the column's type.
SELECT '{0,0}'::float4[] <-> ARRAY[3, 4] AS integers, '{0,0}'::float4[] <-> ARRAY[0.3, 0.4] AS decimals,
       '{0,0}'::float4[] <-> '{0.3,0.4}'::float8[] AS doubles, ARRAY[3, 4] <+> '{0,0}'::float8[] AS on_the_left;

-- Calls whose arguments have no type, or one that must be cast, still find one distance.
SELECT 'kitten' <~> 'sitting' AS edits, 'karolin' <#> 'kathrin' AS characters, 'a' </> 'a' AS trigrams,
       metric_hamming('abc', 'abd') AS hamming, metric_hamming(NULL, NULL) AS nulls,
       'abc'::varchar <#> 'abd' AS varchar, 5 <~> 6 AS int4, metric_hamming(5::int2, '6') AS int2;
SELECT metric_hamming('\x0f'::bytea, '\xff') AS bytea, B'1100' <%> '0110' AS bits,
       metric_jaccard('1100', B'0110') AS bit_function, ARRAY[1, 2] <%> '{2}' AS int4,
       ARRAY[1, 2] <%> '{2}'::int8[] AS widened, metric_jaccard(ARRAY['a'], '{a,b}') AS strings;
PREPARE untyped AS SELECT $1 <~> $2 AS edits, $3 <#> $4 AS characters, metric_hamming($5, $6) AS hamming;
EXECUTE untyped('a', 'abc', 'ab', 'ac', 'ab', 'cd');

-- Every way in which a driver sends a vector reaches the index, on either side of the operator.
CREATE TABLE vectors AS
SELECT i AS id, vector(i, 2)::float4[] AS single, vector(i, 2) AS double, points(i)::float4[] AS shape
FROM generate_series(1, 300) i;
CALL index_all('vectors', '(single)');
CALL index_all('vectors', '(double)');
CALL index_all('vectors', '(shape float4_hausdorff_ops)');
SELECT centre, sum(agrees(format(form, col, centre)))
FROM unnest(ARRAY['''{0.1,0.2}''', 'ARRAY[1, 2]', 'ARRAY[0.1, 2]', '''{1,2}''::int2[]', '''{1,2}''::int8[]',
                  '''{0.1,0.2}''::real[]', '''{0.1,0.2}''::float8[]']) centre,
     unnest('{single,double}'::text[]) col,
     unnest(ARRAY['SELECT id, %s <-> %s d FROM vectors ORDER BY d LIMIT 5',
                  'SELECT id, %2$s <-> %1$s d FROM vectors ORDER BY d LIMIT 5',
                  'SELECT id, metric_l2(%s, %s) d FROM vectors ORDER BY d LIMIT 5']) form
GROUP BY 1 ORDER BY 1;
SELECT agrees('SELECT id, shape <^> ARRAY[[0.5, 0.5], [0.6, 1]] d FROM vectors ORDER BY d LIMIT 5');

-- A decimal literal is rounded as the column was, so a row is at distance 0 from what was inserted.
INSERT INTO vectors VALUES (0, ARRAY[0.1, 0.2], ARRAY[0.1, 0.2]);
SELECT agrees('SELECT id, 0 d FROM vectors WHERE single <-> ARRAY[0.1, 0.2] <= 0');
DROP TABLE vectors;

-- Without AVX-512 a distance has the same bits.
CREATE TEMP TABLE wide AS
SELECT v, v <-> w AS d, w FROM (SELECT array_agg(sin(i)) AS v, array_agg(cos(i)) AS w FROM generate_series(1, 999) i) s;
SET metricidx.enable_avx512 = off;
SELECT simd NOT LIKE 'AVX3%' AS narrow, v <-> w = d AS same FROM wide, metricidx_stats();
RESET metricidx.enable_avx512;
