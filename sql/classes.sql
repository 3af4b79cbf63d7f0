-- Every operator class goes through the same life, under every method and every option.
CREATE FUNCTION l5(a float4[], b float4[]) RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN metric_minkowski(a, b, 5);
SELECT metricidx_register('l5', 'l5(float4[], float4[])', '<%%>');

-- Histogram bins that are alike, as in the D-cache paper.
CREATE FUNCTION bins(a float8[], b float8[]) RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN metric_quadratic(a, b, '{{1,0.5,0},{0.5,1,0.5},{0,0.5,1}}');
SELECT metricidx_register('bins', 'bins(float8[], float8[])', '<%%>');

-- `value` is an expression in i.
CREATE TABLE classes (class text, type text, op text, value text);
INSERT INTO classes VALUES
    ('text_levenshtein_ops',  'text',     '<~>',  'word(i)'),
    ('text_levenshtein_ops',  'varchar',  '<~>',  'repeat(word(i % 50), 20) || noise(i, 200)'),
    ('text_hamming_ops',      'text',     '<#>',  'rpad(word(i), 7, ''é'')'),
    ('text_angle_ops',        'text',     '</>',  'word(i)'),
    ('int8_hamming_ops',      'int8',     '<~>',  '(''x'' || md5(i::text))::bit(64)'),
    ('bytea_hamming_ops',     'bytea',    '<~>',  'decode(noise(i, 40), ''hex'')'),
    ('varbit_hamming_ops',    'varbit',   '<~>',  '(''x'' || md5(i::text))::bit(21)'),
    ('varbit_hamming_ops',    'bit(2500)', '<~>', '(''x'' || noise(i, 700))::bit(2500)'),
    ('varbit_jaccard_ops',    'varbit',   '<%>',  '(''x'' || md5(i::text))::bit(21)'),
    ('float4_l2_ops',         'float4[]', '<->',  'vector(i, 5)'),
    ('float8_l2_ops',         'float8[]', '<->',  'vector(i, 40)'),
    ('float4_l1_ops',         'float4[]', '<+>',  'vector(i, 5)'),
    ('float8_l1_ops',         'float8[]', '<+>',  'vector(i, 3)'),
    ('float4_linf_ops',       'float4[]', '<|>',  'vector(i, 5)'),
    ('float8_linf_ops',       'float8[]', '<|>',  'vector(i, 3)'),
    ('float4_angle_ops',      'float4[]', '</>',  'vector(i, 5)'),
    ('float8_angle_ops',      'float8[]', '</>',  'vector(i, 3)'),
    ('int4_jaccard_ops',      'int4[]',   '<%>',  'integers(i)'),
    ('int8_jaccard_ops',      'int8[]',   '<%>',  'integers(i)'),
    ('text_jaccard_ops',      'text[]',   '<%>',  'integers(i)'),
    ('float4_hausdorff_ops',  'float4[]', '<^>',  'points(i)'),
    ('float8_hausdorff_ops',  'float8[]', '<^>',  'points(i)'),
    ('polygon_hausdorff_ops', 'polygon',  '<^>',  'translate(points(i)::text, ''{}'', ''()'')'),
    ('l5_ops',                'float4[]', '<%%>', 'vector(i, 5)'),
    ('bins_ops',              'float8[]', '<%%>', 'vector(i, 3)');

SELECT opcname AS untested FROM pg_opclass JOIN pg_am a ON a.oid = opcmethod
JOIN methods ON method = amname WHERE opcname NOT IN (SELECT class FROM classes);

CREATE FUNCTION add_rows(c classes, first int, last int) RETURNS text LANGUAGE sql RETURN format(
    'INSERT INTO t SELECT i, CASE WHEN i %% 97 > 0 THEN (%s)::%s END FROM generate_series(%s, %s) i',
    c.value, c.type, first, last);

-- The centres are a row and a stranger, and the radius is a distance that occurs.
CREATE PROCEDURE query_all(c classes) LANGUAGE plpgsql AS $$
DECLARE
    distance text;
    radius float8;
