# A row that changes while an UPDATE waits for it is tested again, by executing the index condition.

setup
{
    CREATE TABLE words (id int, v text, marked bool DEFAULT false);
    INSERT INTO words VALUES (1, 'colour'), (2, 'color'), (3, 'collar');
    CREATE INDEX ON words USING spbtree (v);
}

teardown { DROP TABLE words; }

session first
step change { BEGIN; UPDATE words SET v = CASE id WHEN 1 THEN 'shade' ELSE 'colors' END WHERE id < 3; }
step commit { COMMIT; }

session second
setup { SET enable_seqscan = off; SET enable_bitmapscan = off; SET metricidx.enable_dfile = off; }
step plan { EXPLAIN (COSTS OFF) SELECT FROM words WHERE v <~> 'color' <= 1; }
step mark { UPDATE words SET marked = true WHERE v <~> 'color' <= 1 RETURNING id, v; }

permutation plan change mark commit
