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
 * One socket. It never reconnects and never repeats a command.
 *
 * @internal
 */
abstract class Driver
{
    /** @var array<string, list<WeakReference<self>>> by driver and address, who uses each persistent socket */
    private static array $slots = [];
    /** @var array<string, resource> persistent sockets that this request has opened, by name */
    private static array $streams = [];

    /** @var resource|null */
    protected mixed $stream = null;
    protected ?string $warning = null;

    /** @param int $slot tells this socket from the process's other persistent sockets to the address */
    abstract protected function __construct(Dsn $dsn, string $address, int $slot);

    /**
     * @param string|null $name as the DSN's option "driver"; null for the library that is installed
     * @throws ConnectionException
     */
    final public static function open(?string $name, Dsn $dsn, string $address): self
    {
        $class = match (true) {
            $name === 'stream' => StreamDriver::class,
            $name !== 'predis' && \extension_loaded('redis') => PhpRedisDriver::class,
            $name !== 'phpredis' && \class_exists(\Predis\Client::class) => PredisDriver::class,
            default => throw new KvException('ephpm-kv needs ' . match ($name) {
                'phpredis' => 'the redis extension, which the DSN asks for.',
                'predis' => 'the predis/predis package, which the DSN asks for.',
                default => 'the redis extension or the predis/predis package.',
            }),
        };
        $slots = &self::$slots["$class $address"];
        $slot = 0;
        while (($slots[$slot] ?? null)?->get() !== null) {
            $slot++;
        }
        $driver = new $class($dsn, $address, $slot);
        $slots[$slot] = WeakReference::create($driver);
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
        if (\is_resource($this->stream)) {
            \stream_socket_shutdown($this->stream, \STREAM_SHUT_RDWR);
        }
    }

    /** Whether the peer is still there, as far as can be told without sending anything. */
    final public function isOpen(): bool
    {
        return \is_resource($this->stream) && !\feof($this->stream);
    }

    /** Whether an earlier request stopped in the middle of a reply, as far as PHP's buffer shows. */
    final public function hasUnreadBytes(): bool
    {
        return \is_resource($this->stream) && \stream_get_meta_data($this->stream)['unread_bytes'] > 0;
    }

    /** @return array{timed_out: bool, eof: bool} how the last read ended */
    final protected function state(): array
    {
        $state = \is_resource($this->stream) ? \stream_get_meta_data($this->stream) : [];
        return $state + ['timed_out' => false, 'eof' => false];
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
        $newest = \array_key_last(\get_resources($type)) ?? 0;
        \set_error_handler($this->noteWarning(...), \E_WARNING);
        try {
            $connect();
        } catch (\RedisException | \Predis\PredisException | ConnectionException $e) {
            throw new ConnectionException($this->warning ?? $e->getMessage());
        } finally {
            \restore_error_handler();
        }
        $streams = \get_resources($type);
        $this->stream = \array_key_last($streams) > $newest ? \end($streams) : self::$streams[$name ?? ''] ?? null;
        if ($name !== null) {
            self::$streams[$name] = $this->stream;
        }
    }

    /** An error handler. TLS and DNS failures give their cause only in the first of their warnings. */
    final protected function noteWarning(int $level, string $message): bool
    {
        $this->warning ??= \preg_replace(['~^\S+\(\): ~', '~\s+~'], ['', ' '], $message);
        return true;
    }

    /** Sockets that were verified under other TLS settings get another name. */
    final protected static function persistentId(Dsn $dsn, int $slot): string
    {
        return "ephpm-kv-$slot" . ($dsn->tls === null ? '' : '-' . \md5(\serialize($dsn->tls)));
    }

    /** @return array{string, int} */
    final protected static function hostAndPort(string $address): array
    {
        $colon = (int) \strrpos($address, ':');
        return [\trim(\substr($address, 0, $colon), '[]'), (int) \substr($address, $colon + 1)];
    }
}