BEGIN
    FOR seed IN 0..1 LOOP
        EXECUTE format('SELECT format(''v %%s %%L::%%s'', $1, (%s)::%s, $2) FROM (SELECT %s i) s',
                       c.value, c.type, ('{301,-7}'::int[])[seed + 1])
            INTO distance USING c.op, c.type;
        EXECUTE format('SELECT %s FROM t ORDER BY (%1$s) + 0 OFFSET 20 LIMIT 1', distance) INTO radius;
        ASSERT agrees(format('SELECT id, %s d FROM t ORDER BY d LIMIT 30', distance)) = 30;
        ASSERT agrees(format('SELECT id, 0 d FROM t WHERE %s <= %L', distance, radius)) > 20;
    END LOOP;
    ASSERT agrees(format('SELECT id, %s d FROM t ORDER BY d DESC NULLS LAST LIMIT 30', distance)) = 30;
    CALL check_all('t');
END $$;

-- VACUUM cannot run in a procedure, so psql runs the steps.
CREATE FUNCTION life_of(c classes, indexes text) RETURNS SETOF text LANGUAGE sql AS $$
    VALUES (format('CREATE TABLE t (id int, v %s) WITH (autovacuum_enabled = off)', c.type)),
           (add_rows(c, 1, 700)),
           (indexes),
           (format('CALL query_all(%L)', c)),
           (add_rows(c, 701, 1100)),
           ('DELETE FROM t WHERE id % 3 = 0'),
           ('VACUUM t'),
           (add_rows(c, 1101, 1300)),
           (format('CALL query_all(%L)', c)),
           (format('INSERT INTO passed VALUES (%L)', c.class)),
           ('DROP TABLE t')
$$;

CREATE TABLE passed (class text);
\set ECHO none
SELECT life_of(c, format('CALL index_all(''t'', ''(v %s)'')', class)) FROM classes c \gexec
\set ECHO all
SELECT count(*) = (SELECT count(*) FROM classes) AS all_passed FROM passed;

-- The same under each option, one method at a time.
CREATE TABLE options (method name, options text);
INSERT INTO options VALUES
    ('spbtree', 'mapping = pivots'),
    ('spbtree', 'pivots = 5, curve = z, fillfactor = 10'),
    ('spbtree', 'pivots = 128, curve = none, fillfactor = 100'),
    ('mtree', 'pivots = 0, fillfactor = 10'),
    ('mtree', 'pivots = 128, build = insert'),
    ('mtree', 'pivots = 3, insertion = multi_way'),
    ('mtree', 'reinsert = on'),
    ('dsacltree', 'arity = 4'),
    ('dsacltree', 'arity = 64');
BEGIN;
CREATE TEMP TABLE all_methods AS TABLE methods;
TRUNCATE passed;
COMMIT;
\set ECHO none
SELECT step FROM options, classes c, LATERAL (
    VALUES (format('TRUNCATE methods; INSERT INTO methods VALUES (%L)', method))
    UNION ALL
    SELECT life_of(c, format('CALL index_all(''t'', ''(v %s) WITH (%s)'')', class, options))
) s(step) \gexec
\set ECHO all
TRUNCATE methods;
INSERT INTO methods TABLE all_methods;
SELECT count(*) = (SELECT count(*) FROM classes, options) AS all_passed FROM passed;

-- Default classes.
SELECT opcintype::regtype AS type, opcname, count(*) = (SELECT count(*) FROM methods) AS everywhere
FROM pg_opclass JOIN pg_am a ON a.oid = opcmethod JOIN methods ON method = amname
WHERE opcdefault GROUP BY 1, 2 ORDER BY 2;

-- amvalidate accepts every class, and says what is wrong with a broken one.
SELECT bool_and(amvalidate(c.oid)) FROM pg_opclass c JOIN pg_am a ON a.oid = opcmethod
JOIN methods ON method = amname;
BEGIN;
CREATE OPERATOR CLASS no_function FOR TYPE text USING spbtree AS OPERATOR 1 <~> FOR ORDER BY float_ops;
CREATE OPERATOR CLASS no_operator FOR TYPE text USING spbtree AS FUNCTION 1 metric_hamming(text, text);
CREATE OPERATOR CLASS two_metrics FOR TYPE text USING spbtree AS
    OPERATOR 1 <~> FOR ORDER BY float_ops, FUNCTION 1 metric_hamming(text, text);
CREATE OPERATOR CLASS wrong_kinds FOR TYPE text USING spbtree AS
    OPERATOR 1 <~> FOR ORDER BY integer_ops, OPERATOR 2 =, FUNCTION 1 texteq(text, text);
SELECT opcname, amvalidate(oid) FROM pg_opclass WHERE opcname ~ '^(no|two|wrong)_' ORDER BY 1;
ROLLBACK;

SELECT metricidx_unregister('l5'), metricidx_unregister('bins');
