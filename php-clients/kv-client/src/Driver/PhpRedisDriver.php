<?php

declare(strict_types=1);

namespace Ephpm\Kv\Driver;

use Ephpm\Kv\ConnectionException;
use Ephpm\Kv\Dsn;
use Ephpm\Kv\ServerException;
use Redis;
use RedisException;
use SensitiveParameter;

/**
 * A socket driven by the redis extension.
 *
 * The extension pools persistent sockets by address alone, so a pooled socket would carry our login
 * and database to the application's own Redis objects, and it spends a round trip on each reuse.
 * Pooling is therefore off at the two moments when it counts: when our Redis object connects, and
 * when it is freed. After a fatal error PHP frees objects without running destructors. For that case
 * the object rests in pipeline mode, in which the extension closes the socket instead of pooling it.
 *
 * @internal
 */
final class PhpRedisDriver extends Driver
{
    private const POOLING = 'redis.pconnect.pooling_enabled';

    private readonly ?string $persistentId;
    private ?Redis $redis = null;
    private float $timeout = 0.0;
    private bool $destructed = false;

    protected function __construct(private readonly Dsn $dsn, private readonly string $address, int $slot)
    {
        $this->persistentId = $dsn->persistent ? self::persistentId($dsn, $slot) : null;
        $this->attach();
    }

    public function __destruct()
    {
        $this->destructed = true;
        $this->detach();
    }

    public function exchange(#[SensitiveParameter] array $commands, float $timeout): array
    {
        // Other destructors, and PHP's session module, may still come after our destructor.
        if ($this->redis === null) {
            $stream = $this->stream;
            $this->attach();
            if ($this->stream !== $stream) {
                throw new ConnectionException('the connection was closed');
            }
        }
        try {
            return $this->pipeline($commands, $timeout);
        } finally {
            if ($this->destructed) {
                $this->detach();
            }
        }
    }

    public function close(): void
    {
        if ($this->redis === null && \is_resource($this->stream)) {
            \fclose($this->stream);
        }
        $pooling = self::setPooling('0');
        $this->redis?->close();
        $this->redis = null;
        self::setPooling($pooling);
    }

    /**
     * @param non-empty-list<non-empty-list<string|int>> $commands
     * @return list<mixed>
     */
    private function pipeline(#[SensitiveParameter] array $commands, float $timeout): array
    {
        $redis = $this->redis;
        try {
            if ($timeout !== $this->timeout) {
                $redis->setOption(Redis::OPT_READ_TIMEOUT, $this->timeout = $timeout);
            }
            foreach ($commands as $command) {
                $redis->rawCommand(...$command);
            }
            $replies = @$redis->exec();
        } catch (RedisException $e) {
            // The extension throws for some error replies, too, once it has read all the others.
            if ($e->getMessage() !== $redis->getLastError()) {
                $cause = $redis->getLastError() ?? $e->getMessage();
                throw new ConnectionException($this->state()['timed_out'] ? "no reply within $timeout s" : $cause);
            }
            $replies = [];
        }
        $error = $redis->getLastError();
        // The extension takes half a line for a whole one.
        $state = $this->state();
        if ($replies === false || $state['timed_out'] || $state['eof']) {
            throw new ConnectionException('the reply was cut short');
        }
        $redis->pipeline();
        if ($error !== null) {
            $redis->clearLastError();
            throw new ServerException($error);
        }
        return self::withNulls($replies);
    }

    private function attach(): void
    {
        $name = $this->persistentId === null ? null : "$this->address/$this->persistentId";
        $pooling = self::setPooling('0');
        try {
            $this->connect($name, $this->dial(...));
        } finally {
            self::setPooling($pooling);
        }
    }

    private function dial(): void
    {
        $dsn = $this->dsn;
        [$host, $port] = $this->address[0] === '/' ? [$this->address, 0] : self::hostAndPort($this->address);
        $arguments = [$host, $port, $dsn->connectTimeout, $this->persistentId, 0, $this->timeout = $dsn->readTimeout];
        if ($dsn->tls !== null) {
            $arguments[0] = "tls://$host";
            $arguments[] = ['stream' => $dsn->tls];
        }
        $redis = new Redis();
        if (!($this->persistentId === null ? $redis->connect(...$arguments) : $redis->pconnect(...$arguments))) {
            throw new ConnectionException('could not connect');
        }
        // A silent reconnect would lose the login and the database.
        $redis->setOption(Redis::OPT_MAX_RETRIES, 0);
        $redis->pipeline();
        $this->redis = $redis;
    }

    /** Frees the Redis object and leaves a persistent socket open for the next request. */
    private function detach(): void
    {
        if ($this->redis === null || $this->persistentId === null || !\is_resource($this->stream)) {
            return;
        }
        $pooling = self::setPooling('0');
        // Where php_admin_value pins pooling on, the socket is closed rather than shared.
        if (!\ini_get(self::POOLING)) {
            $this->redis->discard();
        }
        $this->redis = null;
        self::setPooling($pooling);
    }

    /** @return string|false the former value, or false if nothing changed */
    private static function setPooling(string|false $value): string|false
    {
        return $value === false || !\function_exists('ini_set') ? false : \ini_set(self::POOLING, $value);
    }

    /**
     * @param list<mixed> $replies
     * @return list<mixed>
     */
    private static function withNulls(array $replies): array
    {
        foreach ($replies as $i => $reply) {
            if ($reply === false) {
                $replies[$i] = null;
            } elseif (\is_array($reply)) {
                $replies[$i] = self::withNulls($reply);
            }
        }
        return $replies;
    }
}
