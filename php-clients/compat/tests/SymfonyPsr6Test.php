<?php

declare(strict_types=1);

namespace Ephpm\Compat\Tests;

use Cache\IntegrationTests\CachePoolTest;
use Ephpm\Compat\Stock;
use Ephpm\Testing\Daemon;
use Symfony\Component\Cache\Adapter\RedisAdapter;

/** The PHP Cache project's PSR-6 suite, over Symfony's RedisAdapter. */
final class SymfonyPsr6Test extends CachePoolTest
{
    public function createCachePool(): RedisAdapter
    {
        return new RedisAdapter(Stock::connect(Daemon::shared()->port), 'stock6');
    }
}
