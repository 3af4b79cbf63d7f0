# Builds share their distances with parallel workers, and report their progress.
use strict;
use warnings;
use IPC::Run;
use Metricidx;
use Test::More;

my $node = start_node('parallel');
$node->safe_psql('postgres', q{
    CREATE TABLE t AS SELECT i AS id, i AS n, repeat(md5((i % 40)::text), 9) || md5(i::text) AS v FROM generate_series(1, 1500) i;
    CREATE FUNCTION gap(a int, b int) RETURNS int LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
    BEGIN
        IF current_setting('test.leader', true)::int <> pg_backend_pid() THEN
            PERFORM pg_sleep(current_setting('test.pause')::float8);
            RAISE 'raised in a worker';
        END IF;
        RETURN abs(a - b) + 0 * length(md5(repeat(a::text, 500)));
    END $$;
    SELECT metricidx_register('gap', 'gap(int, int)', '<@@>')});

# The number of workers that ran, the output and the messages.
sub build {
    my (undef, $output, $messages) = $node->psql('postgres', "SET client_min_messages = debug1; SET metricidx.dcache = off; $_[0]");
    return ($messages =~ /building with (\d+) parallel/ ? $1 : 0, $output, $messages);
}

for my $method (@METHODS) {
    my $statements = "CREATE INDEX i ON t USING $method (v); SELECT distances FROM metricidx_stats();
        SELECT metricidx_info('i'), metricidx_check('i', true), compare('t', repeat(md5('7'), 9)); DROP INDEX i";
    my ($none, $alone) = build("SET max_parallel_maintenance_workers = 0; $statements");
    my ($workers, $shared) = build($statements);
    is("$none $workers", '0 2', "$method follows max_parallel_maintenance_workers");
    like($shared, qr/\|t$/, 'the index is sound');
    is($shared, $alone, 'and the same as one built alone');
}

my $text = "CREATE INDEX i ON t USING spbtree (v); SELECT metricidx_check('i', true), 'whole'; DROP INDEX i;";
my $own = $text =~ s/\(v\)/(n gap_ops)/r;
for ([ 2, $text =~ s/INDEX/INDEX CONCURRENTLY/r, 'a concurrent build' ],
    [ 2, $own, 'a parallel safe metric' ],
    [ 0, "BEGIN; ALTER FUNCTION gap PARALLEL RESTRICTED; $own", 'any other metric' ],
    [ 1, "BEGIN; ALTER TABLE t SET (parallel_workers = 1); $text", "the table's parallel_workers" ],
    [ 2, "BEGIN; ALTER TABLE t SET (fillfactor = 90); $text", 'other options of the table' ],
    [ 0, "SET max_parallel_workers = 0; $text", 'no free worker' ],
    [ 0, "BEGIN; DELETE FROM t WHERE n > 20; CREATE TEMP TABLE t AS TABLE t; $text", 'a small table' ])
{
    my ($workers, $output) = build($_->[1]);
    is("$workers$output", "$_->[0]|whole", $_->[2]);
}

my $trap = "SELECT set_config('test.leader', pg_backend_pid()::text, false); SET test.pause";
like((build("$trap = 0; $own"))[2], qr/ERROR: +raised in a worker/, "a worker's error is the build's");

my $stuck = IPC::Run::start([ 'psql', '-X', $node->connstr('postgres'), '-c', "$trap = 600", '-c', $own ], '>', \my $output, '2>&1');
ok($node->poll_query_until('postgres', "SELECT phase = 'building index: learning mapping' AND tuples_total = 1500
    AND EXISTS (SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep') FROM pg_stat_progress_create_index"),
    'the phase and the counts are reported');
$node->safe_psql('postgres', 'SELECT pg_cancel_backend(pid) FROM pg_stat_progress_create_index');
$stuck->finish;
like($output, qr/canceling statement/, 'a build that waits for a worker can be cancelled');
ok($node->poll_query_until('postgres', "SELECT count(*) = 0 FROM pg_stat_activity WHERE backend_type = 'parallel worker'"),
    'and its workers end');
done_testing();
