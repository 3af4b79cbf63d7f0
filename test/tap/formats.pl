# Index files of every released format open, answer, and take writes. Never change test/formats/N
# once format N is released. To store a new format, set STORE_FORMAT_IN to its absolute folder.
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
    dsacltree => [ $text, '<~>', 'dsacltree (v)' ]);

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

if (my $folder = $ENV{STORE_FORMAT_IN}) {
    my %paths = create_all();
    gzip($paths{$_}, "$folder/$_.gz", Minimal => 1, -Level => 9) or die "$folder: $!" for keys %paths;
    $node->start;
}
for my $folder ($ENV{STORE_FORMAT_IN} // glob 'test/formats/*') {
    my %paths = create_all();
    for my $name (keys %paths) {
        gunzip("$folder/$name.gz", $paths{$name}) or die "cannot read $folder/$name.gz";
        unlink "$paths{$name}_fsm";
    }
    $node->start;
    for my $name (sort keys %cases) {
        verify($name, "opens from $folder");
        verify_scores($name) if $cases{$name}[0] eq $text && $cases{$name}[1] eq '<~>';
        $node->safe_psql('postgres', "DELETE FROM $name WHERE i % 3 = 0; VACUUM $name; INSERT INTO $name " . rows($name, 2000, 2600));
        verify($name, 'and takes writes');
    }
}
done_testing();
