<?php

declare(strict_types=1);

namespace Ephpm\Kv;

use Closure;

/** A store in an array, for applications' tests. Each package extends it under its own namespace. */
class InMemoryKvOps implements
    KvOpsInterface,
    AddOpsInterface,
    BatchOpsInterface,
    CompareOpsInterface,
    IndexOpsInterface,
    PrefixOpsInterface
{
    /** @var array<string, string> */
    private array $values = [];
    /** @var array<string, int> in milliseconds */
    private array $deadlines = [];
    /** @var array<string, array<string, int>> each member's deadline, by index */
    private array $indexes = [];

    /** @param (Closure(): (int|float))|null $clock gives the time in seconds */
    public function __construct(private readonly ?Closure $clock = null)
    {
    }

    public function get(string $key): ?string
    {
        if (($this->deadlines[$key] ?? PHP_INT_MAX) <= $this->now()) {
            unset($this->values[$key], $this->deadlines[$key]);
        }
        return $this->values[$key] ?? null;
    }

    public function set(string $key, string $value, int $ttlSeconds = 0): bool
    {
        $this->deadlines[$key] = $this->deadline($ttlSeconds);
        $this->values[$key] = $value;
        return true;
    }

    public function add(string $key, string $value, int $ttlSeconds = 0): bool
    {
        return !$this->exists($key) && $this->set($key, $value, $ttlSeconds);
    }

    public function del(string $key): int
    {
        $existed = $this->exists($key);
        unset($this->values[$key], $this->deadlines[$key], $this->indexes[$key]);
        return (int) $existed;
    }

    public function exists(string $key): bool
    {
        return $this->get($key) !== null;
    }

    public function incrBy(string $key, int $delta): int
    {
        $value = $this->get($key) ?? '0';
        $sum = (int) $value + $delta;
        if ((string) (int) $value !== $value || !is_int($sum)) {
            throw new NotAnIntegerException();
        }
        $this->values[$key] = (string) $sum;
        return $sum;
    }

    public function expire(string $key, int $ttlSeconds): bool
    {
        $value = $this->get($key);
        return $value !== null && $this->set($key, $value, $ttlSeconds);
    }

    public function ttl(string $key): int
    {
        return Ttl::inSeconds($this->pttl($key));
    }

    public function pttl(string $key): int
    {
        if (!$this->exists($key)) {
            return -2;
        }
        $deadline = $this->deadlines[$key] ?? PHP_INT_MAX;
        return $deadline === PHP_INT_MAX ? -1 : max(0, $deadline - $this->now());
    }

    public function flush(): bool
    {
        $this->values = $this->deadlines = $this->indexes = [];
        return true;
    }

    public function getMany(array $keys): array
    {
        return array_map($this->get(...), $keys);
    }

    public function setMany(array $values, int $ttlSeconds = 0): bool
    {
        foreach ($values as $key => $value) {
            $this->set((string) $key, $value, $ttlSeconds);
        }
        return true;
    }

    public function delMany(array $keys): int
    {
        return array_sum(array_map($this->del(...), $keys));
    }

    public function delIfEquals(string $key, string $expected): bool
    {
        return $this->get($key) === $expected && $this->del($key) === 1;
    }

    public function expireIfEquals(string $key, string $expected, int $ttlSeconds): bool
    {
        return $this->get($key) === $expected && $this->expire($key, $ttlSeconds);
    }

    public function replaceIfEquals(string $key, string $expected, string $value): bool
    {
        if ($this->get($key) !== $expected) {
            return false;
        }
        $this->values[$key] = $value;
        return true;
    }

    public function delByPrefix(string $prefix): void
    {
        foreach (array_keys($this->values + $this->indexes) as $key) {
            if (str_starts_with((string) $key, $prefix)) {
                $this->del((string) $key);
            }
        }
    }

    public function addToIndexes(array $indexes, string $member, int $ttlSeconds = 0): void
    {
        $now = $this->now();
        foreach ($indexes as $index) {
            $this->indexes[$index] = array_filter($this->indexes[$index] ?? [], fn (int $at): bool => $at > $now);
            $this->indexes[$index][$member] = $this->deadline($ttlSeconds);
        }
    }

    public function removeFromIndexes(array $members): void
    {
        foreach ($members as $index => $ofIndex) {
            $this->indexes[$index] = array_diff_key($this->indexes[$index] ?? [], array_flip($ofIndex));
        }
    }

    public function takeFromIndex(string $index, int $count): array
    {
        $members = array_map(strval(...), array_slice(array_keys($this->indexes[$index] ?? []), 0, $count));
        $this->removeFromIndexes([$index => $members]);
        return $members;
    }

    private function deadline(int $ttlSeconds): int
    {
        return $ttlSeconds === 0 ? PHP_INT_MAX : $this->now() + Ttl::checked($ttlSeconds) * 1000;
    }

    private function now(): int
    {
        return (int) (($this->clock === null ? microtime(true) : ($this->clock)()) * 1000);
    }
}
