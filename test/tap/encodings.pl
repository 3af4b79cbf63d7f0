# Text is counted in characters in every kind of server encoding.
use strict;
use warnings;
use Metricidx;
use Test::More;

my $node = start_node('encodings');
my %letters = (LATIN1 => 'éàüßñøçÿåæ', EUC_JP => '日本語丂丄ｱｲあいa', UTF8 => 'é日😀üß本ñ𝄞aя');
for my $encoding (sort keys %letters) {
    $node->safe_psql('postgres', "CREATE DATABASE \"$encoding\" ENCODING '$encoding' TEMPLATE template0");
    my $run = sub { $node->safe_psql($encoding, "SET client_encoding = UTF8; SET enable_seqscan = off;\n$_[0]") };
    $run->("CREATE EXTENSION metricidx; CREATE EXTENSION fuzzystrmatch;
            CREATE TABLE t AS SELECT i, translate(repeat(left(md5(i::text), 4 + i % 5), 1 + i % 3 * 9),
                                                  '0123456789', '$letters{$encoding}') AS v
            FROM generate_series(1, 600) i");
    is($run->("SELECT '$letters{$encoding}' <~> ''::text, '$letters{$encoding}' <#> 'bbbbbbbbbb'::text"),
        '10|10', "$encoding counts characters");
    # The same strings in ASCII must have the same scores.
    my $scores = join ', ', map { "metric_$_(a, b)" } qw(damerau osa prefix levenshtein_similarity ratio jaro_winkler);
    my $pairs = sub {
        "SELECT md5(string_agg(($scores)::text, '' ORDER BY x.i, y.i))
         FROM t x, t y, translate(x.v, '$_[0]', '0123456789') a, translate(y.v, '$_[0]', '0123456789') b
         WHERE x.i <= 20 AND y.i <= 20";
    };
    is($run->($pairs->('')), $run->($pairs->($letters{$encoding})), "$encoding has the scores of ASCII");
    for my $method (@METHODS) {
        is($run->("BEGIN; CREATE INDEX ON t USING $method (v);
                   SELECT bool_and(ARRAY(SELECT v <~> q.v FROM t ORDER BY 1 LIMIT 9) =
                                   ARRAY(SELECT levenshtein(v, q.v) + 0::float8 FROM t ORDER BY 1 LIMIT 9))
                   FROM t q WHERE i <= 6;
                   SELECT pages > 0 FROM metricidx_stats(); SELECT pg_stat_get_xact_numscans('t_v_idx'::regclass);
                   ROLLBACK"), "t\nt\n6", "$method agrees with fuzzystrmatch in $encoding");
    }
}
done_testing();
