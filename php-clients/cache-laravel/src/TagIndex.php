<?php

declare(strict_types=1);

namespace Ephpm\Cache\Laravel;

use Ephpm\Kv\Fallbacks;
use Ephpm\Kv\IndexOpsInterface;
use Ephpm\Kv\KvOpsInterface;

/**
 * Lists the entries of each tag. A member names the entry and all its tags, so that flushing one tag
 * also takes the entry off the lists of the others.
 *
 * @internal
 */
final class TagIndex
{
    private const BATCH = 500;

    /** @param list<string> $tags those of the entries that are added and removed through this object */
    public function __construct(
        private readonly KvOpsInterface&IndexOpsInterface $ops,
        private readonly string $prefix,
        private readonly array $tags,
    ) {
    }

    public function add(string $key, int $ttlSeconds): void
    {
        $this->ops->addToIndexes(array_map($this->indexOf(...), $this->tags), $this->member($key), $ttlSeconds);
    }

    public function remove(string $key): void
    {
        $indexes = array_map($this->indexOf(...), $this->tags);
        $this->ops->removeFromIndexes(array_fill_keys($indexes, [$this->member($key)]));
    }

    public function freeEntries(string $tag): void
    {
        do {
            $members = $this->ops->takeFromIndex($this->indexOf($tag), self::BATCH);
            $keys = $elsewhere = [];
            foreach ($members as $member) {
                $parts = array_map(rawurldecode(...), explode(' ', $member));
                $keys[] = $this->prefix . array_shift($parts);
                foreach (array_diff($parts, [$tag]) as $other) {
                    $elsewhere[$this->indexOf($other)][] = $member;
                }
            }
            (new Fallbacks($this->ops))->delMany($keys);
            $this->ops->removeFromIndexes($elsewhere);
        } while (count($members) === self::BATCH);
    }

    private function member(string $key): string
    {
        return implode(' ', array_map(rawurlencode(...), [substr($key, strlen($this->prefix)), ...$this->tags]));
    }

    private function indexOf(string $tag): string
    {
        return "{$this->prefix}tag:$tag:index";
    }
}
