# Serves one page, with what it has just read from Postgres and Redis. `page.pl check` asks whether it can.
use strict;
use warnings;
use IO::Socket::INET;

sub connect_to { IO::Socket::INET->new(PeerAddr => $_[0], Timeout => 3) or die "cannot reach $_[0]: $@\n" }
sub secret { open my $file, '<', $ENV{$_[0]} or die "cannot read $_[0]: $!\n"; local $/; scalar <$file> }

sub postgres {
    local $ENV{PGPASSWORD} = secret('PGPASSWORD_FILE');
    open my $psql, '-|', qw(psql --no-psqlrc --quiet --no-align --tuples-only), map { ('-c', $_) } @_ or die "$!\n";
    chomp(my @rows = <$psql>);
    close $psql or die "Postgres did not answer\n";
    return split /\|/, $rows[-1];
}

sub redis {
    my $socket = connect_to("$ENV{REDIS_HOST}:6379");
    return map {
        print $socket '*' . @$_ . "\r\n", map { '$' . length . "\r\n$_\r\n" } @$_;
        my ($type, $value) = <$socket> =~ /^(.)(.*)\r/;
        die "Redis said: $value\n" if $type eq '-';
        read $socket, $value, $value + 2 if $type eq '$';
        $value;
    } ['AUTH', secret('REDIS_PASSWORD_FILE')], @_;
}

sub health {
    postgres('SELECT 1');
    redis(['PING']);
    return "ok\n";
}

sub page {
    my ($rows, $postgres) = postgres('INSERT INTO visits DEFAULT VALUES', q{SELECT count(*), split_part(version(), ' ', 2) FROM visits});
    my (undef, $count, $info) = redis(['INCR', 'visits'], ['INFO', 'server']);
    my ($redis) = $info =~ /redis_version:(\S+)/;
    return <<"HTML";
<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>homeport</title>
<style>:root { color-scheme: light dark } body { font: 1.1rem/1.6 system-ui; max-width: 34rem; margin: 15vh auto; padding: 0 1rem }</style>
<h1>Your stack is up</h1>
<p>Postgres $postgres has $rows visits in its table.</p>
<p>Redis $redis has counted $count.</p>
<p>Reload to add one. Both counts outlive <code>npm stop</code>.</p>
HTML
}

if (@ARGV) {
    my $socket = connect_to('127.0.0.1:8080');
    print $socket "GET /health HTTP/1.0\r\n\r\n";
    my $answer = do { local $/; <$socket> };
    print $answer;
    exit($answer =~ /^HTTP\S+ 200/ ? 0 : 1);
}

# After a reboot, Docker starts this again until Postgres is there.
postgres('CREATE TABLE IF NOT EXISTS visits (at timestamptz DEFAULT now())', 'SELECT 1');
my %routes = ('/' => \&page, '/health' => \&health);
my $server = IO::Socket::INET->new(LocalPort => 8080, Listen => 16, ReuseAddr => 1) or die "cannot listen: $@\n";
$SIG{CHLD} = 'IGNORE';
while (my $client = $server->accept) {
    next if fork;
    $SIG{CHLD} = 'DEFAULT';
    alarm 10;
    my ($path) = (<$client> // '') =~ /^\w+ ([^ ?]+)/;
    while (my $header = <$client>) { last if $header =~ /^\r?$/ }
    my $route = $routes{$path // ''};
    my $body = $route ? eval { $route->() } : "not found\n";
    my $status = !$route ? '404 Not Found' : defined $body ? '200 OK' : '503 Service Unavailable';
    print $client "HTTP/1.0 $status\r\nContent-Type: text/html; charset=utf-8\r\nCache-Control: no-store\r\n\r\n", $body // $@;
    exit;
}
