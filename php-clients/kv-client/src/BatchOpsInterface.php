<?php

declare(strict_types=1);

namespace Ephpm\Kv;

/** A store that handles many keys in one step. */
interface BatchOpsInterface
{
    /**
     * @param list<string> $keys
     * @return list<string|null> in the order of the keys
     */
    public function getMany(array $keys): array;

    /** @param array<string, string> $values */
    public function setMany(array $values, int $ttlSeconds = 0): bool;

    /**
     * @param list<string> $keys
     * @return int how many existed
     */
    public function delMany(array $keys): int;
}
