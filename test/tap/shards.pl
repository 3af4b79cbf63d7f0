# A partitioned table over two postgres_fdw shards, each with an index of its own.
use strict;
use warnings;
use File::Copy;
use Metricidx;
use PostgreSQL::Test::Utils;
use Test::More;

my $head = start_node('head');
my @shards = map { start_node("shard$_", "session_preload_libraries = auto_explain\nauto_explain.log_min_duration = 0") } 0, 1;

# The installation is the tests' own, so the example's extension can join it.
my $shared = $head->safe_psql('postgres', "SELECT setting FROM pg_config WHERE name = 'SHAREDIR'");
copy($_, "$shared/extension") or die "$shared: $!" for glob 'examples/road_metric/road_metric*';
$_->safe_psql('postgres', 'CREATE EXTENSION road_metric') for $head, @shards;

my $rows = 'SELECT i AS id, left(md5(i::text), 7) AS v, ROW(i % 100, i / 100, i % 7)::place AS location
    FROM generate_series(1, 20000) i';
$head->safe_psql('postgres', "CREATE EXTENSION postgres_fdw; CREATE TABLE whole AS $rows;
    CREATE TABLE words (LIKE whole) PARTITION BY LIST ((id % 2))");
for my $n (0, 1) {
    $shards[$n]->safe_psql('postgres', "
        CREATE TABLE part AS $rows WHERE i % 2 = $n;
        CREATE INDEX part_index ON part USING spbtree (v); CREATE INDEX ON part USING spbtree (location road_ops); ANALYZE part");
    $head->safe_psql('postgres', sprintf "
        CREATE SERVER shard$n FOREIGN DATA WRAPPER postgres_fdw
            OPTIONS (host '%s', port '%s', dbname 'postgres', extensions 'metricidx, road_metric', fetch_size '10');
        CREATE USER MAPPING FOR CURRENT_USER SERVER shard$n;
        CREATE FOREIGN TABLE words$n PARTITION OF words FOR VALUES IN ($n) SERVER shard$n OPTIONS (table_name 'part')",
        $shards[$n]->host, $shards[$n]->port);
}
$head->safe_psql('postgres', 'ANALYZE words, words0, words1');

my %forms = (
    'ORDER BY' => [ "SELECT v <~> 'abc1234' FROM TABLE ORDER BY 1 LIMIT 25", qr/Order By: / ],
    'WHERE' => [ "SELECT sum(id), count(*) FROM TABLE WHERE v <~> 'abc1234' <= 3", qr/Index Cond: / ],
    'ORDER BY, registered' => [ "SELECT location <\@\@> '(40,20,3)' FROM TABLE ORDER BY 1 LIMIT 25", qr/Order By: / ],
    'WHERE, registered' => [ "SELECT sum(id), count(*) FROM TABLE WHERE location <\@\@> '(40,20,3)' <= 9", qr/Index Cond: / ]);
for my $name (sort keys %forms) {
    my ($form, $plan) = @{ $forms{$name} };
    my ($clause) = split /,/, $name;
    my @shipped = $head->safe_psql('postgres', 'EXPLAIN VERBOSE ' . $form =~ s/TABLE/words/r) =~ /Remote SQL: .*$clause .*<(?:~|\@\@)>/g;
    is(scalar @shipped, 2, "$name is shipped to both shards");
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
