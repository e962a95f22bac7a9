<?php

declare(strict_types=1);

namespace Ephpm\Kv;

/** A store that can create a key atomically. */
interface AddOpsInterface
{
    /** @return bool false if the key already exists */
    public function add(string $key, string $value, int $ttlSeconds = 0): bool;
}
