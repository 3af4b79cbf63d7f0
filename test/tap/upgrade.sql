-- The database that upgrade.pl makes with the released code, and the routines that use it later.

CREATE FUNCTION difference(a int, b int) RETURNS int LANGUAGE sql IMMUTABLE RETURN a - b;
CREATE FUNCTION sql_gap(a int, b int) RETURNS int LANGUAGE sql IMMUTABLE RETURN abs(a - b);
CREATE FUNCTION plpgsql_gap(a int, b int) RETURNS float8 LANGUAGE plpgsql IMMUTABLE
    AS 'BEGIN RETURN sqrt(abs(a - b)); END';
CREATE FUNCTION unqualified_gap(a int, b int) RETURNS int LANGUAGE plpgsql IMMUTABLE
    AS 'BEGIN RETURN abs(difference(a, b)); END';
SELECT metricidx_register('sql_gap', 'sql_gap(int, int)', '<@@>'),
       metricidx_register('plpgsql_gap', 'plpgsql_gap(int, int)', '<@@@>'),
       metricidx_register('unqualified_gap', 'unqualified_gap(int, int)', '<@@@@>');

-- Every class of every method gets a table.
CREATE TABLE cases AS
SELECT amname || '_' || opcname AS relation, amname AS method, opcname AS class,
       format_type(opcintype, NULL) AS type, oprname AS operator
FROM pg_opclass c
JOIN pg_am m ON m.oid = opcmethod
JOIN pg_amop ON (amopfamily, amopstrategy, amoplefttype, amoprighttype) = (opcfamily, 1, opcintype, opcintype)
JOIN pg_operator o ON o.oid = amopopr
WHERE amhandler::text LIKE 'metricidx%';

CREATE FUNCTION number(i int, part int) RETURNS int LANGUAGE sql IMMUTABLE
    RETURN ('x' || left(md5(i::text || '/' || part::text), 3))::bit(12)::int;

-- An expression in i for the values of a case.
CREATE FUNCTION value_of(c cases) RETURNS text LANGUAGE sql RETURN format('(%s)::%s', CASE
    WHEN c.class = 'text_hamming_ops' THEN 'left(md5(i::text), 7)'
    WHEN c.type = 'text' THEN 'word(i)'
    WHEN c.type = 'integer' THEN 'number(i, 1)'
    WHEN c.type IN ('bigint', 'bit varying') THEN $$('x' || md5(i::text))::bit(64)$$
    WHEN c.type = 'bytea' THEN $$decode(md5(i::text), 'hex')$$
    WHEN c.type = 'polygon' THEN 'box(point(number(i, 1), number(i, 2)), point(number(i, 3), number(i, 4)))'
    WHEN c.class ~ 'hausdorff' THEN 'ARRAY[[number(i, 1), number(i, 2)], [number(i, 3), number(i, 4)]]'
    WHEN c.class ~ 'jaccard' THEN 'ARRAY[number(i, 1) % 20, number(i, 2) % 20, number(i, 3) % 20]'
    ELSE 'ARRAY[number(i, 1), number(i, 2), number(i, 3) + 1]' END, c.type);

CREATE PROCEDURE add_rows(first int, last int) LANGUAGE plpgsql AS $$
DECLARE
    c cases;
