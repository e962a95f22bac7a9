<?php

declare(strict_types=1);

namespace Ephpm\Kv;

/**
 * The least that the packages need of a store. TTLs are in seconds, and 0 means none.
 *
 * Applications implement this interface, so it does not grow. Further abilities have their own:
 * {@see AddOpsInterface}, {@see BatchOpsInterface}, {@see CompareOpsInterface}, {@see IndexOpsInterface}
 * and {@see PrefixOpsInterface}.
 */
interface KvOpsInterface
{
    public function get(string $key): ?string;

    public function set(string $key, string $value, int $ttlSeconds = 0): bool;

    /** @return int 1 if the key existed, else 0 */
    public function del(string $key): int;

    public function exists(string $key): bool;

    /**
     * Adds to a counter atomically and keeps its TTL. A missing key counts as 0.
     *
     * @throws NotAnIntegerException
     */
    public function incrBy(string $key, int $delta): int;

    /** @return bool whether the key exists */
    public function expire(string $key, int $ttlSeconds): bool;

    /** @return int seconds, rounded up; -1 without expiry; -2 if the key is missing */
    public function ttl(string $key): int;

    /** @return int milliseconds; -1 without expiry; -2 if the key is missing */
    public function pttl(string $key): int;

    /** Removes every key, whoever wrote it. */
    public function flush(): bool;
}
