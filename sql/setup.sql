-- The extension, and the helpers that the other tests use.
CREATE EXTENSION metricidx;
CREATE EXTENSION fuzzystrmatch;
CREATE EXTENSION cube;

-- A new index method joins every test by a row here.
CREATE TABLE methods (method name);
INSERT INTO methods VALUES ('spbtree'), ('mtree'), ('dsacltree');
GRANT SELECT ON methods TO PUBLIC;

-- Indexes a table with every method. `clause` is what follows USING method.
CREATE PROCEDURE index_all(relation regclass, clause text) LANGUAGE plpgsql AS $$
DECLARE
    m name;
BEGIN
    FOR m IN TABLE methods LOOP
        EXECUTE format('CREATE INDEX ON %s USING %I %s', relation, m, clause);
    END LOOP;
END $$;

CREATE VIEW our_indexes AS
SELECT i.indexrelid::regclass AS index, i.indrelid::regclass AS relation, method
FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid JOIN pg_am a ON a.oid = c.relam
JOIN methods ON method = a.amname;

CREATE PROCEDURE check_all(regclass) LANGUAGE sql AS
    'SELECT count(metricidx_check(index, true)) FROM our_indexes WHERE relation = $1';

CREATE FUNCTION plan_of(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    line text;
    plan text := '';
BEGIN
    FOR line IN EXECUTE 'EXPLAIN (COSTS OFF) ' || query LOOP
        plan := plan || line || E'\n';
    END LOOP;
    RETURN plan;
END $$;

-- A query's rows have the columns id and d. If it ends in an order, the result is the sequence of
-- d and the number of distinct ids, as ties may fall either way. Otherwise it is the sorted rows.
CREATE FUNCTION answer_of(query text) RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE
    r record;
    ids text[] := '{}';
    ds text[] := '{}';
BEGIN
    FOR r IN EXECUTE query LOOP
        ids := ids || (to_jsonb(r) ->> 'id');
        ds := ds || (to_jsonb(r) ->> 'd');
    END LOOP;
    IF query ~ 'ORDER BY(?!.*\) \w+$)' THEN
        RETURN ds || (SELECT count(DISTINCT id)::text FROM unnest(ids) id);
    END IF;
    RETURN ARRAY(SELECT (id, d)::text FROM unnest(ids, ds) t(id, d) ORDER BY 1) || ''::text;
END $$;

-- Hides the indexes of all other methods until the end of the subtransaction.
CREATE PROCEDURE leave_only(kept name) LANGUAGE sql SECURITY DEFINER AS $$
    UPDATE pg_index SET indisvalid = false
    WHERE indexrelid IN (SELECT index FROM our_indexes WHERE method <> kept);
    UPDATE pg_class SET relhasindex = true WHERE oid IN (SELECT relation FROM our_indexes);
$$;

-- Runs a query through each method's index, whose plan must match `plan`, then through the D-file
-- with the cache on, each twice for a replay, and then by a plain scan. Raises an error unless all
-- agree, and returns the number of rows. `dfile` is false for a query that the D-file does not serve.
CREATE FUNCTION agrees(query text, plan text DEFAULT 'Order By|Index Cond', dfile bool DEFAULT true)
RETURNS int LANGUAGE plpgsql AS $$
DECLARE
    m name;
    answers jsonb := '{}';
    expected text[];
    -- The D-file orders rows only under a LIMIT.
    limited text := regexp_replace(query, '(ORDER BY (?!.*(LIMIT|FETCH|\) \w+$)).*)$', '\1 LIMIT 1000000');
BEGIN
    FOR m IN TABLE methods UNION ALL SELECT 'dfile' WHERE dfile UNION ALL VALUES ('scan'::name) LOOP
        BEGIN
            CALL leave_only(m);
            DISCARD PLANS;
            PERFORM set_config('enable_seqscan', (m IN ('dfile', 'scan'))::text, true),
                    set_config('metricidx.enable_dfile', (m = 'dfile')::text, true);
            IF m = 'scan' THEN
                ASSERT plan_of(query) !~ 'Order By|<@~|D-file', plan_of(query);
                expected := answer_of(query);
            ELSIF m = 'dfile' THEN
                -- With rows free and sorts dear, the D-file wins on the smallest table.
                SET LOCAL metricidx.dcache = on;
                SET LOCAL enable_sort = off;
                SET LOCAL cpu_tuple_cost = 0;
                ASSERT plan_of(limited) ~ 'D-file', 'no D-file for ' || query;
                answers := answers || jsonb_build_object(m, answer_of(limited));
                answers := answers || jsonb_build_object(m || ' again', answer_of(limited));
            ELSE
                ASSERT plan_of(query) ~ plan, m || ' made the plan ' || plan_of(query);
                answers := answers || jsonb_build_object(m, answer_of(query));
                answers := answers || jsonb_build_object(m || ' again', answer_of(query));
            END IF;
            RAISE SQLSTATE 'ZZ000';
        EXCEPTION WHEN SQLSTATE 'ZZ000' THEN
        END;
    END LOOP;
    FOR m IN SELECT jsonb_object_keys(answers) LOOP
        ASSERT answers -> m::text = to_jsonb(expected), m || ' answered wrongly: ' || query;
    END LOOP;
    RETURN cardinality(expected) - 1;
END $$;

-- The most distances that any method's index computes for a query.
CREATE FUNCTION most_distances(query text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
    m name;
    most bigint := 0;
BEGIN
    FOR m IN TABLE methods LOOP
        BEGIN
            CALL leave_only(m);
            ASSERT plan_of(query) ~ 'Order By|Index Cond', m || ' made the plan ' || plan_of(query);
            PERFORM metricidx_dcache_reset(), metricidx_stats_reset(), answer_of(query);
            most := greatest(most, (metricidx_stats()).distances);
            RAISE SQLSTATE 'ZZ000';
        EXCEPTION WHEN SQLSTATE 'ZZ000' THEN
        END;
    END LOOP;
    RETURN most;
END $$;

-- The SQLSTATE and message with which a statement fails.
CREATE FUNCTION failure_of(statement text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE statement;
    RETURN 'no error';
EXCEPTION WHEN OTHERS OR query_canceled THEN
    RETURN SQLSTATE || ' ' || SQLERRM;
END $$;

-- Repeatable values: a number from 0 to 1, and things made of such numbers.
CREATE FUNCTION unit(seed int, part int) RETURNS float8 LANGUAGE sql IMMUTABLE
    RETURN ('x' || left(md5(seed || '/' || part), 6))::bit(24)::int / 16777216.0;
CREATE FUNCTION word(seed int) RETURNS text LANGUAGE sql IMMUTABLE
    RETURN translate(left(md5(seed::text), 2 + abs(seed) % 8), '0123456789', 'aeioué日tns');
CREATE FUNCTION vector(seed int, dimensions int) RETURNS float8[] LANGUAGE sql IMMUTABLE
    RETURN ARRAY(SELECT unit(seed, i) - 0.3 FROM generate_series(1, dimensions) i);
CREATE FUNCTION integers(seed int) RETURNS int[] LANGUAGE sql IMMUTABLE
    RETURN ARRAY(SELECT (unit(seed, i) * 25)::int FROM generate_series(1, abs(seed) % 9) i);
CREATE FUNCTION points(seed int) RETURNS float8[] LANGUAGE sql IMMUTABLE
    RETURN ARRAY(SELECT ARRAY[unit(seed, 0) + unit(seed, i) / 4, unit(seed, -1) + unit(seed, -i) / 4]
                 FROM generate_series(1, 1 + abs(seed) % 6) i);
CREATE FUNCTION noise(seed int, size int) RETURNS text LANGUAGE sql IMMUTABLE
    RETURN left((SELECT string_agg(md5(seed || '/' || i), '')
                 FROM generate_series(0, size / 32) i), size);

-- The matrix takes its classes from the catalog, and gives each the sample values that suit its
-- type and name. `type` is the column's, and `value` is an expression in i.
CREATE TABLE samples (class_type regtype, class_pattern text, type text, value text);
INSERT INTO samples VALUES
    ('text',     'levenshtein|angle',  'text',      'word(i)'),
    ('text',     'levenshtein',        'varchar',   'repeat(word(i % 50), 20) || noise(i, 200)'),
    ('text',     'hamming',            'text',      'rpad(word(i), 7, ''é'')'),
    ('int8',     '',                   'int8',      '(''x'' || md5(i::text))::bit(64)'),
    ('bytea',    '',                   'bytea',     'decode(noise(i, 40), ''hex'')'),
    ('varbit',   '',                   'varbit',    '(''x'' || md5(i::text))::bit(21)'),
    ('varbit',   'hamming',            'bit(2500)', '(''x'' || noise(i, 700))::bit(2500)'),
    ('float4[]', 'l[125]|linf|angle',  'float4[]',  'vector(i, 5)'),
    ('float8[]', 'l2',                 'float8[]',  'vector(i, 40)'),
    ('float8[]', 'l1|linf|angle|bins', 'float8[]',  'vector(i, 3)'),
    ('int4[]',   'jaccard',            'int4[]',    'integers(i)'),
    ('int8[]',   'jaccard',            'int8[]',    'integers(i)'),
    ('int4[]',   'hamming',            'int4[]',    'vector(i, 20)'),
    ('int8[]',   'hamming',            'int8[]',    'vector(i, 40)'),
    ('text[]',   '',                   'text[]',    'integers(i)'),
    ('float4[]', 'hausdorff',          'float4[]',  'points(i)'),
    ('float8[]', 'hausdorff',          'float8[]',  'points(i)'),
    ('point',    '',                   'point',     'point(360 * unit(i, 1), 180 * unit(i, 2) - 90)'),
    ('polygon',  '',                   'polygon',   'translate(points(i)::text, ''{}'', ''()'')');

CREATE VIEW classes AS
SELECT DISTINCT opcname::text AS class, type, oprname::text AS op, value
FROM pg_opclass JOIN pg_am a ON a.oid = opcmethod JOIN methods ON method = amname
JOIN pg_amop ON (amopfamily, amopstrategy, amoprighttype) = (opcfamily, 1, opcintype)
JOIN pg_operator o ON o.oid = amopopr
LEFT JOIN samples ON class_type = opcintype AND opcname ~ class_pattern
ORDER BY 1, 2;

CREATE FUNCTION add_rows(c classes, first int, last int) RETURNS text LANGUAGE sql RETURN format(
    'INSERT INTO t SELECT i, CASE WHEN i %% 97 > 0 THEN (%s)::%s END FROM generate_series(%s, %s) i',
    c.value, c.type, first, last);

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

-- The helper notices a plan without an index.
SELECT agrees('SELECT 1 AS id, 2 AS d');
