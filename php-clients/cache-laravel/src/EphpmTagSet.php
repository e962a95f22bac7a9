<?php

declare(strict_types=1);

namespace Ephpm\Cache\Laravel;

use Illuminate\Cache\TagSet;

/**
 * Laravel's tag versions, which also free a tag's entries when its version changes.
 *
 * An entry's key holds the versions of its tags, so it is the version that makes a flush correct. If
 * the index is evicted, old entries are merely left for expiry or eviction; if a version is, they miss.
 *
 * @internal
 */
final class EphpmTagSet extends TagSet
{
    /** Long enough to mean "for ever"; Laravel's add() needs some TTL. */
    private const VERSION_SECONDS = 10 * 365 * 86400;

    /** @param list<string> $names */
    public function __construct(EphpmStore $store, array $names, private readonly ?TagIndex $index)
    {
        parent::__construct($store, $names);
    }

    public function resetTag(mixed $name): string
    {
        $this->store->put($this->tagKey($name), $version = self::newVersion(), self::VERSION_SECONDS);
        $this->index?->freeEntries((string) $name);
        return $version;
    }

    public function flushTag(mixed $name): void
    {
        parent::flushTag($name);
        $this->index?->freeEntries((string) $name);
    }

    /** Requests that are the first to use a tag at the same time agree on one version. */
    public function tagId(mixed $name): string
    {
        $key = $this->tagKey($name);
        $version = self::newVersion();
        return $this->store->get($key)
            ?? ($this->store->add($key, $version, self::VERSION_SECONDS) ? $version : $this->store->get($key))
            ?? $version;
    }

    /** @return list<string> */
    protected function tagIds(): array
    {
        $versions = $this->store->many(array_map($this->tagKey(...), $this->names));
        return array_map(
            fn (string $name): string => $versions[$this->tagKey($name)] ?? $this->tagId($name),
            $this->names,
        );
    }

    private static function newVersion(): string
    {
        return bin2hex(random_bytes(8));
    }
}
