# A warm cache stays right when another connection changes rows and reuses their TIDs, and a D-file
# scan tests a row again if it changes while an UPDATE waits for it.

setup
{
    CREATE TABLE words WITH (autovacuum_enabled = off) AS
        SELECT i AS id, repeat(md5((i % 9)::text), 3) || md5(i::text) AS v FROM generate_series(1, 300) i;
    CREATE VIEW centre AS SELECT repeat(md5('1'), 3) || md5('10') AS v;
}

# With data checksums, the first VACUUM gives every page a new LSN.
setup { VACUUM (FREEZE) words; }

teardown { DROP TABLE words; DROP VIEW centre; }

session reader
setup { SET metricidx.dcache = on; }
step search
{
    SELECT metricidx_stats_reset();
    SELECT ARRAY(SELECT v <~> repeat(md5('1'), 4) FROM words ORDER BY 1 LIMIT 9) =
           ARRAY(SELECT (v <~> repeat(md5('1'), 4)) + 0 FROM words ORDER BY 1 LIMIT 9) AS same;
    SELECT distances > 0 AS computed, dcache_hits + dcache_pruned > 0 AS cached FROM metricidx_stats();
}
step mark { UPDATE words SET id = -id WHERE v <~> (repeat(md5('1'), 3) || md5('10')) <= 1 RETURNING id; }

session writer
step delete { DELETE FROM words WHERE id % 2 = 1 AND id < 100; }
step vacuum { VACUUM words; }
step refill { INSERT INTO words SELECT i, repeat(md5('1'), 4) || i FROM generate_series(1001, 1100) i; }
step copy { INSERT INTO words SELECT 0, v FROM centre; }
step change { BEGIN; UPDATE words SET v = v || CASE id WHEN 0 THEN 'x' ELSE 'xx' END WHERE id IN (0, 10); }
step commit { COMMIT; }

permutation search search delete vacuum refill search
permutation copy change mark commit
