# Index files of every released format open, answer, and take writes. Never change test/formats/N
# once format N is released. To store the cases that have no file yet, set STORE_FORMAT_IN to an absolute folder.
use strict;
use warnings;
use IO::Compress::Gzip 'gzip';
use IO::Uncompress::Gunzip 'gunzip';
use Metricidx;
use Test::More;

plan skip_all => 'the stored files are little-endian' if pack('S', 1) ne "\1\0";

# The stored files name rows by their place, so these tables must stay as they are.
my $number = "(('x' || left(md5(i || 'SALT'), 3))::bit(12)::int)";
my ($x, $y, $z) = map { $number =~ s/SALT/$_/r } qw(x y z);
my $text = "CASE WHEN i % 50 > 0 THEN repeat(left(md5(i::text), 4 + i % 5), CASE i WHEN 7 THEN 2000 WHEN 8 THEN 50 ELSE 1 END) END";
my %cases = (
    spbtree_counts => [ $text, '<~>', 'spbtree (v)' ],
    spbtree_pivots => [ $text, '<~>', 'spbtree (v) WITH (pivots = 4, curve = z)' ],
    spbtree_trigrams => [ $text, '</>', 'spbtree (v text_angle_ops)' ],
    spbtree_bits => [ "${x}::int8 << 40 | $y << 12 | $z", '<~>', 'spbtree (v)' ],
    spbtree_axes => [ "ARRAY[$x, $y, $z, $x + $y, $y + $z]::real[]", '<->', 'spbtree (v)' ],
    spbtree_sets => [ "ARRAY[$x % 40, $y % 40, $z % 40]::text[]", '<%>', 'spbtree (v)' ],
    spbtree_anchors => [ "polygon(box(point($x, $y), point($z, $x)))", '<^>', 'spbtree (v)' ],
    spbtree_registered => [ $x, '<@@>', 'spbtree (v gap_ops)' ],
    mtree => [ $text, '<~>', 'mtree (v)' ],
    dsacltree => [ $text, '<~>', 'dsacltree (v)' ],
    spbtree_lexical => [ $text, '<~>', 'spbtree (v) WITH (curve = lexical)' ],
    spbtree_mindex => [ $text, '<~>', 'spbtree (v) WITH (curve = mindex)' ],
    spbtree_filters => [ $text, '<~>', "spbtree ((i % 3 = 0), (i % 7), ((i % 4)::text), (md5((i % 2)::text)::uuid), v)" ],
    spbtree_presence => [ "ARRAY(SELECT hashint4(i % 300 * 16 + j) FROM generate_series(1, 12) j) || i", '<%>', 'spbtree (v)' ],
    spbtree_coarse_axes => [ "ARRAY(SELECT hashint4(i % 90 * 99 + j) / 1e9 + hashint4(i * 99 + j) / 9e9 FROM generate_series(1, 48) j)::real[]",
        '<->', 'spbtree (v)' ]);

my $node = start_node('formats', 'autovacuum = off');
$node->safe_psql('postgres', "CREATE FUNCTION gap(a int, b int) RETURNS int LANGUAGE sql IMMUTABLE AS 'SELECT abs(a - b)';
    SELECT metricidx_register('gap', 'gap(int, int)', '<\@\@>')");

sub rows { return "SELECT i, $cases{$_[0]}[0] AS v FROM generate_series($_[1], $_[2]) i"; }

# Unlogged pages carry no WAL position. Growing after the build adds a second generation.
sub create_all {
    my %paths;
    for my $name (sort keys %cases) {
        $paths{$name} = $node->data_dir . '/' . $node->safe_psql('postgres', "SET client_min_messages = warning;
            DROP TABLE IF EXISTS $name; CREATE UNLOGGED TABLE $name AS " . rows($name, 1, 100) . ";
            CREATE INDEX ${name}_index ON $name USING $cases{$name}[2];
            INSERT INTO $name " . rows($name, 101, 1500) . "; SELECT pg_relation_filepath('${name}_index')");
    }
    $node->stop;
    return %paths;
}

sub verify {
    my ($name, $label) = @_;
    my $distance = "v $cases{$name}[1] (SELECT v FROM $name WHERE i = 31)";
    is($node->safe_psql('postgres', "SELECT metricidx_check('${name}_index', true), metricidx_stats_reset();
        SET enable_seqscan = off; SET enable_sort = off; SET jit = off; SET metricidx.enable_dfile = off;
        SELECT ARRAY(SELECT $distance FROM $name ORDER BY 1 LIMIT 30) = ARRAY(SELECT ($distance) + 0 FROM $name ORDER BY 1 LIMIT 30);
        SELECT pages > 0 FROM metricidx_stats()"), "|\nt\nt", "$name $label");
}

sub verify_scores {
    my ($name) = @_;
    my %best = (damerau => 'ASC', osa => 'ASC', prefix => 'ASC', levenshtein_similarity => 'DESC', ratio => 'DESC', jaro_winkler => 'DESC');
    my $agreements = join ' AND ', map {
        my $rest = "FROM $name ORDER BY 1 $best{$_} NULLS LAST LIMIT 30";
        "ARRAY(SELECT metric_$_(v, '4cca42') $rest) = ARRAY(SELECT metric_$_(v, '4cca42') + 0 $rest)"
    } keys %best;
    is($node->safe_psql('postgres', "BEGIN; SET enable_seqscan = off; SET jit = off; SET metricidx.enable_dfile = off;
        SELECT $agreements; SELECT pg_stat_get_xact_numscans('${name}_index'::regclass)"), "t\n6", "$name serves the scores");
}

sub verify_filters {
    my ($name) = @_;
    my $filters = "i % 3 = 0 AND i % 7 BETWEEN 2 AND 4 AND (i % 4)::text = '1' AND md5((i % 2)::text)::uuid = md5('1')::uuid";
    is($node->safe_psql('postgres', "BEGIN; SET enable_seqscan = off; SET jit = off;
        SELECT ARRAY(SELECT i FROM $name WHERE $filters ORDER BY 1) = ARRAY(SELECT i FROM $name WHERE coalesce($filters) ORDER BY 1);
        SELECT pg_stat_get_xact_numscans('${name}_index'::regclass)"), "t\n1", "$name serves its filters");
}

if (my $folder = $ENV{STORE_FORMAT_IN}) {
    my %paths = create_all();
    for my $name (grep { !(() = glob "test/formats/*/$_.gz") } keys %paths) {
        gzip($paths{$name}, "$folder/$name.gz", Minimal => 1, -Level => 9) or die "$folder: $!";
    }
    $node->start;
}
my %paths = create_all();
for my $name (keys %paths) {
    my ($file) = map { glob "$_/$name.gz" } 'test/formats/*', $ENV{STORE_FORMAT_IN} // ();
    gunzip($file, $paths{$name}) or die "cannot read a stored file of $name";
    unlink "$paths{$name}_fsm";
}
$node->start;
for my $name (sort keys %cases) {
    verify($name, 'opens');
    verify_scores($name) if $cases{$name}[0] eq $text && $cases{$name}[1] eq '<~>';
    verify_filters($name) if $name eq 'spbtree_filters';
    if (my ($mapping) = $name =~ /(presence|coarse_axes)/) {
        is($node->safe_psql('postgres', "SELECT mapping FROM metricidx_info('${name}_index')"), $mapping, "$name has its mapping");
    }
    $node->safe_psql('postgres', "DELETE FROM $name WHERE i % 3 = 0; VACUUM $name; INSERT INTO $name " . rows($name, 2000, 2600));
    verify($name, 'and takes writes');
}
done_testing();
