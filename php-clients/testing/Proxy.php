<?php

declare(strict_types=1);

namespace Ephpm\Testing;

/** Stands between a client and a daemon, records the commands, and breaks things on request. */
final class Proxy
{
    public readonly string $address;
    private readonly Process $process;
    private int $rules = 0;

    public function __construct(Daemon $daemon)
    {
        $this->address = '127.0.0.1:' . Scratch::port();
        $this->process = Process::php([__DIR__ . '/fixtures/proxy.php', $this->address, $daemon->address()]);
        $this->process->awaitOutput('listening');
    }

    /** @param array<string, string|int|float> $options */
    public function dsn(array $options = []): string
    {
        return Daemon::dsnOf("redis://$this->address", $options);
    }

    /** The next such command reaches the daemon, and the connection closes instead of a reply. */
    public function dropReplyTo(string $text): void
    {
        $this->rule('drop-reply', $text);
    }

    /** The connection closes instead of passing on the next such command. */
    public function dropRequest(string $text): void
    {
        $this->rule('drop-request', $text);
    }

    /** The connection closes in the middle of the reply to the next such command. */
    public function cutReplyTo(string $text): void
    {
        $this->rule('cut-reply', $text);
    }

    /** Passes nothing on until a command with this text has come. A client that waits for replies hangs. */
    public function holdUntil(string $text): void
    {
        $this->rule('hold', $text);
    }

    /** Closes the connections that are open now. */
    public function disconnect(): void
    {
        $this->rule('disconnect', '');
    }

    public function stop(): void
    {
        $this->process->stop(SIGKILL);
    }

    /** @return list<string> the names of the commands so far */
    public function commands(): array
    {
        preg_match_all('~^> (\S+)$~m', $this->process->output(), $found);
        return $found[1];
    }

    public function connections(): int
    {
        return substr_count($this->process->output(), "accepted\n");
    }

    private function rule(string $action, string $text): void
    {
        $this->process->send("$action $text");
        $this->process->awaitOutput('rule ' . ++$this->rules . "\n");
    }
}
