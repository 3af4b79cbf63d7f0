# Two transactions each add a word if none is near it. Under SERIALIZABLE one must fail.

setup
{
    CREATE TABLE words AS SELECT md5(i::text) AS v FROM generate_series(1, 300) i;
}

teardown { DROP TABLE words; }

session first
setup { SET enable_seqscan = off; SET metricidx.enable_dfile = off; }
step spbtree { CREATE INDEX ON words USING spbtree (v); }
step mtree { CREATE INDEX ON words USING mtree (v); }
step dsacltree { CREATE INDEX ON words USING dsacltree (v); }
step look1 { BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT count(*) FROM words WHERE v <~> 'colour' <= 1; }
step add1 { INSERT INTO words VALUES ('colour'); }
step commit1 { COMMIT; }

session second
setup { SET enable_seqscan = off; SET metricidx.enable_dfile = off; }
step look2 { BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT count(*) FROM words WHERE v <~> 'color' <= 1; }
step add2 { INSERT INTO words VALUES ('color'); }
step commit2 { COMMIT; }

permutation spbtree look1 look2 add1 add2 commit1 commit2
permutation mtree look1 look2 add1 add2 commit1 commit2
permutation dsacltree look1 look2 add1 add2 commit1 commit2
