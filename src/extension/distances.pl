# Prints the SQL of the built-in distances: for each class in the table, a function, an operator,
# and an operator class for every index method. A score has only a function.
#
#   perl distances.pl catalogue.def EXTENSION [NAME...]
#
# With names it prints only those rows of the extension, which is what an update script needs.
# metricidx_trees has no rows of its own, but a class on SP-GiST for each of metricidx's.
use strict;
use warnings;

my @methods = qw(spbtree mtree dsacltree);

# Drivers send a list of numbers as any of six array types. With no operator for that very pair the
# server would cast the column, and miss the index. So a class on floats takes all six.
my @float_arrays = qw(float4[] float8[]);
my @number_arrays = (@float_arrays, qw(numeric[] int2[] int4[] int8[]));

my $class = qr/(DEFAULT_)?CLASS\("(\w+)", "([^"]+)"\)/;

sub classes_in {
    my ($text) = @_;
    my @classes;
    push @classes, { default => defined $1, name => $2, type => $3 } while $text =~ /$class/g;
    return \@classes;
}

sub read_distance {
    my ($text) = @_;
    $text =~ m{^ (?: DISTANCE\( (?<symbol>\w+) | RELEASED_AS\( (?<symbol>\w+), \s \w+ ), \s
                 \w+\(\w+\), \s (?<failure> NEVER_FAILS | MAY_FAIL ), \s
                 "(?<function>\w+)", \s "(?<operator>[^"]+)", \s (?<cost>\d+), \s
                 "(?<comment>[^"]+)" (?: , \s $class )+ \) \s? $}x
        or return;
    my %row = %+;
    return { %row, classes => classes_in($text) };
}

sub read_base {
    my ($text) = @_;
    $text =~ m{^ BASE\( (?<symbol>\w+), \s \w+, \s \w+\(\w+\), \s "(?<comment>[^"]+)", \s $class \) \s? $}x
        or return;
    my %row = %+;
    return { %row, function => "metricidx_$row{symbol}", cost => 20, classes => classes_in($text) };
}

sub read_score {
    my ($text) = @_;
    $text =~ m{^ SCORE\( (?<symbol>\w+), \s (?<base>\w+), \s "(?<function>\w+)", \s (?<cost>\d+), \s
                 "(?<comment>[^"]+)" (?<arguments> (?: , \s "[^"]+" )+ ) \) \s? $}x
        or return;
    my %row = %+;
    return { %row, arguments => [ $row{arguments} =~ /"([^"]+)"/g ] };
}

