# A partitioned table over two postgres_fdw shards, each with an index of its own.
use strict;
use warnings;
use Metricidx;
use PostgreSQL::Test::Utils;
use Test::More;

my $head = start_node('head');
my @shards = map { start_node("shard$_", "session_preload_libraries = auto_explain\nauto_explain.log_min_duration = 0") } 0, 1;
$head->safe_psql('postgres', 'CREATE EXTENSION postgres_fdw;
    CREATE TABLE whole AS SELECT i AS id, left(md5(i::text), 7) AS v FROM generate_series(1, 20000) i;
    CREATE TABLE words (LIKE whole) PARTITION BY LIST ((id % 2))');
for my $n (0, 1) {
    $shards[$n]->safe_psql('postgres', "
        CREATE TABLE part AS SELECT i AS id, left(md5(i::text), 7) AS v FROM generate_series(1, 20000) i WHERE i % 2 = $n;
        CREATE INDEX part_index ON part USING spbtree (v); ANALYZE part");
    $head->safe_psql('postgres', sprintf "
        CREATE SERVER shard$n FOREIGN DATA WRAPPER postgres_fdw
            OPTIONS (host '%s', port '%s', dbname 'postgres', extensions 'metricidx', fetch_size '10');
        CREATE USER MAPPING FOR CURRENT_USER SERVER shard$n;
        CREATE FOREIGN TABLE words$n PARTITION OF words FOR VALUES IN ($n) SERVER shard$n OPTIONS (table_name 'part')",
        $shards[$n]->host, $shards[$n]->port);
}
$head->safe_psql('postgres', 'ANALYZE words, words0, words1');

my %forms = (
    'ORDER BY' => [ "SELECT v <~> 'abc1234' FROM TABLE ORDER BY 1 LIMIT 25", qr/Order By: / ],
    'WHERE' => [ "SELECT sum(id), count(*) FROM TABLE WHERE v <~> 'abc1234' <= 3", qr/Index Cond: / ]);
for my $clause (sort keys %forms) {
    my ($form, $plan) = @{ $forms{$clause} };
    my @shipped = $head->safe_psql('postgres', 'EXPLAIN VERBOSE ' . $form =~ s/TABLE/words/r) =~ /Remote SQL: .*$clause .*<~>/g;
    is(scalar @shipped, 2, "$clause is shipped to both shards");
    my @offsets = map { -s $_->logfile } @shards;
    is($head->safe_psql('postgres', $form =~ s/TABLE/words/r),
        $head->safe_psql('postgres', 'SET metricidx.enable_dfile = off;' . $form =~ s/TABLE/whole/r), 'and the answer is exact');
    like(slurp_file($shards[$_]->logfile, $offsets[$_]), $plan, "shard $_ uses its index") for 0, 1;
}

$shards[1]->stop;
my ($status, $output, $errors) = $head->psql('postgres', $forms{'ORDER BY'}[0] =~ s/TABLE/words/r);
like($errors, qr/could not connect to server "shard1"/, 'a stopped shard is an error');
is($output, '', 'and not a short answer');
done_testing();
