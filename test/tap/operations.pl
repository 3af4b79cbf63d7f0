# Dump and restore, logical replication, other schemas and extensions, and DROP EXTENSION.
use strict;
use warnings;
use Metricidx;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_node('operations', 'wal_level = logical', allows_streaming => 'logical');
my $schema = "CREATE SCHEMA ext; CREATE EXTENSION metricidx SCHEMA ext; SET search_path = public, ext;
    CREATE FUNCTION gap(a int, b int) RETURNS int LANGUAGE sql IMMUTABLE RETURN abs(a - b);
    SELECT metricidx_register('gap', 'gap(int, int)', '<\@\@>');
    CREATE TABLE t (id int PRIMARY KEY, v text, n int);"
  . join '', map { "CREATE INDEX ON t USING $_ (v); CREATE INDEX ON t USING $_ (n gap_ops);" } @METHODS;
my $fill = 'INSERT INTO t SELECT i, left(md5(i::text), 6), i * 7 FROM generate_series(1, 500) i';

sub verify {
    my ($where, $database, $label) = @_;
    is($where->safe_psql($database, "SET search_path = public, ext; SET enable_seqscan = off;
        SELECT count(metricidx_check(indexrelid, true)) FROM pg_index WHERE indrelid = 't'::regclass AND NOT indisprimary;
        SELECT metricidx_stats_reset();
        SELECT id FROM t ORDER BY v <~> 'c4ca42' LIMIT 1; SELECT id FROM t WHERE n <\@\@> 701 <= 2;
        SELECT pages > 0 FROM metricidx_stats()"), "6\n\n1\n100\nt", $label);
}

$node->safe_psql('postgres', "CREATE DATABASE $_") for qw(source serial parallel neighbours);
$node->safe_psql('source', "$schema $fill");
verify($node, 'source', 'the extension works in a schema of its own');

my $dump = $node->basedir . '/dump';
$node->command_ok([ 'pg_dump', '-Fd', '-j2', '-f', $dump, 'source' ], 'pg_dump');
for ([ serial => '-1' ], [ parallel => '-j2' ]) {
    $node->command_ok([ 'pg_restore', '-e', $_->[1], '-d', $_->[0], $dump ], "$_->[0] pg_restore");
    verify($node, $_->[0], "whole after a $_->[0] restore");
}
$node->safe_psql('serial', "DROP TABLE t; SELECT ext.metricidx_unregister('gap')");

my $subscriber = start_node('subscriber');
$subscriber->safe_psql('postgres', 'CREATE DATABASE copy');
$subscriber->safe_psql('copy', $schema);
$node->safe_psql('source', 'CREATE PUBLICATION everything FOR TABLE t');
$subscriber->safe_psql('copy', "CREATE SUBSCRIPTION everything CONNECTION '" . $node->connstr('source') =~ s/'/''/gr . "' PUBLICATION everything");
$subscriber->wait_for_subscription_sync($node, 'everything', 'copy');
$node->safe_psql('source', 'UPDATE t SET n = -n, v = upper(v) WHERE id > 400');
$node->wait_for_catchup('everything');
verify($subscriber, 'copy', 'whole on a subscriber');

# Catalog rows that were not there before.
my $leftovers = join ' + ', map { "(SELECT count(*) FROM $_ WHERE oid >= 16384)" } qw(pg_am pg_opfamily pg_operator pg_proc);
$node->safe_psql('parallel', 'DROP EXTENSION metricidx CASCADE; DROP FUNCTION gap');
is($node->safe_psql('parallel', "SELECT $leftovers"), 0, 'DROP EXTENSION leaves nothing behind');

my $others = join '', map { "CREATE EXTENSION $_;" } qw(pg_trgm btree_gist cube intarray fuzzystrmatch citext);
for my $order ("$others CREATE EXTENSION metricidx;", "CREATE EXTENSION metricidx; $others") {
    is($node->safe_psql('neighbours', "BEGIN; $order
        SELECT 'ab'::text <~> 'b', 'ab'::text <-> 'ab', 5::int8 <-> 7, 5::int8 <~> 7, '{3,4}'::real[] <-> '{0,0}',
               '{1}'::int[] <%> '{1,2}', 'Ab'::citext <~> 'ab'; ROLLBACK"), '1|0|2|1|5|0.5|1', 'beside other extensions');
}
done_testing();