# The rows of one extension, as hashes. Dies on a row that it cannot read.
sub read_table {
    my ($path, $wanted) = @_;
    open my $file, '<', $path or die "$path: $!\n";
    my $table = do { local $/; <$file> };
    $table =~ s{/\*.*?\*/}{}gs;
    $table =~ s{^#.*}{}gm;

    my $extension = 'metricidx';
    my (@rows, %never_fails);
    for my $text (grep { /\S/ } split /^(?=\S)/m, $table) {
        $text =~ s/\s+/ /g;
        if ($text =~ /^COMPANION\((\w+)\)/) {
            $extension = $1;
        } elsif ($extension eq $wanted && $text !~ /^(SAME_AS|COMPUTED_AS|CALLED_BY)\(/) {
            my $row = read_distance($text) // read_base($text) // read_score($text)
              // die "$path: cannot read the row $text\n";
            $row->{comment} =~ s/'/''/g;
            $never_fails{ $row->{symbol} } = ($row->{failure} // '') eq 'NEVER_FAILS';
            # A companion's distances run another extension's code, for which we cannot vouch.
            $row->{leakproof} = $extension eq 'metricidx' && $never_fails{ $row->{base} // $row->{symbol} };
            push @rows, $row;
        }
    }
    return @rows;
}

# The other types that a class on this type takes as a query.
sub query_types {
    my ($type) = @_;
    return () unless grep { $_ eq $type } @float_arrays;
    return grep { $_ ne $type } @number_arrays;
}

sub print_function {
    my ($row, $function, $arguments) = @_;
    my $leakproof = $row->{leakproof} ? 'LEAKPROOF ' : '';
    print <<"SQL";

CREATE FUNCTION $function($arguments) RETURNS float8
    AS 'MODULE_PATHNAME', 'metricidx_$row->{symbol}'
    LANGUAGE c IMMUTABLE STRICT ${leakproof}PARALLEL SAFE COST $row->{cost} SUPPORT metricidx_support;
COMMENT ON FUNCTION $function($arguments) IS '$row->{comment}';
SQL
}

sub print_operator {
    my ($row, $function, $left, $right) = @_;
    my $operator = $row->{operator};
    print_function($row, $function, "$left, $right");
    print <<"SQL";
CREATE OPERATOR $operator (
    FUNCTION = $function, LEFTARG = $left, RIGHTARG = $right, COMMUTATOR = $operator);
COMMENT ON OPERATOR $operator ($left, $right) IS '$row->{comment}';
SQL
}

# The functions between two types have a name of their own, which keeps calls such as
# metric_l2(column, '{1,2}') unambiguous.
sub print_operators {
    my ($row) = @_;
    my $mixed = $row->{function} =~ s/^metric_/metricidx_mixed_/r;
    my %printed;
    for my $type (map { $_->{type} } @{ $row->{classes} }) {
        print_operator($row, $row->{function}, $type, $type);
        for my $other (grep { !$printed{$_} } query_types($type)) {
            print_operator($row, $mixed, $type, $other);
            print_operator($row, $mixed, $other, $type);
        }
        $printed{$type} = 1;
    }
}

sub print_class {
    my ($row, $class, $method, $support) = @_;
    my ($name, $type) = ($class->{name}, $class->{type});
    $support //= "FUNCTION 1 $row->{function}($type, $type)";
    # On SP-GiST the server has default classes of its own.
    my $default = $class->{default} && $method ne 'spgist' ? ' DEFAULT' : '';
    print "\nCREATE OPERATOR CLASS $name$default FOR TYPE $type USING $method AS\n";
    for my $query ($row->{operator} ? ($type, query_types($type)) : ()) {
        print "    OPERATOR 1 $row->{operator} ($type, $query) FOR ORDER BY float_ops,\n";
    }
    print <<"SQL";
    OPERATOR 2 <\@~ (anyelement, record),
    OPERATOR 3 <\@~> (anyelement, record) FOR ORDER BY float_ops,
    $support;
COMMENT ON OPERATOR CLASS $name USING $method IS '$row->{comment}';
COMMENT ON OPERATOR FAMILY $name USING $method IS '$row->{comment}';
SQL
}

sub print_tree_function {
    my ($name, $arguments, $result, $symbol) = @_;
    print <<"SQL";

CREATE FUNCTION $name($arguments) RETURNS $result
    AS 'MODULE_PATHNAME', '${\ ($symbol // $name)}' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION $name($arguments) IS 'internal: supports the trees on SP-GiST';
SQL
}

sub print_trees {
    my @rows = grep { $_->{classes} } @_;
    my @shared = map { "metricidx_tree_$_" } qw(config choose picksplit inner_consistent leaf_consistent);
    print_tree_function($_, 'internal, internal', /leaf_consistent/ ? 'bool' : 'void') for @shared;
    my %compressed;
    for my $row (@rows) {
        for my $class (@{ $row->{classes} }) {
            my $options = "metricidx_tree_$class->{name}";
            print_tree_function('metricidx_tree_compress', $class->{type}, 'bytea') unless $compressed{ $class->{type} }++;
            print_tree_function($options, 'internal', 'void', 'metricidx_tree_options');
            my @functions = ((map { "$_(internal, internal)" } @shared),
                "metricidx_tree_compress($class->{type})", "$options(internal)");
            print_class($row, $class, 'spgist',
                join ",\n    ", (map { "FUNCTION $_ $functions[$_ - 1]" } 1 .. @functions), 'STORAGE bytea');
        }
    }
}

my ($path, $extension, @names) = @ARGV;
defined $extension or die "usage: perl $0 catalogue.def EXTENSION [NAME...]\n";
if ($extension eq 'metricidx_trees') {
    print_trees(read_table($path, 'metricidx'));
    exit;
}
my @rows = read_table($path, $extension);
if (@names) {
    my %named = map { $_->{symbol} => $_ } @rows;
    @rows = map { $named{$_} // die "$path: no row is named $_\n" } @names;
}
for my $row (@rows) {
    if (!$row->{classes}) {
        print_function($row, $row->{function}, $_) for @{ $row->{arguments} };
        next;
    }
    print "\n-- ", join(', ', map { $_->{name} } @{ $row->{classes} }), ": $row->{comment}.\n";
    if ($row->{operator}) {
        print_operators($row);
    } else {
        my $type = $row->{classes}[0]{type};
        print_function({ %$row, comment => "internal: bounds the $row->{comment}" }, $row->{function}, "$type, $type");
    }
    for my $class (@{ $row->{classes} }) {
        print_class($row, $class, $_) for @methods;
    }
}
