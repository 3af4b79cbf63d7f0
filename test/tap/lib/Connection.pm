# A connection that stays open between statements, and so keeps its cache, cursors and transaction.
package Connection;

use strict;
use warnings;
use IPC::Run;

sub new {
    my ($class, $node) = @_;
    my $self = bless { in => '', out => '' }, $class;
    $self->{psql} = IPC::Run::start([ 'psql', '-XAtq', '-d', $node->connstr('postgres') ],
        \$self->{in}, \$self->{out}, '2>&1');
    return $self;
}

# Returns the output, with any errors.
sub ask {
    my ($self, $statements) = @_;
    ($self->{in}, $self->{out}) = ("$statements;\n\\echo done\n", '');
    $self->{psql}->pump until $self->{out} =~ /done\n$/;
    return $self->{out} =~ s/done\n$//r;
}

# The same, but dies of an error and drops the last newline.
sub run {
    my ($self, $statements) = @_;
    my $output = $self->ask($statements);
    die "$statements: $output" if $output =~ /ERROR:/;
    chomp $output;
    return $output;
}

sub close {
    my ($self) = @_;
    $self->{in} = "\\q\n";
    $self->{psql}->finish;
}

1;
