# The examples for drivers find the right rows, and through the index.
use strict;
use warnings;
use Digest::MD5 'md5_hex';
use Metricidx;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_node('drivers');
my $expected = join "\n", map { substr(md5_hex($_), 0, 8) . ' from the index' } 1 .. 4;
local @ENV{qw(PGHOST PGPORT PGDATABASE PGUSER NODE_PATH)} =
  ($node->host, $node->port, 'postgres', scalar getpwuid $<, '/usr/share/nodejs');

is(join('', run_command([ '/usr/bin/python3', 'examples/search.py' ])), $expected, 'psycopg');
SKIP: {
    skip 'node-postgres is not installed: scripts/setup neighbours', 1 unless -d '/usr/share/nodejs/pg';
    is(join('', run_command([ 'node', '--no-deprecation', 'examples/search.js' ])), $expected, 'node-postgres');
}
done_testing();
