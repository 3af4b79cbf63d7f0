# A streaming standby: identical pages, a cursor that outlives the pages it has queued, promotion.
use strict;
use warnings;
use Connection;
use IPC::Run;
use Metricidx;
use Test::More;

push @TABLES, 'filtered';
my $primary = start_node('primary', "wal_consistency_checking = 'generic'\nautovacuum = off", allows_streaming => 1);
create_tables($primary, 4000);
$primary->backup('base');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($primary, 'base', has_streaming => 1);
$standby->append_conf('postgresql.conf', "hot_standby_feedback = off\nmax_standby_streaming_delay = -1");
$standby->start;

# The rows die before the cursors open, so removing them raises no conflict. Only the index's own
# checks then keep the cursors from following links into reused pages.
# A cursor pins its last row's page, which would hold up replay, so the survivors get pages apart.
$primary->safe_psql('postgres', "
    INSERT INTO $_ SELECT i, word(i) FROM generate_series(4001, 4300) i;
    DELETE FROM $_ WHERE (ctid::text::point)[0] <= (SELECT max((ctid::text::point)[0]) FROM $_ WHERE id <= 4000)")
  for @TABLES;
$primary->wait_for_catchup($standby);
my $reader = Connection->new($standby);
$reader->ask('SET enable_seqscan = off; SET enable_sort = off; SET metricidx.enable_dfile = off; BEGIN');
my (%rows, %expected);
for my $table (@TABLES) {
    my $query = "SELECT v <~> 'abc12' FROM $table ORDER BY 1";
    $expected{$table} = $primary->safe_psql('postgres', "SELECT (v <~> 'abc12') + 0 FROM $table ORDER BY 1");
    like($reader->ask("EXPLAIN $query"), qr/${table}_index/, "$table serves the standby");
    $rows{$table} = $reader->ask("DECLARE $table CURSOR FOR $query; FETCH 2 FROM $table");
}
$primary->safe_psql('postgres', "VACUUM (TRUNCATE off) $_; INSERT INTO $_ SELECT i, word(i) FROM generate_series(5001, 6500) i")
  for @TABLES;
cmp_ok($primary->safe_psql('postgres', "SELECT metricidx_refit('${_}_index')"), '>', 0, "$_ moves its rows to a new tree")
  for qw(mtree dsacltree);
$primary->wait_for_catchup($standby);
is(($rows{$_} . $reader->ask("FETCH ALL FROM $_")) =~ s/\n+$//r, $expected{$_} =~ s/\n+$//r, "$_ cursor is drained") for @TABLES;
$reader->close;

my $out;
ok(IPC::Run::run([ workload($primary, write => 10, vacuum => 1), '-c2', '-t30', 'postgres' ], '>', \$out, '2>&1'),
    'the primary takes writes');
like($out, qr{actually processed: 60/60}, 'all of them');
$primary->wait_for_catchup($standby);
verify_tables($standby, 'the standby is whole');

$standby->promote;
$standby->safe_psql('postgres', "INSERT INTO $_ SELECT i, word(i) FROM generate_series(7001, 7500) i; VACUUM $_") for @TABLES;
verify_tables($standby, 'and takes writes after promotion');
done_testing();
