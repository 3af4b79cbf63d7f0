# The examples for drivers and frameworks find the right rows, and through the index.
use strict;
use warnings;
use Digest::MD5 'md5_hex';
use Metricidx;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_node('drivers');
my $expected = join "\n", map { substr(md5_hex($_), 0, 8) . ' from the index' } 1 .. 5;
local @ENV{qw(PGHOST PGPORT PGDATABASE PGUSER NODE_PATH)} =
  ($node->host, $node->port, 'postgres', scalar getpwuid $<, '/usr/share/nodejs');

is(join('', run_command([ '/usr/bin/python3', 'examples/search.py' ])), $expected, 'psycopg');
SKIP: {
    skip 'node-postgres is not installed: scripts/setup neighbours', 1 unless -d '/usr/share/nodejs/pg';
    is(join('', run_command([ 'node', '--no-deprecation', 'examples/search.js' ])), $expected, 'node-postgres');
}

local $ENV{PYTHONPATH} = 'examples';
for my $example (qw(django_words sqlalchemy_words)) {
    $node->safe_psql('postgres', "CREATE DATABASE $example");
    local $ENV{PGDATABASE} = $example;
    is(join('', run_command([ '/usr/bin/python3', '-m', $example ])), "definitely from the index\ndefinitely from the index",
        $example);
}

my $sources = join '', map { slurp_file($_) } glob 'examples/*.py examples/*/*.py';
my @quoted = map { /(\S.*)/g } slurp_file('docs/applications.md') =~ /^```python\n(.*?)^```/msg;
is(join("\n", grep { index($sources, $_) < 0 } @quoted), '', 'the manual quotes the examples');
done_testing();