BEGIN
    FOR c IN TABLE cases LOOP
        EXECUTE format('INSERT INTO %I SELECT i, v, v FROM generate_series($1, $2) i,
                        LATERAL (SELECT CASE WHEN i %% 97 > 0 THEN %s END) s(v)', c.relation, value_of(c))
            USING first, last;
    END LOOP;
END $$;

CREATE PROCEDURE delete_rows(condition text) LANGUAGE plpgsql AS $$
DECLARE
    c cases;
BEGIN
    FOR c IN TABLE cases LOOP
        EXECUTE format('DELETE FROM %I WHERE %s', c.relation, condition);
    END LOOP;
END $$;

-- The distance from a column to a value that is in no row.
CREATE FUNCTION distance_of(c cases, col text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    centre text;
BEGIN
    EXECUTE format('SELECT %s FROM (SELECT 100001) s(i)', value_of(c)) INTO centre;
    RETURN format('%I %s %L::%s', col, c.operator, centre, c.type);
END $$;

CREATE PROCEDURE create_index(c cases, col text) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE INDEX %I ON %I USING %I (%I %I)', c.relation || '_' || col, c.relation, c.method, col, c.class);
END $$;

-- The index on `grown` starts empty, and the one on `built` is built from rows.
CREATE PROCEDURE create_all(row_count int) LANGUAGE plpgsql AS $$
DECLARE
    c cases;
    -- From PostgreSQL 17 a build has a search path of its own, in which the released code finds no helper.
    unbuildable CONSTANT name[] :=
        CASE WHEN current_setting('server_version_num')::int >= 170000 THEN '{unqualified_gap_ops}' ELSE '{}' END;
BEGIN
    FOR c IN TABLE cases LOOP
        EXECUTE format('CREATE TABLE %I (id int, built %2$s, grown %2$s)', c.relation, c.type);
        EXECUTE format('CREATE VIEW %I AS SELECT %s AS d FROM %I ORDER BY d LIMIT 10',
                       c.relation || '_view', distance_of(c, 'built'), c.relation);
        CALL create_index(c, 'grown');
        IF c.class = ANY (unbuildable) THEN
            CALL create_index(c, 'built');
        END IF;
    END LOOP;
    CALL add_rows(1, row_count);
    FOR c IN SELECT * FROM cases WHERE class <> ALL (unbuildable) LOOP
        CALL create_index(c, 'built');
    END LOOP;
END $$;

-- Views that hold on to the result types of the extension's functions.
CREATE VIEW counters AS SELECT * FROM metricidx_stats();
CREATE VIEW indexes AS
SELECT relation, index, info.*
FROM cases, unnest('{built,grown}'::text[]) col, regclass(relation || '_' || col) index, metricidx_info(index) info;

-- Raises an error unless a query of one column reads the index, and agrees with a plain scan.
CREATE PROCEDURE require_agreement(query text, index text) LANGUAGE plpgsql
SET metricidx.enable_dfile = off SET jit = off
SET enable_seqscan = off SET enable_sort = off SET enable_indexscan = on SET enable_bitmapscan = on AS $$
DECLARE
    sorted CONSTANT text := format('SELECT array_agg(x ORDER BY x)::text FROM (%s) s(x)', query);
    plan text;
    indexed text;
    scanned text;
BEGIN
    EXECUTE 'EXPLAIN (FORMAT json) ' || sorted INTO plan;
    ASSERT plan LIKE format('%%"Index Name": "%s"%%', index), format('%s has the plan %s', query, plan);
    EXECUTE sorted INTO indexed;

    SET LOCAL enable_seqscan = on;
    SET LOCAL enable_sort = on;
    SET LOCAL enable_indexscan = off;
    SET LOCAL enable_bitmapscan = off;
    EXECUTE 'EXPLAIN (FORMAT json) ' || sorted INTO plan;
    ASSERT plan NOT LIKE '%"Index Name"%', format('the plain scan for %s has the plan %s', query, plan);
    EXECUTE sorted INTO scanned;
    ASSERT indexed = scanned, format('%s gives %s, but a scan %s', query, indexed, scanned);
END $$;

-- Returns the number of indexes that it queried.
CREATE FUNCTION query_all() RETURNS int LANGUAGE plpgsql AS $$
DECLARE
    c cases;
    col text;
    index text;
    distance text;
    radius float8;
    queried int := 0;
BEGIN
    FOR c IN TABLE cases LOOP
        CALL require_agreement(format('TABLE %I', c.relation || '_view'), c.relation || '_built');
        EXECUTE format('SELECT max(d) FROM %I', c.relation || '_view') INTO radius;
        FOREACH col IN ARRAY '{built,grown}'::text[] LOOP
            index := c.relation || '_' || col;
            distance := distance_of(c, col);
            CALL require_agreement(format('SELECT %s FROM %I ORDER BY 1 LIMIT 30', distance, c.relation), index);
            CALL require_agreement(format('SELECT id FROM %I WHERE %s <= %L', c.relation, distance, radius), index);
            queried := queried + 1;
        END LOOP;
    END LOOP;
    RETURN queried;
END $$;
