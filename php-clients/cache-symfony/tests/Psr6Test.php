<?php

declare(strict_types=1);

namespace Ephpm\Cache\Symfony\Tests;

use Cache\IntegrationTests\CachePoolTest;
use Ephpm\Cache\Symfony\EphpmKvAdapter;
use Ephpm\Kv\SocketKvOps;
use Ephpm\Testing\Daemon;

/** The PHP Cache project's conformance suite for PSR-6. */
final class Psr6Test extends CachePoolTest
{
    public function createCachePool(): EphpmKvAdapter
    {
        return new EphpmKvAdapter('psr6', 0, new SocketKvOps(Daemon::shared()->dsn()));
    }
}
