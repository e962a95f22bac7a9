<?php

declare(strict_types=1);

namespace Ephpm\Kv;

/** A store with indexes: keys that hold a set of members, each of which may expire. */
interface IndexOpsInterface
{
    /**
     * Adds the member to each index, or renews it there, and drops the members that have expired.
     *
     * @param list<string> $indexes
     */
    public function addToIndexes(array $indexes, string $member, int $ttlSeconds = 0): void;

    /** @param array<string, non-empty-list<string>> $members by index */
    public function removeFromIndexes(array $members): void;

    /** @return list<string> up to $count members, which are no longer in the index */
    public function takeFromIndex(string $index, int $count): array;
}
