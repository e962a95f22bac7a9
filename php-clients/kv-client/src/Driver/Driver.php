<?php

declare(strict_types=1);

namespace Ephpm\Kv\Driver;

use Closure;
use Ephpm\Kv\ConnectionException;
use Ephpm\Kv\Dsn;
use Ephpm\Kv\KvException;
use Ephpm\Kv\ServerException;
use WeakReference;

/**
 * One socket, driven by a Redis client library. It never reconnects and never repeats a command.
 *
 * @internal
 */
abstract class Driver
{
    /** @var array<string, list<WeakReference<self>>> by address, who uses each of its persistent sockets */
    private static array $slots = [];
    /** @var array<string, resource> persistent sockets that this request has opened, by name */
    private static array $streams = [];

    /** @var resource|null */
    protected mixed $stream = null;

    /** @param int $slot tells this socket from the process's other persistent sockets to the address */
    abstract protected function __construct(Dsn $dsn, string $address, int $slot);

    /** @throws ConnectionException */
    final public static function open(Dsn $dsn, string $address): self
    {
        $slot = 0;
        while ((self::$slots[$address][$slot] ?? null)?->get() !== null) {
            $slot++;
        }
        if ($dsn->driver !== 'predis' && extension_loaded('redis')) {
            $driver = new PhpRedisDriver($dsn, $address, $slot);
        } elseif ($dsn->driver !== 'phpredis' && class_exists(\Predis\Client::class)) {
            $driver = new PredisDriver($dsn, $address, $slot);
        } else {
            throw new KvException('ephpm-kv needs ' . match ($dsn->driver) {
                'phpredis' => 'the redis extension, which the DSN asks for.',
                'predis' => 'the predis/predis package, which the DSN asks for.',
                default => 'the redis extension or the predis/predis package.',
            });
        }
        self::$slots[$address][$slot] = WeakReference::create($driver);
        return $driver;
    }

    /**
     * Sends the commands together and reads all their replies.
     *
     * @param non-empty-list<non-empty-list<string|int>> $commands
     * @return list<mixed> strings, integers, nulls, true for a status such as OK, and lists
     * @throws ServerException if a reply was an error; the socket is still usable
     * @throws ConnectionException
     */
    abstract public function exchange(array $commands, float $timeout): array;

    abstract public function close(): void;

    /** Ends the connection where close() cannot: PHP ignores that once it is freeing a request's resources. */
    final public function hangUp(): void
    {
        if (is_resource($this->stream)) {
            stream_socket_shutdown($this->stream, STREAM_SHUT_RDWR);
        }
    }

    /** Whether the peer is still there, as far as can be told without sending anything. */
    final public function isOpen(): bool
    {
        return is_resource($this->stream) && !feof($this->stream);
    }

    /**
     * Runs a library's connect call and finds the stream that it opened. The libraries hide it, and
     * only the stream can tell "closed before we wrote", which is safe to retry, from "closed after".
     *
     * @param string|null $name identifies a persistent socket
     */
    final protected function connect(?string $name, Closure $connect): void
    {
        $type = $name === null ? 'stream' : 'persistent stream';
        $newest = array_key_last(get_resources($type)) ?? 0;
        // TLS and DNS failures give their cause in a warning, and only a generic exception.
        $cause = null;
        set_error_handler(static function (int $level, string $message) use (&$cause): bool {
            $cause ??= preg_replace(['~^\S+\(\): ~', '~\s+~'], ['', ' '], $message);
            return true;
        }, E_WARNING);
        try {
            $connect();
        } catch (\RedisException | \Predis\PredisException | ConnectionException $e) {
            throw new ConnectionException($cause ?? $e->getMessage());
        } finally {
            restore_error_handler();
        }
        $streams = get_resources($type);
        $this->stream = array_key_last($streams) > $newest ? end($streams) : self::$streams[$name ?? ''] ?? null;
        if ($name !== null) {
            self::$streams[$name] = $this->stream;
        }
    }

    /** Sockets that were verified under other TLS settings get another name. */
    final protected static function persistentId(Dsn $dsn, int $slot): string
    {
        return "ephpm-kv-$slot" . ($dsn->tls === null ? '' : '-' . md5(serialize($dsn->tls)));
    }

    /** @return array{string, int} */
    final protected static function hostAndPort(string $address): array
    {
        $colon = (int) strrpos($address, ':');
        return [trim(substr($address, 0, $colon), '[]'), (int) substr($address, $colon + 1)];
    }
}
