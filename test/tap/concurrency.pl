# Writers, VACUUM, checks and readers at once. Each reader compares an index, the cache or a join with
# a scan in one snapshot.
use strict;
use warnings;
use IPC::Run;
use Metricidx;
use PostgreSQL::Test::Utils;
use Test::More;

push @TABLES, 'filtered';
my $node = start_node('concurrency', 'autovacuum_naptime = 1s');
create_tables($node, 0);

my $seconds = $ENV{LOAD_SECONDS} // 12;
my $log = $node->basedir . '/pgbench.log';    # a pipe would fill up, and stall the clients
my $load = IPC::Run::start(
    [ workload($node, write => 60, read => 20, cache => 12, join => 4, vacuum => 6, check => 1), '-c6', "-T$seconds", 'postgres' ],
    '>', $log, '2>&1');

# Most of the time is left to the indexes that started empty.
sleep $seconds * 2 / 3;
for my $table (@TABLES) {
    $node->safe_psql('postgres', "SELECT metricidx_check('${table}_index', true)");
    $node->safe_psql('postgres', "CREATE INDEX CONCURRENTLY second ON $table USING " . index_definition($table));
    $node->safe_psql('postgres', "SELECT metricidx_check('second', true)");
    $node->safe_psql('postgres', 'REINDEX INDEX CONCURRENTLY second');
    is($node->safe_psql('postgres', "SELECT metricidx_check('second', true)::text || compare('$table', 'abc')"),
        'true', "$table is built and rebuilt under writes");
    $node->safe_psql('postgres', 'DROP INDEX CONCURRENTLY second');
}
ok($load->finish, 'no client met an error') or diag slurp_file($log);
my ($done) = slurp_file($log) =~ /actually processed: (\d+)/;
cmp_ok($done, '>', 5 * $seconds, 'the load kept going');
diag "$done transactions";
verify_tables($node, 'whole afterwards');
done_testing();
