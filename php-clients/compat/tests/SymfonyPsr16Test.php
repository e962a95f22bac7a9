<?php

declare(strict_types=1);

namespace Ephpm\Compat\Tests;

use Cache\IntegrationTests\SimpleCacheTest;
use Ephpm\Compat\Stock;
use Ephpm\Testing\Daemon;
use Symfony\Component\Cache\Adapter\RedisAdapter;
use Symfony\Component\Cache\Psr16Cache;

/** The PHP Cache project's PSR-16 suite, over Symfony's RedisAdapter. */
final class SymfonyPsr16Test extends SimpleCacheTest
{
    public function createSimpleCache(): Psr16Cache
    {
        return new Psr16Cache(new RedisAdapter(Stock::connect(Daemon::shared()->port), 'stock16'));
    }

    public function advanceTime(mixed $seconds): void
    {
        Stock::age(Daemon::shared()->client(), $seconds);
    }
}
