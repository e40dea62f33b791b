# timers.pl WORK COUNT: the same as timers.js, with Perl's EV.
use strict;
use EV;

my ($work, $count) = @ARGV;
my @passes;
for (1 .. 3) {
    my (@timers, $left);
    my $nothing = sub { };
    my $operations = $count;
    @timers = map { EV::timer(60, 60, $nothing) } 1 .. $count if $work =~ /^again/;
    my $began = EV::time;
    if ($work =~ /^again/) {
        for my $factor ($work eq 'again' ? (1) x 5 : (7919, 104729, 15013, 49999, 3571)) {
            EV::now_update, $timers[$_ * $factor % $count]->again for 0 .. $count - 1;
        }
        $operations *= 5;
    } elsif ($work eq 'fire') {
        my $callback = sub { --$left };
        EV::now_update, push @timers, EV::timer(0.001, 0, $callback) for 1 .. $count;
        EV::run;
    } else {
        my $step = $work eq 'spread' ? 7919 : 0;
        EV::now_update, push @timers, EV::timer(60 + $_ * $step % $count / 1000, 0, $nothing) for 1 .. $count;
        $_->stop for @timers;
    }
    push @passes, (EV::time - $began) * 1e6 / $operations;
}
print((sort { $a <=> $b } @passes)[1], "\n");
