# Immediate stops and SIGKILLs during insertions, splits, VACUUM and builds lose no committed row.
use strict;
use warnings;
use IPC::Run;
use Metricidx;
use Test::More;
use Time::HiRes 'sleep';

push @TABLES, 'filtered';
srand $SEED;
my $node = start_node('crash', "restart_after_crash = on\nmax_wal_size = 64MB\nshared_buffers = 2MB");
create_tables($node, 1000);
$node->safe_psql('postgres', "CREATE UNLOGGED TABLE loose (v text);"
      . join '', map { "CREATE INDEX loose_$_ ON loose USING $_ (v);" } @METHODS);

for my $crash (1 .. $ENV{CRASHES} // 6) {
    $node->safe_psql('postgres', 'INSERT INTO loose SELECT word(i) FROM generate_series(1, 100) i');
    $SEED++;
    my $start = $node->safe_psql('postgres', 'SELECT txid_current()');
    my $written = 'SELECT ' . join ' AND ', map { "EXISTS (SELECT FROM $_ WHERE xmin::text::int8 > $start)" } @TABLES;
    # The test modules would give pgbench's connections the same name as ours.
    my $connection = 'dbname=postgres application_name=pgbench';
    my $load = IPC::Run::start([ workload($node, write => 40, vacuum => 4, build => 1), '-c3', '-T100', $connection ],
        '>', \my $output, '2>&1');
    $node->poll_query_until('postgres', $written) or die 'pgbench did not write to every table';
    sleep rand 0.6;
    my $victim = $node->safe_psql('postgres', "SELECT min(pid) FROM pg_stat_activity WHERE application_name = 'pgbench'");
    die 'pgbench ended before the crash' if $victim eq '';
    if ($crash % 2 == 0) {
        kill 'KILL', $victim;
        $load->finish;
        sleep 0.05 until $node->psql('postgres', 'SELECT', stderr => \my $refusal) == 0;
    } else {
        $node->stop('immediate');
        $load->finish;
        $node->start;
    }
    unlike($output, qr/ERROR:/, 'no client met an error before the crash');
    is($node->safe_psql('postgres', $written), 't', 'every table has rows that pgbench committed');
    verify_tables($node, "whole after crash $crash");
    is($node->safe_psql('postgres', join ' UNION ', map { "SELECT entries FROM metricidx_info('loose_$_')" } @METHODS),
        0, 'unlogged indexes are empty again');
}
done_testing();
