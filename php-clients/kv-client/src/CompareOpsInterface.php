<?php

declare(strict_types=1);

namespace Ephpm\Kv;

/** A store that can change a key, atomically, only while it holds an expected value. */
interface CompareOpsInterface
{
    public function delIfEquals(string $key, string $expected): bool;

    public function expireIfEquals(string $key, string $expected, int $ttlSeconds): bool;

    /** Keeps the key's TTL. */
    public function replaceIfEquals(string $key, string $expected, string $value): bool;
}
