# The released version can still be created as it was, and updating it gives the objects of a fresh
# installation.
use strict;
use warnings;
use Metricidx;
use PostgreSQL::Test::Utils;
use Released;
use Test::More;

skip_all_without_release();
my $node = start_released_node('objects', 'jit = off');

# Runs statements in a database, and then describes its extension.
sub objects_after {
    my ($database, $statements) = @_;
    $node->safe_psql($database, $statements);
    return [ sort split /\n/, $node->safe_psql($database, slurp_file('test/tap/upgrade_objects.sql')) ];
}

# Lists the lines that only one side has.
sub same_objects {
    my ($got, $expected, $label) = @_;
    my %surplus;
    $surplus{$_}++ for @$got;
    $surplus{$_}-- for @$expected;
    my @differences = map { ($surplus{$_} > 0 ? 'extra: ' : 'missing: ') . $_ } grep { $surplus{$_} } sort keys %surplus;
    is(join("\n", @differences), '', $label);
}

# A schema of its own shows an update script that takes the extension to be in public.
my $create = 'CREATE SCHEMA ext; CREATE EXTENSION metricidx SCHEMA ext';
my $update = 'ALTER EXTENSION metricidx UPDATE';
$node->safe_psql('postgres', "CREATE DATABASE $_") for qw(released recreated fresh);

my $released = objects_after('released', $create);
ok(scalar(grep { /^extension \Q$RELEASED_VERSION\E,/ } @$released), 'the released code creates its version');
$node->stop;
$node->start;

same_objects(objects_after('recreated', "$create VERSION '$RELEASED_VERSION'"), $released,
    "VERSION '$RELEASED_VERSION' has exactly the released objects");
is($node->safe_psql('recreated', "SELECT ext.metric_levenshtein('kitten', 'sitting')"), 3, 'and they work');

my $fresh = objects_after('fresh', $create);
is(join("\n", grep { /UNDESCRIBED/ } @$fresh), '', 'upgrade_objects.sql knows each kind of object');
same_objects(objects_after($_, $update), $fresh, "the $_ version, updated, has the objects of a fresh one")
  for qw(released recreated);

# Each of these must show, or the comparisons above prove little.
my $previous = $fresh;
for my $change (
    'ALTER FUNCTION ext.metric_levenshtein(text, text) PARALLEL UNSAFE',
    'REVOKE EXECUTE ON FUNCTION ext.metric_levenshtein(text, text) FROM PUBLIC',
    "COMMENT ON OPERATOR CLASS ext.text_angle_ops USING mtree IS 'changed'",
    'ALTER OPERATOR FAMILY ext.float4_l2_ops USING mtree ADD OPERATOR 1 ext.<-> (int2[], float4[]) FOR ORDER BY float_ops',
    'ALTER EXTENSION metricidx DROP FUNCTION ext.metricidx_stats_reset()')
{
    my $changed = objects_after('fresh', $change);
    ok("@$changed" ne "@$previous", "the description shows $change");
    $previous = $changed;
}
done_testing();
