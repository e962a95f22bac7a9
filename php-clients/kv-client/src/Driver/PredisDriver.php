<?php

declare(strict_types=1);

namespace Ephpm\Kv\Driver;

use Ephpm\Kv\Dsn;
use Predis\Connection\Parameters;
use Predis\PredisException;
use SensitiveParameter;

/**
 * A socket driven by Predis. It uses the connection class alone, which spares each request the
 * loading of Predis's client and command table. Predis's reader cannot be trusted with a reply that a
 * dying daemon cuts short: it takes half a line for a whole one, and version 3 waits for the rest of a
 * value in an endless loop.
 *
 * @internal
 */
final class PredisDriver extends StreamDriver
{
    private readonly PredisConnection $connection;

    protected function __construct(Dsn $dsn, string $address, int $slot)
    {
        $id = $dsn->persistent ? self::persistentId($dsn, $slot) : null;
        if ($address[0] === '/') {
            // Predis takes no persistent id for a Unix socket, but PHP tells sockets apart by spelling.
            $path = $id === null ? $address : \str_repeat('/', $slot + 1) . $address;
            $parameters = ['scheme' => 'unix', 'path' => $path, 'persistent' => $id !== null];
        } else {
            [$host, $port] = self::hostAndPort($address);
            $parameters = ['host' => $host, 'port' => $port, 'persistent' => $id ?? false, 'tcp_nodelay' => true];
            $parameters += $dsn->tls === null ? ['scheme' => 'tcp'] : ['scheme' => 'tls', 'ssl' => $dsn->tls];
        }
        $this->connection = new PredisConnection(new Parameters($parameters + ['timeout' => $dsn->connectTimeout]));
        $this->connect($id === null ? null : "predis/$address/$id", $this->connection->connect(...));
    }

    public function close(): void
    {
        if (\is_resource($this->stream)) {
            $this->connection->disconnect();
        }
    }

    protected function write(#[SensitiveParameter] string $bytes): bool
    {
        try {
            $this->connection->send($bytes);
            return true;
        } catch (PredisException) {
            // Not passed on: its trace holds the bytes that were sent.
            return false;
        }
    }
}
