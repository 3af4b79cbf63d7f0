# Before PostgreSQL 17, VACUUM may remove rows that an old snapshot needs. A scan must then fail.
use strict;
use warnings;
use Metricidx;
use Test::More;

my ($version) = `pg_config --version` =~ /(\d+)/;
plan skip_all => 'old_snapshot_threshold is gone from PostgreSQL 17' if $version >= 17;

my $node = start_node('old_snapshot', "old_snapshot_threshold = 0\nautovacuum = off");
create_tables($node, 2000);
my $other_session = join ' ', 'psql -X -q -h', $node->host, '-p', $node->port, 'postgres';
for my $method (@METHODS) {
    my $search = "SELECT count(*) FROM $method WHERE v <~> 'c4ca' <= 0";
    # A threshold of 0 stands for five seconds. It makes the snapshot too old, but seldom lets VACUUM
    # remove the row, so an insertion sees to it that a page of the search has changed.
    my $removal = join ' ', map { qq{-c "$_"} } "DELETE FROM $method WHERE v = 'c4ca'", 'SELECT pg_sleep(6)',
      'SELECT txid_current()', "VACUUM (INDEX_CLEANUP) $method", "INSERT INTO $method VALUES (0, 'c4ca')";
    my (undef, $rows, $errors) = $node->psql('postgres', <<"SQL");
SET enable_seqscan = off;
SET metricidx.enable_dfile = off;
BEGIN ISOLATION LEVEL REPEATABLE READ;
$search;
\\! $other_session $removal >/dev/null
$search;
SQL
    is($rows, '1', "$method finds the row at first");
    like($errors, qr/snapshot too old/, "$method fails rather than lose it");
}
done_testing();
