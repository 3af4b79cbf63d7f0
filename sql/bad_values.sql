-- A bad value is refused alike by the operator, an insertion, a build and an index scan, and
-- leaves the index whole.
CREATE FUNCTION refusals(type text, class text, op text, good text, bad text) RETURNS SETOF text
LANGUAGE plpgsql SET enable_seqscan = off SET metricidx.enable_dfile = off AS $$
DECLARE
    m name;
BEGIN
    RETURN NEXT failure_of(format('SELECT %L::%s %s %L::%2$s', good, type, op, bad));
    FOR m IN TABLE methods LOOP
        EXECUTE format('CREATE TABLE t AS SELECT %L::%s v FROM generate_series(1, 30)', good, type);
        EXECUTE format('CREATE INDEX i ON t USING %I (v %s)', m, class);
        RETURN NEXT failure_of(format('INSERT INTO t VALUES (%L)', bad));
        RETURN NEXT failure_of(format('SELECT FROM t ORDER BY v %s %L LIMIT 1', op, bad));
        RETURN NEXT failure_of(format('SELECT FROM t WHERE v %s %L < 1', op, bad));
        CALL check_all('t');
        DROP INDEX i;
        EXECUTE format('INSERT INTO t VALUES (%L)', bad);
        RETURN NEXT failure_of(format('CREATE INDEX ON t USING %I (v %s)', m, class));
        DROP TABLE t;
    END LOOP;
END $$;

SELECT class, bad, ARRAY(SELECT DISTINCT refusals(type, class, op, good, bad)) AS errors FROM (VALUES
    ('text',     'text_hamming_ops',      '<#>', 'abc',     'é日'),
    ('bytea',    'bytea_hamming_ops',     '<~>', '\x0102',  '\x01'),
    ('bytea',    'bytea_jaccard_ops',     '<%>', '\x0102',  '\x01'),
    ('varbit',   'varbit_hamming_ops',    '<~>', '101',     '1010'),
    ('varbit',   'varbit_jaccard_ops',    '<%>', '101',     ''),
    ('float4[]', 'float4_l2_ops',         '<->', '{1,2}',   '{1,2,3}'),
    ('float4[]', 'float4_l2_ops',         '<->', '{1,2}',   '{}'),
    ('float4[]', 'float4_l2_ops',         '<->', '{1,2}',   '{{1,2}}'),
    ('float4[]', 'float4_l2_ops',         '<->', '{1,2}',   '{1,NaN}'),
    ('float8[]', 'float8_l1_ops',         '<+>', '{1,2}',   '{-Infinity,2}'),
    ('float8[]', 'float8_linf_ops',       '<|>', '{1,2}',   '{1,NULL}'),
    ('float4[]', 'float4_angle_ops',      '</>', '{1,2}',   '{0,0}'),
    ('int4[]',   'int4_jaccard_ops',      '<%>', '{1}',     '{1,NULL}'),
    ('int4[]',   'int4_array_hamming_ops', '<#>', '{1,2}',  '{1,2,3}'),
    ('int4[]',   'int4_array_hamming_ops', '<#>', '{1,2}',  '{{1,2}}'),
    ('int8[]',   'int8_array_hamming_ops', '<#>', '{1,2}',  '{}'),
    ('int8[]',   'int8_array_hamming_ops', '<#>', '{1,2}',  '{1,NULL}'),
    ('text[]',   'text_jaccard_ops',      '<%>', '{a}',     '{NULL}'),
    ('float4[]', 'float4_hausdorff_ops',  '<^>', '{{1,2}}', '{}'),
    ('float8[]', 'float8_hausdorff_ops',  '<^>', '{{1,2}}', '{1,2}'),
    ('float8[]', 'float8_hausdorff_ops',  '<^>', '{{1,2}}', '{{1,2,3}}'),
    ('point',    'point_haversine_ops',   '<~>', '(1,2)',   '(35,139)'),
    ('point',    'point_haversine_ops',   '<~>', '(1,2)',   '(1,NaN)'),
    ('point',    'point_haversine_ops',   '<~>', '(1,2)',   '(Infinity,2)'),
    ('polygon',  'polygon_hausdorff_ops', '<^>', '((1,2))', '((1,NaN))')
) t(type, class, op, good, bad);

SELECT call, failure_of('SELECT ' || call) FROM (VALUES
    ($$metric_minkowski('{1}'::float8[], '{2}', 0.5)$$),
    ($$metric_minkowski('{1}'::float8[], '{2}', 'NaN')$$),
    ($$metric_quadratic('{1,2}'::float8[], '{2,3}', '{{1,1},{0,1}}')$$),
    ($$metric_quadratic('{1,2}'::float8[], '{2,3}', '{{1,2},{2,1}}')$$),
    ($$metric_quadratic('{1,2}'::float8[], '{2,3}', '{{1,0}}')$$),
    ($$metric_quadratic('{1,2}'::float8[], '{2,3}', '{{1}}')$$),
    ($$metric_l1('{1e308}'::float8[], '{-1e308}')$$)
) t(call);

-- Odd radii mean what they mean for float8. Empty strings and sets are ordinary values.
CREATE TABLE t AS SELECT i AS id, word(i) AS v, integers(i) AS s FROM generate_series(1, 200) i;
INSERT INTO t VALUES (0, '', '{}'), (-1, NULL, NULL);
CALL index_all('t', '(v)');
CALL index_all('t', '(s)');
SELECT radius, array_agg(agrees(format('SELECT id, 0 d FROM t WHERE v <~> '''' %s %L', op, radius)) ORDER BY n)
FROM unnest('{-Infinity,-1,0,2.5,Infinity,NaN}'::float8[]) radius,
     unnest('{<,<=,=,>=,>}'::text[]) WITH ORDINALITY o(op, n)
GROUP BY 1 ORDER BY 1;
SELECT agrees('SELECT id, 0 d FROM t WHERE s <%> ''{}'' <= 0');
DROP TABLE t;

-- An index takes its dimensions from its first row, and forgets them when VACUUM empties it.
CREATE TABLE t (v float4[]);
CALL index_all('t', '(v)');
INSERT INTO t VALUES (NULL), ('{1,2}');
INSERT INTO t VALUES ('{1,2,3}');
DELETE FROM t;
VACUUM t;
INSERT INTO t VALUES ('{1,2,3}');
CALL check_all('t');

-- Bad options and unsupported kinds of index.
SELECT failure_of('CREATE INDEX ON t USING ' || clause) FROM (VALUES
    ('spbtree (v) WITH (pivots = 129)'), ('spbtree (v) WITH (curve = peano)'),
    ('spbtree (v) WITH (arity = 3)'), ('spbtree (v, v)'), ('spbtree (v DESC)')) c(clause);
CREATE INDEX ON t USING spbtree (v) WITH (curve = peano);
CREATE INDEX ON t USING mtree (v) WITH (insertion = any_way);
DROP TABLE t;
