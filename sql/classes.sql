-- Ordinary queries, with their plans and rows.
CREATE TABLE words (word text);
INSERT INTO words VALUES ('receive'), ('recipe'), ('relieve'), ('deceive'), ('review'), ('river'), (NULL);
SET enable_seqscan = off;
SET enable_bitmapscan = off;
SET metricidx.enable_dfile = off;

CREATE INDEX words_index ON words USING spbtree (word);
EXPLAIN (COSTS OFF) SELECT word FROM words ORDER BY word <~> 'receive' LIMIT 3;
SELECT word, word <~> 'receive' AS edits FROM words ORDER BY edits LIMIT 3;
EXPLAIN (COSTS OFF) SELECT word FROM words WHERE word <~> 'recieve' <= 2;
SELECT word FROM words WHERE word <~> 'recieve' <= 2 ORDER BY word;
DROP INDEX words_index;

CREATE INDEX words_index ON words USING mtree (word text_angle_ops);
EXPLAIN (COSTS OFF) SELECT word FROM words ORDER BY word </> 'receiver' LIMIT 2;
SELECT word, round((word </> 'receiver')::numeric, 3) AS angle FROM words ORDER BY word </> 'receiver' LIMIT 2;
DROP TABLE words;

CREATE TABLE items (name text, hash int8, position float4[], tags text[], outline polygon);
INSERT INTO items VALUES
    ('first',  0,   '{0,0}', '{red}',             '((0,0),(1,0),(0,1))'),
    ('second', 3,   '{3,4}', '{red,round}',       '((0,0),(4,0),(0,1))'),
    ('third',  255, '{6,0}', '{green,round,big}', '((0,0),(9,0),(0,1))');
CREATE INDEX ON items USING spbtree (hash);
CREATE INDEX ON items USING dsacltree (position);
CREATE INDEX ON items USING mtree (position float4_l1_ops);
CREATE INDEX ON items USING spbtree (tags);
CREATE INDEX ON items USING mtree (outline);

EXPLAIN (COSTS OFF) SELECT name, hash <~> 7 AS bits FROM items ORDER BY bits;
SELECT name, hash <~> 7 AS bits FROM items ORDER BY bits;
EXPLAIN (COSTS OFF) SELECT name, position <-> '{0,0}' AS l2 FROM items ORDER BY l2;
SELECT name, position <-> '{0,0}' AS l2 FROM items ORDER BY l2;
EXPLAIN (COSTS OFF) SELECT name, position <+> '{0,0}' AS l1 FROM items ORDER BY l1;
SELECT name, position <+> '{0,0}' AS l1 FROM items ORDER BY l1;
EXPLAIN (COSTS OFF) SELECT name, tags <%> '{round,red}' AS jaccard FROM items ORDER BY jaccard;
SELECT name, tags <%> '{round,red}' AS jaccard FROM items ORDER BY jaccard;
EXPLAIN (COSTS OFF) SELECT name, outline <^> '((0,0),(8,0),(0,1))' AS hausdorff FROM items ORDER BY hausdorff;
SELECT name, outline <^> '((0,0),(8,0),(0,1))' AS hausdorff FROM items ORDER BY hausdorff;
DROP TABLE items;
RESET enable_seqscan;
RESET enable_bitmapscan;
RESET metricidx.enable_dfile;

-- Every operator class goes through the same life, under every method and every option.
CREATE FUNCTION l5(a float4[], b float4[]) RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN metric_minkowski(a, b, 5);
SELECT metricidx_register('l5', 'l5(float4[], float4[])', '<%%>');

-- Histogram bins that are alike, as in the D-cache paper.
CREATE FUNCTION bins(a float8[], b float8[]) RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN metric_quadratic(a, b, '{{1,0.5,0},{0.5,1,0.5},{0,0.5,1}}');
SELECT metricidx_register('bins', 'bins(float8[], float8[])', '<%%>');

-- A class without a type here needs a sample.
SELECT class, op, type FROM classes ORDER BY 1, 3;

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

\set ECHO none
SELECT life_of(c, format('CALL index_all(''t'', ''(v %s)'')', class)) FROM classes c \gexec
\set ECHO all
SELECT count(*) AS passed, (SELECT count(*) FROM classes) AS of FROM passed;

-- The same under each option, one method at a time.
CREATE TABLE options (method name, options text);
INSERT INTO options VALUES
    ('spbtree', 'mapping = pivots'),
    ('spbtree', 'pivots = 5, curve = z, fillfactor = 10'),
    ('spbtree', 'pivots = 128, curve = none, fillfactor = 100'),
    ('spbtree', 'curve = lexical'),
    ('spbtree', 'curve = mindex'),
    ('mtree', 'pivots = 0, fillfactor = 10, slim_down = on'),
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
SELECT count(*) AS passed, (SELECT count(*) FROM classes, options) AS of FROM passed;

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
