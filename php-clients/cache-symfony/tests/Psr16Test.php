<?php

declare(strict_types=1);

namespace Ephpm\Cache\Symfony\Tests;

use Cache\IntegrationTests\SimpleCacheTest;
use Ephpm\Cache\Symfony\EphpmKvAdapter;
use Ephpm\Kv\SocketKvOps;
use Ephpm\Testing\Daemon;
use Symfony\Component\Cache\Psr16Cache;

/** The PHP Cache project's conformance suite for PSR-16. */
final class Psr16Test extends SimpleCacheTest
{
    public function createSimpleCache(): Psr16Cache
    {
        return new Psr16Cache(new EphpmKvAdapter('psr16', 0, new SocketKvOps(Daemon::shared()->dsn())));
    }
}
