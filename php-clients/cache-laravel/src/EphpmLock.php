<?php

declare(strict_types=1);

namespace Ephpm\Cache\Laravel;

use Ephpm\Kv\Fallbacks;
use Ephpm\Kv\KvOpsInterface;
use Illuminate\Cache\Lock;

/** A Cache::lock(): a key that holds its owner's name, and that only the owner can release or renew. */
final class EphpmLock extends Lock
{
    private readonly Fallbacks $extras;

    /** @param int $seconds 0 for a lock that never expires */
    public function __construct(private readonly KvOpsInterface $ops, string $name, int $seconds, mixed $owner = null)
    {
        parent::__construct($name, $seconds, $owner === null ? null : (string) $owner);
        $this->extras = new Fallbacks($ops);
    }

    public function acquire(): bool
    {
        return $this->extras->add($this->name, $this->owner, $this->seconds);
    }

    public function release(): bool
    {
        return $this->extras->delIfEquals($this->name, $this->owner);
    }

    public function forceRelease(): void
    {
        $this->ops->del($this->name);
    }

    public function refresh(mixed $seconds = null): bool
    {
        return $this->extras->expireIfEquals($this->name, $this->owner, max(0, (int) ($seconds ?? $this->seconds)));
    }

    protected function getCurrentOwner(): ?string
    {
        return $this->ops->get($this->name);
    }
}
