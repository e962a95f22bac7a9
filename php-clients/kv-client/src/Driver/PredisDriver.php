<?php

declare(strict_types=1);

namespace Ephpm\Kv\Driver;

use Ephpm\Kv\ConnectionException;
use Ephpm\Kv\Dsn;
use Ephpm\Kv\ServerException;
use Predis\Connection\Parameters;
use Predis\PredisException;
use SensitiveParameter;

/**
 * A socket driven by Predis. It uses the connection class alone, which spares each request the
 * loading of Predis's client and command table.
 *
 * @internal
 */
final class PredisDriver extends Driver
{
    private readonly PredisConnection $connection;

    protected function __construct(Dsn $dsn, string $address, int $slot)
    {
        $id = $dsn->persistent ? self::persistentId($dsn, $slot) : null;
        if ($address[0] === '/') {
            // Predis takes no persistent id for a Unix socket, but PHP tells sockets apart by spelling.
            $path = $id === null ? $address : str_repeat('/', $slot + 1) . $address;
            $parameters = ['scheme' => 'unix', 'path' => $path, 'persistent' => $id !== null];
        } else {
            [$host, $port] = self::hostAndPort($address);
            $parameters = ['host' => $host, 'port' => $port, 'persistent' => $id ?? false, 'tcp_nodelay' => true];
            $parameters += $dsn->tls === null ? ['scheme' => 'tcp'] : ['scheme' => 'tls', 'ssl' => $dsn->tls];
        }
        $this->connection = new PredisConnection(new Parameters($parameters + ['timeout' => $dsn->connectTimeout]));
        $this->connect($id === null ? null : "predis/$address/$id", $this->connection->connect(...));
    }

    public function exchange(#[SensitiveParameter] array $commands, float $timeout): array
    {
        if (!is_resource($this->stream)) {
            throw new ConnectionException('the connection was closed');
        }
        stream_set_timeout($this->stream, (int) $timeout, (int) (fmod($timeout, 1) * 1e6));
        $start = hrtime(true);
        $error = null;
        try {
            $this->connection->writeTogether($commands);
            $replies = $this->readReplies(count($commands), $error);
        } catch (PredisException | ConnectionException) {
            // Not chained: the trace of Predis's exception holds the bytes that were sent.
            $timedOut = hrtime(true) - $start >= $timeout * 1e9;
            throw new ConnectionException($timedOut ? "no reply within $timeout s" : $error ?? 'it hung up');
        }
        return $error === null ? $replies : throw new ServerException($error);
    }

    public function close(): void
    {
        if (is_resource($this->stream)) {
            $this->connection->disconnect();
        }
    }

    /**
     * Predis's own reader cannot be trusted with a reply that a dying daemon cuts short: it takes
     * half a line for a whole one, and version 3 waits for the rest of a value in an endless loop.
     *
     * @param string|null $error receives the first error reply
     * @return list<mixed>
     */
    private function readReplies(int $count, ?string &$error): array
    {
        $replies = [];
        while ($count-- > 0) {
            $line = self::withoutLineEnd(@fgets($this->stream));
            $rest = substr($line, 1);
            $replies[] = match ($line[0] ?? '') {
                '+' => true,
                '-' => $error ??= $rest,
                ':' => (int) $rest,
                '$' => $rest === '-1' ? null : $this->readBulk((int) $rest),
                '*' => $rest === '-1' ? null : $this->readReplies((int) $rest, $error),
                default => throw new ConnectionException(),
            };
        }
        return $replies;
    }

    private function readBulk(int $length): string
    {
        $bytes = (string) @stream_get_contents($this->stream, $length + 2);
        return self::withoutLineEnd(strlen($bytes) === $length + 2 ? $bytes : false);
    }

    private static function withoutLineEnd(#[SensitiveParameter] string|false $bytes): string
    {
        return str_ends_with((string) $bytes, "\r\n") ? substr($bytes, 0, -2) : throw new ConnectionException();
    }
}
