<?php

declare(strict_types=1);

namespace Ephpm\Kv;

use SensitiveParameter;

/** Uses a store's further abilities where it has them, and makes do with the basic ones where not. */
final class Fallbacks implements AddOpsInterface, BatchOpsInterface, CompareOpsInterface
{
    /** How long the guard of a process that died inside add() stays in the way. */
    private const GUARD_SECONDS = 5;

    public function __construct(private readonly KvOpsInterface $ops)
    {
    }

    /** Without the ability, a counter beside the key lets one caller at a time test and set it. */
    public function add(#[SensitiveParameter] string $key, string $value, int $ttlSeconds = 0): bool
    {
        $ops = $this->ops;
        if ($ops instanceof AddOpsInterface) {
            return $ops->add($key, $value, $ttlSeconds);
        }
        if ($ops->exists($key)) {
            return false;
        }
        $guard = "$key\0adding";
        $first = $ops->incrBy($guard, 1) === 1;
        if ($ops->ttl($guard) === -1) {
            $ops->expire($guard, self::GUARD_SECONDS);
        }
        if (!$first) {
            return false;
        }
        try {
            return !$ops->exists($key) && $ops->set($key, $value, $ttlSeconds);
        } finally {
            $ops->del($guard);
        }
    }

    public function getMany(array $keys): array
    {
        return $this->ops instanceof BatchOpsInterface
            ? $this->ops->getMany($keys)
            : array_map($this->ops->get(...), $keys);
    }

    public function setMany(array $values, int $ttlSeconds = 0): bool
    {
        if ($this->ops instanceof BatchOpsInterface) {
            return $this->ops->setMany($values, $ttlSeconds);
        }
        $stored = true;
        foreach ($values as $key => $value) {
            $stored = $this->ops->set((string) $key, $value, $ttlSeconds) && $stored;
        }
        return $stored;
    }

    public function delMany(array $keys): int
    {
        return $this->ops instanceof BatchOpsInterface
            ? $this->ops->delMany($keys)
            : array_sum(array_map($this->ops->del(...), $keys));
    }

    /** Without the ability, this and the next two methods compare and change in two steps. */
    public function delIfEquals(#[SensitiveParameter] string $key, string $expected): bool
    {
        return $this->ops instanceof CompareOpsInterface
            ? $this->ops->delIfEquals($key, $expected)
            : $this->ops->get($key) === $expected && $this->ops->del($key) === 1;
    }

    public function expireIfEquals(#[SensitiveParameter] string $key, string $expected, int $ttlSeconds): bool
    {
        return $this->ops instanceof CompareOpsInterface
            ? $this->ops->expireIfEquals($key, $expected, $ttlSeconds)
            : $this->ops->get($key) === $expected && $this->ops->expire($key, $ttlSeconds);
    }

    public function replaceIfEquals(#[SensitiveParameter] string $key, string $expected, string $value): bool
    {
        return $this->ops instanceof CompareOpsInterface
            ? $this->ops->replaceIfEquals($key, $expected, $value)
            : $this->ops->get($key) === $expected && $this->ops->set($key, $value, max(0, $this->ops->ttl($key)));
    }
}
