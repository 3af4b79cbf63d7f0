# Beside pgvector: its vectors by registration, and its operator on bit strings.
use strict;
use warnings;
use Metricidx;
use Test::More;

my $node = start_node('pgvector');
$node->safe_psql('postgres', 'CREATE DATABASE first');
is($node->psql('first', 'CREATE EXTENSION vector; CREATE EXTENSION metricidx'), 0, 'installs after pgvector');
$node->safe_psql('postgres', "CREATE EXTENSION vector;
    SELECT setseed(0.5), metricidx_register('exact_l2', 'l2_distance(vector, vector)', '<\@\@>');
    CREATE TABLE t AS SELECT i AS id, ARRAY[random(), random(), random()]::vector AS e, hashint4(i)::bit(32) AS b
    FROM generate_series(1, 20000) i; ANALYZE t");

my @forms = (
    "SELECT id FROM t ORDER BY e <\@\@> '[0.3,0.4,0.5]' LIMIT 10",
    "SELECT id FROM t ORDER BY e <-> '[0.3,0.4,0.5]' LIMIT 10",
    "SELECT sum(id) FROM t WHERE l2_distance(e, '[0.3,0.4,0.5]') < 0.05",
    "SELECT b <~> 77::bit(32) FROM t ORDER BY 1 LIMIT 10",
    "SELECT sum(id) FROM t WHERE 77::bit(32) <~> b <= 6");
my %scanned = map { $_ => $node->safe_psql('postgres', "SET metricidx.enable_dfile = off; $_") } @forms;
is($node->safe_psql('postgres', "SELECT oprcode FROM pg_operator WHERE oid = '<~>(bit, bit)'::regoperator"),
    'hamming_distance', "the operator on bit is pgvector's");

for my $method (@METHODS) {
    $node->safe_psql('postgres', "CREATE INDEX e ON t USING $method (e exact_l2_ops); CREATE INDEX b ON t USING $method (b)");
    for my $form (@forms) {
        my $force = $method eq 'spbtree' ? '' : 'SET enable_seqscan = off;';
        is($node->safe_psql('postgres', "$force $form; SELECT pages > 0 FROM metricidx_stats()"),
            "$scanned{$form}\nt", "$method: $form");
        like($node->safe_psql('postgres', "$force EXPLAIN $form"), qr/Order By: |Index Cond: /, 'by the index');
    }
    $node->safe_psql('postgres', 'DROP INDEX e, b');
}
done_testing();
