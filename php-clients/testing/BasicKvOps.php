<?php

declare(strict_types=1);

namespace Ephpm\Testing;

use Ephpm\Kv\InMemoryKvOps;

/** What an application's own store looks like: the nine basic methods, and no further ability. */
final class BasicKvOps implements
    \Ephpm\SessionHandler\KvOpsInterface,
    \Ephpm\Cache\Laravel\KvOpsInterface,
    \Ephpm\Cache\Symfony\KvOpsInterface
{
    public function __construct(private readonly InMemoryKvOps $store = new InMemoryKvOps())
    {
    }

    public function get(string $key): ?string
    {
        return $this->store->get($key);
    }

    public function set(string $key, string $value, int $ttlSeconds = 0): bool
    {
        return $this->store->set($key, $value, $ttlSeconds);
    }

    public function del(string $key): int
    {
        return $this->store->del($key);
    }

    public function exists(string $key): bool
    {
        return $this->store->exists($key);
    }

    public function incrBy(string $key, int $delta): int
    {
        return $this->store->incrBy($key, $delta);
    }

    public function expire(string $key, int $ttlSeconds): bool
    {
        return $this->store->expire($key, $ttlSeconds);
    }

    public function ttl(string $key): int
    {
        return $this->store->ttl($key);
    }

    public function pttl(string $key): int
    {
        return $this->store->pttl($key);
    }

    public function flush(): bool
    {
        return $this->store->flush();
    }
}
