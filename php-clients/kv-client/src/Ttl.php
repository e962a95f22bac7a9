<?php

declare(strict_types=1);

namespace Ephpm\Kv;

/**
 * The rules for TTLs that all stores share.
 *
 * @internal
 */
final class Ttl
{
    /** A thousand years. PHP_INT_MAX is a common way to say "long", and would overflow a deadline. */
    private const LONGEST = 31_536_000_000;

    public static function checked(int $seconds): int
    {
        if ($seconds < 0) {
            throw new \InvalidArgumentException("A TTL is a number of seconds, or 0 for none; $seconds is negative.");
        }
        return min($seconds, self::LONGEST);
    }

    /** Rounds up, and passes on the markers -1 and -2. */
    public static function inSeconds(int $milliseconds): int
    {
        return $milliseconds < 0 ? $milliseconds : intdiv($milliseconds + 999, 1000);
    }
}
