# A paused cursor returns exactly its snapshot, in order, although every page that it has queued is
# split, merged or freed and reused meanwhile. Each index of the table has two cursors.

setup
{
    CREATE TABLE settings (name text, definition text);
    INSERT INTO settings VALUES
        ('spb', 'spbtree (v)'),
        ('laesa', 'spbtree (v) WITH (pivots = 128, curve = none)'),
        ('m', 'mtree (v) WITH (pivots = 0, reinsert = on)'),
        ('pm', 'mtree (v)'),
        ('multi', 'mtree (v) WITH (pivots = 4, insertion = multi_way)'),
        ('dsacl', 'dsacltree (v)');
    CREATE FUNCTION word(i int) RETURNS text LANGUAGE sql IMMUTABLE
        RETURN repeat(left(md5(i::text), 3 + i % 7), CASE WHEN i % 10 = 0 THEN 40 ELSE 1 END);
    CREATE PROCEDURE each_table(statement text) LANGUAGE plpgsql AS $$
    DECLARE
        s record;
    BEGIN
        FOR s IN TABLE settings LOOP
            EXECUTE replace(replace(statement, '@', s.name), '#', s.definition);
        END LOOP;
    END $$;
    CALL each_table('
        CREATE TABLE @ WITH (autovacuum_enabled = off) AS
            SELECT i AS id, word(i) AS v FROM generate_series(1, 2000) i;
        CREATE INDEX @_index ON @ USING #;
        DELETE FROM @ WHERE id % 20 > 2');

    CREATE FUNCTION fetch_some(cursor refcursor, most int, OUT ids int[], OUT ds float8[])
    LANGUAGE plpgsql AS $$
    DECLARE
        r record;
    BEGIN
        FOR r IN EXECUTE format('FETCH %s FROM %I', most, cursor) LOOP
            ids := ids || r.id;
            ds := ds || r.d;
        END LOOP;
    END $$;
}

teardown
{
    CALL each_table('DROP TABLE @');
    DROP TABLE settings;
    DROP ROUTINE word, each_table, fetch_some;
}

session reader
setup
{
    SET enable_seqscan = off;
    SET enable_bitmapscan = off;
    SET enable_sort = off;
    SET metricidx.enable_dfile = off;
}
step open
{
    BEGIN ISOLATION LEVEL REPEATABLE READ;
    CALL each_table('
        DECLARE @_ordered NO SCROLL CURSOR FOR SELECT id, v <~> ''abc12'' d FROM @ ORDER BY d;
        DECLARE @_radius NO SCROLL CURSOR FOR SELECT id, 0::float8 d FROM @ WHERE v <~> ''abc12'' <= 400');
    CREATE TEMP TABLE seen ON COMMIT DROP AS
        SELECT name::text, f.* FROM pg_cursors, fetch_some(name::refcursor, 3) f WHERE name <> '';
    SELECT bool_and(pg_stat_get_xact_numscans((name || '_index')::regclass) >= 2) AS used FROM settings;
}
step drain
{
    UPDATE seen SET (ids, ds) = (SELECT seen.ids || ids, seen.ds || ds FROM fetch_some(name::refcursor, 99999));
    SELECT count(*) = 2 * (SELECT count(*) FROM settings) AS all_cursors,
           bool_and(ARRAY(SELECT unnest(ids) ORDER BY 1) = ARRAY(SELECT id FROM spb ORDER BY 1)) AS same_rows,
           bool_and(ds = ARRAY(SELECT unnest(ds) ORDER BY 1)) AS in_order,
           min(cardinality(ids)) AS rows
    FROM seen;
    COMMIT;
}

session writer
step split { CALL each_table('INSERT INTO @ SELECT i, word(i) FROM generate_series(3000, 8000) i'); }
step delete { CALL each_table('DELETE FROM @ WHERE id % 2 = 0'); }
step vacuum { VACUUM; }
step check { CALL each_table('SELECT metricidx_check(''@_index'', true)'); }

permutation open split drain check
permutation open vacuum drain check
permutation open delete vacuum split vacuum drain check
permutation vacuum open split drain check
