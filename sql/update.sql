-- A database of version 1.0 works with this library, and after an update has the objects of a new one.
-- Everything that the catalog says of the extension's objects, without their OIDs.
CREATE FUNCTION pg_temp.objects() RETURNS TABLE (object text, definition text, comment text) LANGUAGE sql AS $$
    WITH members AS MATERIALIZED (
        SELECT classid, objid FROM pg_depend
        WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'metricidx')
    ), definitions(classid, objid, definition) AS MATERIALIZED (
        SELECT tableoid, oid, concat_ws(' ', pg_get_functiondef(oid), proacl)
        FROM pg_proc WHERE oid IN (SELECT objid FROM members)
        UNION ALL
        SELECT tableoid, oid, (oprcode::oid::regprocedure, oprcom::regoperator, oprnegate::regoperator,
                               oprrest, oprjoin)::text
        FROM pg_operator
        UNION ALL
        SELECT tableoid, oid, (opcintype::regtype, opcdefault)::text FROM pg_opclass
        UNION ALL
        SELECT 'pg_opfamily'::regclass, amopfamily,
               (pg_describe_object(tableoid, oid, 0), amoppurpose,
                (SELECT opfname FROM pg_opfamily WHERE oid = amopsortfamily))::text
        FROM pg_amop
        UNION ALL
        SELECT 'pg_opfamily'::regclass, amprocfamily, pg_describe_object(tableoid, oid, 0) FROM pg_amproc
    )
    SELECT pg_describe_object(classid, objid, 0), definition, description
    FROM members LEFT JOIN definitions USING (classid, objid)
    LEFT JOIN pg_description ON (classoid, objoid) = (classid, objid)
$$;

BEGIN;
SET LOCAL client_min_messages = warning;
DROP EXTENSION metricidx CASCADE;
CREATE EXTENSION metricidx;
CREATE TEMP TABLE fresh AS SELECT * FROM pg_temp.objects();
DROP EXTENSION metricidx;

-- Creating a function looks up its symbol, so this also shows that the library has those of 1.0.
CREATE EXTENSION metricidx VERSION '1.0';
CREATE TABLE t AS SELECT i AS id, word(i) AS v, (i * i)::int8 AS hash FROM generate_series(1, 300) i;
CALL index_all('t', '(v text_angle_ops)');
CALL index_all('t', '(hash)');
SELECT agrees($$SELECT id, v </> 'tea' d FROM t ORDER BY d LIMIT 5$$),
       agrees('SELECT id, hash <~> 7 d FROM t ORDER BY d LIMIT 5');

-- The names that these indexes store differ from their functions' symbols.
SELECT DISTINCT (metricidx_info(index)).metric FROM our_indexes WHERE relation = 't'::regclass ORDER BY 1;

ALTER EXTENSION metricidx UPDATE;
SELECT agrees($$SELECT id, v </> 'tea' d FROM t ORDER BY d LIMIT 5$$),
       agrees('SELECT id, hash <~> 7 d FROM t ORDER BY d LIMIT 5');
SELECT count(*) > 500 AS compared FROM fresh;
SELECT * FROM fresh EXCEPT SELECT * FROM pg_temp.objects();
SELECT * FROM pg_temp.objects() EXCEPT SELECT * FROM fresh;
ROLLBACK;

-- VACUUM refits no index until the update, as connections may still have the library of 1.0.
CREATE DATABASE regress_old;
SELECT current_database() AS own \gset
\connect regress_old
CREATE EXTENSION metricidx VERSION '1.0';
CREATE TABLE t (v text) WITH (autovacuum_enabled = off);
CREATE INDEX t_index ON t USING mtree (v);
INSERT INTO t SELECT left(md5(i::text), 8) FROM generate_series(1, 5000) i;
SELECT generations AS grown FROM metricidx_info('t_index') \gset
VACUUM t;
SELECT generations = :grown AS untouched FROM metricidx_info('t_index');
ALTER EXTENSION metricidx UPDATE;
VACUUM t;
SELECT generations < :grown AS merged FROM metricidx_info('t_index');
\connect :own
DROP DATABASE regress_old;
