# A registered metric is as whole after a dump and restore as before.
use strict;
use warnings;
use Metricidx;
use Test::More;

my $node = start_node('restore');
my $define = <<'SQL';
CREATE FUNCTION on_line(a int, b int) RETURNS int LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN size(a - b); END';
SELECT metricidx_register('line', 'on_line(int, int)', '<@@>');
SQL
$node->safe_psql('postgres', <<"SQL");
CREATE FUNCTION size(a int) RETURNS int LANGUAGE sql IMMUTABLE RETURN abs(a);
$define
CREATE TABLE numbers AS SELECT generate_series(1, 500) AS v;
CREATE INDEX by_line ON numbers USING spbtree (v line_ops);
CREATE DATABASE restored;
SQL
my $dump = $node->basedir . '/dump';
$node->command_ok([ 'pg_dump', '-Fc', '-f', $dump, 'postgres' ], 'dumped');
$node->command_ok([ 'pg_restore', '-d', 'restored', $dump ], 'restored, though the function calls another by a bare name');
is($node->safe_psql('restored', "SELECT entries FROM metricidx_info('by_line')"), '500', 'the index is there');

my $objects = "SELECT (SELECT count(*) FROM pg_proc WHERE proname = 'line_ops') +
                      (SELECT count(*) FROM pg_opfamily WHERE opfname = 'line_ops')";
is($node->safe_psql('restored', "DROP FUNCTION on_line CASCADE; $objects"), '0', 'dropping the function drops the metric');
$node->safe_psql('restored', $define);
is($node->safe_psql('restored', 'SELECT 1 <@@> 4'), '3', 'it can be registered again');
done_testing();
