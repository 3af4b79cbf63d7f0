# The SQL examples of the manual run, with default settings, and do what their pages say:
#
# - A block marked "text" that directly follows one marked "sql" is its output.
# - A statement that ends in "-- uses the index" has a search of an index in its plan.
# - A block marked "pgvector" runs only where the server has that.
#
# Each page gets a database of its own, which is a copy of the tutorial's if it searches `words`.
# To get copies of the pages with today's output, set STORE_DOCS_IN to an absolute folder.
use strict;
use warnings;
use File::Basename;
use Metricidx;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_node('docs', 'shared_buffers = 128MB');
my $has_pgvector = $node->safe_psql('postgres', "SELECT count(*) FROM pg_available_extensions WHERE name = 'vector'");
my $marks = $has_pgvector ? qr/sql|pgvector/ : qr/sql/;
my $code = qr/(?:(?!```).*\n)*/;
my $example = qr/^(?<block>```$marks\n(?<sql>$code)```\n)(?:\n```text\n(?<output>$code)```\n)?/m;

# As the pages print it: with no counts of rows, and no spaces at the ends.
sub tidied {
    my ($output) = @_;
    return $output =~ s/^\(\d+ rows?\)\n//mgr =~ s/ +$//mgr =~ s/\n*\z/\n/r;
}

sub with_plans {
    my ($sql) = @_;
    return $sql =~ s/^((?:SELECT|EXECUTE)[^;]*);\s+-- uses the index$/\\echo PLAN\nEXPLAIN $1;\n\\echo END\n$1;/mgr;
}

sub check_page {
    my ($page) = @_;
    my $text = slurp_file($page);
    my @examples;
    push @examples, {%+} while $text =~ /$example/g;
    return unless @examples;

    my $sql = join '', map { "\\echo EXAMPLE\n" . with_plans($_->{sql}) } @examples;
    my $database = basename($page, '.md');
    my $template = $sql =~ /\bwords\b/ && $database ne 'tutorial' ? 'tutorial' : 'template1';
    $node->safe_psql('postgres', qq(CREATE DATABASE "$database" TEMPLATE $template STRATEGY file_copy));
    $node->safe_psql($database, 'CREATE EXTENSION IF NOT EXISTS metricidx') unless $database eq 'tutorial';
    my ($status, $output, $errors) = $node->psql($database, "\\pset format aligned\n\\pset tuples_only off\n$sql");
    is($status, 0, "$page runs") or diag $errors;
    is(scalar(() = $output =~ /^PLAN$/mg), scalar(() = $text =~ s/^```(?!$marks)\w+\n$code```//mgr =~ /-- uses the index$/mg),
        "$page has a plan for each claim");

    my (undef, @outputs) = split /^EXAMPLE\n/m, "$output\n", -1;
    for my $found (@examples) {
        my $printed = shift(@outputs) // '';
        like($1, qr/Order By: |Index Cond: .*<@~/, "$page uses the index") while $printed =~ s/^PLAN\n(.*?)^END\n//ms;
        next unless defined $found->{output};
        is(tidied($printed), $found->{output}, "$page shows what this prints:\n$found->{sql}");
        $text =~ s/\Q$found->{block}\E\n```text\n\K$code/tidied($printed)/e;
    }
    append_to_file("$ENV{STORE_DOCS_IN}/$database.md", $text) if $ENV{STORE_DOCS_IN};
    $node->safe_psql('postgres', qq(DROP DATABASE "$database")) unless $database eq 'tutorial';
}

check_page($_) for 'docs/tutorial.md', 'README.md', grep { !/tutorial/ } glob 'docs/*.md';
done_testing();
