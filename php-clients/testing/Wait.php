<?php

declare(strict_types=1);

namespace Ephpm\Testing;

use Closure;
use RuntimeException;

/** Waits on a condition, so that no test depends on how fast the machine is. */
final class Wait
{
    /** @return mixed the condition's first truthy result */
    public static function until(string $what, Closure $condition, float $seconds = 90.0): mixed
    {
        $deadline = microtime(true) + $seconds;
        while (!($result = $condition())) {
            if (microtime(true) > $deadline) {
                throw new RuntimeException("Gave up waiting until $what.");
            }
            usleep(10_000);
        }
        return $result;
    }
}
